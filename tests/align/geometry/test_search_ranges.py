"""The search for a zoom or a matrix reads a sample of a long title, and only once."""

import functools

import numpy as np
import pytest
from pydantic import TypeAdapter

from benchmarks.parts.time_damage import black_like
from framegauge import compare
from framegauge.comparable.planner import Findings
from framegauge.engine.opening import open_pairs
from framegauge.engine.request import Request
from framegauge.video.inputs import Input
from framegauge.video.tracks import seeking
from tests.inputs.case import cropped, reformatted
from tests.support.clips import BIKES, BUNNY, planes_of, read_planes, write_video

SIZE, ZOOMED = (160, 96), (8, 4, 144, 88)
FPS = 1
"""So that few frames make a long title."""


@functools.cache
def title():
    """764 s, in which no picture comes twice."""
    frames = read_planes(BIKES, size=SIZE) + read_planes(BUNNY, size=SIZE)
    return frames + [tuple(plane[::-1, ::-1] for plane in planes) for planes in frames]


def zoomed(frames):
    return [planes_of(frame) for frame in reformatted(cropped(frames, *ZOOMED), *SIZE)]


@pytest.fixture
def decoded(monkeypatch):
    """An entry for each frame that a search decodes."""
    frames, decode = [], seeking.decode

    def counted(*arguments, **keywords):
        for frame in decode(*arguments, **keywords):
            frames.append(frame.pts)
            yield frame

    monkeypatch.setattr(seeking, "decode", counted)
    return frames


def write(path, frames, **how):
    return Input.at(write_video(path, frames, fps=FPS, crf=16, options={"preset": "ultrafast", "g": "4"}, **how))


def opened(src, pvs, findings=None, **options):
    [pair] = open_pairs(src, [pvs], Request.parse(metrics="psnr", threads=1, **options), findings=findings)
    return pair


def assert_zoomed(pair):
    area = pair.planner.registered(pair.findings, (0, 0)).framing.src
    assert np.abs(np.subtract(tuple(vars(area).values()), ZOOMED)).max() <= 2


def test_a_zoom_is_found_in_a_sample(decoded, tmp_path):
    assert_zoomed(opened(write(tmp_path / "src.mp4", title()), write(tmp_path / "pvs.mp4", zoomed(title()[3:]))))
    assert len(decoded) < len(title()) / 2


@pytest.mark.parametrize(
    ("src", "pvs", "ending"),
    [
        pytest.param([None] * 400 + [*range(10)], [None] * 403 + [*range(10)], "mp4", id="after long black"),
        pytest.param([None] * 200 + [*range(99)], [None] * 200 + [*range(99)], "h264", id="with no seeking"),
        pytest.param(range(500), range(50, 500), "mp4", id="starting 50 s late"),
        pytest.param(range(764), range(290, 305), "mp4", id="in an excerpt"),
        pytest.param(range(290, 305), range(764), "mp4", id="in a long capture"),
        pytest.param(range(250), range(125, 375), "mp4", id="as long, and far out of step"),
    ],
)
def test_a_zoom_is_found(src, pvs, ending, tmp_path):
    src, pvs = ([black_like(title()[0]) if n is None else title()[n] for n in numbers] for numbers in (src, pvs))
    assert_zoomed(opened(write(tmp_path / f"src.{ending}", src), write(tmp_path / f"pvs.{ending}", zoomed(pvs))))


def test_the_search_looks_in_the_range(decoded, tmp_path):
    pvs = write(tmp_path / "pvs.mp4", [*title()[:300], *zoomed(title()[300:310]), *title()[310:]])
    assert_zoomed(opened(write(tmp_path / "src.mp4", title()), pvs, start=302, duration=4))
    assert len(decoded) < 150


def test_a_range_that_a_zoom_hides_is_not_looked_for_in_the_whole_src(decoded, tmp_path):
    crops = reformatted(cropped(title(), 24, 14, 112, 68), *SIZE)
    src, pvs = write(tmp_path / "src.mp4", title()), write(tmp_path / "pvs.mp4", list(map(planes_of, crops)))
    found = compare(src.path, pvs.path, metrics="psnr", start=302, duration=4).alignment
    assert found.src_frame[302:306] == [302, 303, 304, 305]
    assert found.picture_coverage == pytest.approx(112 * 68 / (160 * 96), abs=0.03)
    assert len(decoded) < len(title()) / 2


def test_a_matrix_is_found_where_there_is_colour_and_not_searched_for_again(decoded, tmp_path):
    frames = [(y, np.full_like(cb, 128), np.full_like(cr, 128)) for y, cb, cr in title()[:690]] + title()[690:]
    converted = reformatted(frames, src_colorspace="itu709", dst_colorspace="itu601")
    src = write(tmp_path / "src.mp4", frames, tags={"colorspace": 1})
    pvs = write(tmp_path / "pvs.mp4", converted, tags={"colorspace": 6})
    first = opened(src, pvs)
    assert "PVS converted from the bt601 matrix to bt709" in first.pair.conversions
    assert 0 < len(decoded) < len(frames) / 2
    decoded.clear()
    stored = TypeAdapter(Findings)
    again = opened(src, pvs, findings=stored.validate_json(stored.dump_json(first.findings)))
    assert (again.findings, again.pair.pvs.recipe, decoded) == (first.findings, first.pair.pvs.recipe, [])

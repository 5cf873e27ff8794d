import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import framegauge
from benchmarks import dmos_stills
from framegauge.metrics.dmos.coefficients import shipped
from framegauge.metrics.dmos.faults import PARTS
from framegauge.metrics.dmos.model import score_windows
from framegauge.metrics.dmos.picture import Features
from framegauge.metrics.dmos.playback import Playback
from framegauge.report.table import result_table
from framegauge_gpu import get_backend
from framegauge_gpu.reference.measures.added import added_steps
from tests.support import faults
from tests.support.clips import BIKES, BUNNY, carphone, read_planes, with_luma, write_video


@pytest.fixture
def compare(tmp_path):
    numbers = itertools.count()

    def run(src, pvs, fps=faults.FPS, pix_fmt="yuv420p", **how):
        src_file = write_video(tmp_path / f"{next(numbers)}.y4m", src, fps=fps, pix_fmt=pix_fmt)
        name = f"{next(numbers)}.{'mp4' if how else 'y4m'}"
        pvs_file = write_video(tmp_path / name, pvs, fps=fps, pix_fmt=pix_fmt, **how)
        return framegauge.compare(src_file, pvs_file, metrics="dmos", align="none")

    return run


@pytest.fixture
def dmos(compare):
    return lambda *videos, **how: compare(*videos, **how).metrics["dmos"]


def flat(frames, level=100, chroma=128):
    return [(np.full((64, 96), level, np.uint8), *np.full((2, 32, 48), chroma, np.uint8))] * frames


@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_added_steps_count_beyond_the_srcs_own_and_are_masked_by_texture_but_not_by_a_slope(backend):
    def added(src, pvs, most=255.0):
        planes = (np.tile(row.astype(np.uint8), (1, 17, 1)) for row in (src, pvs))
        return get_backend(backend).run(added_steps, *planes, 8, 8.0, most, 1)[0]

    x = np.arange(33)
    assert added(0 * x, x % 2 * 9) == pytest.approx(9**2 / 2)
    assert added(4 * x, x % 2 * 9) == pytest.approx((9 - 1.25 * 4) ** 2 / 2)
    assert added(x % 2 * 4, x % 2 * 9) == pytest.approx((9 - 1.25 * 4) ** 2 / 2 / (1 + 4**2 / 2 / 8))
    assert added(x % 2 * 9, x % 2 * 4) == 0
    assert added(0 * x, x % 2 * 90 * (x < 8), most=5.0) == pytest.approx(5**2 / 4)


@pytest.mark.parametrize(
    ("damage", "strengths", "most", "cause"),
    [
        (faults.faded, (0.3, 0.6, 1), 3.5, "colour"),
        (faults.swapped, (0.25, 0.5, 1), 3.0, "colour"),
        (faults.chroma_shifted, (8, 16, 32), 4.0, "colour"),
        (faults.chroma_quantised, (8, 12, 24), 4.0, "colour"),
        (faults.noisy, (3, 5, 10), 3.3, "added structure"),
        (faults.flickering, (2, 4, 8), 4.0, "flicker"),
        (faults.banded, (2, 3, 4), 3.8, "banding"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_fault_at_720p_lowers_the_score_by_its_strength_and_is_named(compare, damage, strengths, most, cause):
    frames = 5 if damage is faults.flickering else 2
    src = faults.sky((720, 1280), frames) if damage is faults.banded else read_planes(BUNNY, frames)
    results = [compare(src, damage(src, strength)) for strength in strengths]
    scores = [5, *(result.scores["dmos"] for result in results)]
    assert np.all(np.diff(scores) < -0.05)
    assert scores[-1] <= most
    assert f"DMOS  mostly {cause}  picture" in result_table(results[-1])


def test_coarser_bands_than_cambi_can_see_score_lower_still(dmos):
    src = faults.sky((360, 640), 1)
    assert np.all(np.diff([dmos(src, faults.banded(src, step)).score for step in (4, 8, 16)]) < -0.05)


def test_banding_counts_only_where_the_src_lacks_it(dmos):
    (y, x), grey = np.indices((720, 1280)), np.full((2, 360, 640), 512, np.uint16)
    glow = 160 + 200 * np.exp(-((x - 500) ** 2 + (y - 200) ** 2) / 288800)
    dithered = [((glow + np.random.default_rng(1).uniform(0, 4, glow.shape)).astype(np.uint16), *grey)]
    banded = [(np.round(glow / 4 + 0.5).astype(np.uint16) * 4, *grey)]
    added, removed = (dmos(*pair, pix_fmt="yuv420p10le").values for pair in ((dithered, banded), (banded, dithered)))
    assert added["added_cambi"] > 5
    assert removed["added_cambi"] == 0
    assert added["banding"] < 4.5 < removed["banding"]


def test_a_cast_costs_what_the_manual_says(dmos):
    dead_zone, _, weight = shipped().faults["chroma_error"]
    tinted = dmos(flat(2), flat(2, chroma=134))
    assert tinted.values["chroma_error"] == pytest.approx(math.hypot(6, 6))
    assert tinted.score == pytest.approx(1 + 4 * math.exp(-math.sqrt(weight * (math.hypot(6, 6) - dead_zone))))


def test_a_pvs_with_no_colour_planes_has_lost_its_colour(tmp_path):
    src = write_video(tmp_path / "src.y4m", carphone(3))
    pvs = write_video(tmp_path / "pvs.y4m", [frame[:1] for frame in carphone(3)], pix_fmt="gray")
    assert framegauge.compare(src, pvs, metrics="dmos").metrics["dmos"].values["colour"] < 4


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv422p", "yuv444p12le"])
def test_faults_cost_alike_at_any_depth_and_subsampling(dmos, tmp_path, pix_fmt):
    src = carphone(3)
    pair = src, faults.flickering(faults.noisy(faults.faded(src, 1), 8), 4)
    converted = (read_planes(write_video(tmp_path / "8.y4m", frames), pix_fmt=pix_fmt) for frames in pair)
    plain, other = dmos(*pair).values, dmos(*converted, pix_fmt=pix_fmt).values
    assert all(plain[part] < 4.5 for part in ("colour", "structure", "flicker"))
    assert [other[part] for part in PARTS] == pytest.approx([plain[part] for part in PARTS], abs=0.03)


def test_flicker_is_only_the_change_that_the_src_lacks(dmos):
    steady, unsteady = flat(6), faults.flickering(flat(6), 8)
    assert dmos(steady, unsteady).values["flashes"] == pytest.approx(2 * 16 / 6)
    assert dmos(unsteady, steady).values["flicker"] == 5
    assert dmos(unsteady, with_luma(unsteady, lambda y: y * 1.1)).values["flicker"] == 5


def test_a_slow_flicker_costs_alike_at_25_and_100_fps(dmos):
    def flicker(fps):
        waving = [flat(1, round(100 + 20 * math.sin(2 * math.pi * 3 * time / fps)))[0] for time in range(fps)]
        return dmos(flat(fps), waving, fps=fps).values["flicker"]

    assert flicker(100) == pytest.approx(flicker(25), abs=0.1)
    assert flicker(25) < 4


def test_a_short_glitch_shows_in_the_trace_and_costs_its_window_more_than_its_share(dmos):
    src = [(y[:96, :96], cb[:48, :48], cr[:48, :48]) for y, cb, cr in carphone(100)] * 6
    glitched = dmos(src, faults.sliced(src, share=0.05, count=10))
    trace = np.array(glitched.traces["dmos"])
    assert np.all(trace[300:310] < 3)
    assert np.all(np.delete(trace, range(300, 311)) == 5)
    before, during, after = (window.score for window in glitched.windows)
    assert (before, after) == (5, 5)
    assert 5 - during > 3 * (5 - trace[200:400].mean())
    assert dmos(src[:48], faults.sliced(src[:48], share=0.05, count=10)).score <= 4.3


@pytest.mark.parametrize(
    ("codec", "crf", "size"),
    [("libx264", 20, None), ("libx264", 38, None), ("libx265", 35, None), ("libsvtav1", 55, None), ("libx264", 28, 2)],
)
def test_an_ordinary_encode_of_camera_footage_keeps_the_score_of_its_coding(dmos, codec, crf, size):
    src = read_planes(BIKES, 8)
    encode = dmos(src, read_planes(BIKES, 8, (320, 136)) if size else src, codec=codec, crf=crf)
    assert encode.score == pytest.approx(encode.values["coding"], abs=0.1)
    assert encode.notes[-1] == "The loss is mostly coding."


FEATURES = st.lists(st.floats(0, 20), min_size=3 * len(shipped().faults), max_size=3 * len(shipped().faults))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(FEATURES, FEATURES, st.floats(0.3, 1), st.floats(0, 0.3), st.floats(0, 60), st.floats(0.1, 20))
def test_more_of_any_damage_in_any_frame_never_raises_a_window(better, harm, kept, lost, motion, distance):
    def score(features, kept):
        coding = Features(*np.array([[kept, 1, 0.9]] * 2 + [[1] * 3] + [[0] * 3] * 2))
        own = dict(zip(shipped().faults, np.reshape(features, (-1, 3)), strict=True))
        return score_windows(shipped(), Playback.of(np.arange(3), 25), coding, np.full(3, motion), distance, own)[0]

    assert 1 <= score(np.add(better, harm), kept - lost).dmos <= score(better, kept).dmos + 1e-12 <= 5


def test_the_fit_on_stills_finds_the_weights_that_made_the_ratings():
    random, made = np.random.default_rng(1), {"noise": 0.3, "blocks": 0.2, "chroma_edges": 0.5}
    values = dict.fromkeys(shipped().faults, np.zeros(40)) | {name: random.uniform(0, 4, 40) for name in made}
    squared = coding = random.uniform(0, 2, 40)
    for name, weight in made.items():
        dead_zone, power, _ = shipped().faults[name]
        squared = squared + weight * np.maximum(values[name] - dead_zone, 0) ** power
    values["coding"] = 1 + 4 * np.exp(-np.sqrt(coding))
    fit = dmos_stills.fit_weights(values, 100 - 90 * np.exp(-0.7 * np.sqrt(squared)))
    assert {name: fit.faults[name].weight for name in made} == pytest.approx(made, rel=1e-3)

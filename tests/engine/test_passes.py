import os
import threading
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import framegauge
from framegauge.measure.batch import Pictures
from framegauge.measure.frame_buffer import FrameBuffer
from framegauge.registry import find_metric, metric_names
from framegauge.spool import Spool
from framegauge.video.files import decode
from framegauge.video.frames import Frames, Layout
from framegauge.video.tracks import decoding, seeking
from framegauge.video.tracks.blocks import Block
from framegauge_gpu import Backend
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, carphone, read_planes, write_video

# These need a source of flat regions, or HDR.
ANY_VIDEO = [name for name in metric_names() if name not in ("blur_ringing", "colour_bleed", "delta_e_itp")]


@pytest.fixture(scope="module")
def bikes(tmp_path_factory):
    """A pair large enough for every metric, across a cut."""
    folder, frames = tmp_path_factory.mktemp("bikes"), read_planes(BIKES, 42, (400, 170))[18:]
    return write_video(folder / "src.y4m", frames), write_video(folder / "pvs.mp4", frames, crf=33)


@pytest.fixture
def decodes(monkeypatch):
    """The name of the file, for each time that one is decoded."""
    names = []

    def counted(opener, *arguments, **options):
        names.append(opener.input.name)
        return decode.decode(opener, *arguments, **options)

    for module in (seeking, decoding):
        monkeypatch.setattr(module, "decode", counted)
    return names


def test_a_plain_encode_is_decoded_once_whatever_the_number_of_metrics(bikes, decodes):
    result = framegauge.compare(*bikes, metrics=ANY_VIDEO)
    assert list(result.metrics) == ANY_VIDEO
    assert sorted(decodes) == ["pvs.mp4", "src.y4m"]


def test_four_encodes_share_one_decode_of_the_source(decodes, tmp_path):
    encodes = [write_video(tmp_path / f"{crf}.mp4", carphone(), crf=crf) for crf in (20, 28, 36, 44)]
    together = framegauge.compare_many(CARPHONE, encodes, metrics="psnr,ssim")
    assert decodes.count(CARPHONE.name) == 1
    assert together == [framegauge.compare(CARPHONE, encode, metrics="psnr,ssim") for encode in encodes]


def test_results_do_not_change_with_threads_or_batch_size(bikes, monkeypatch):
    results = []
    for threads, batch_size in ((1, 32), (4, 1), (2, 7)):
        monkeypatch.setattr(Backend, "batch_size", lambda *_, size=batch_size: size)
        results.append(framegauge.compare(*bikes, metrics=ANY_VIDEO, threads=threads))
    assert results[0] == results[1] == results[2]


def test_the_backends_agree_on_every_score(bikes):
    numpy, numba = (framegauge.compare(*bikes, metrics=ANY_VIDEO, backend=backend) for backend in ("numpy", "numba"))
    assert (numpy.backend, numba.backend) == ("numpy", "numba")
    assert numba.scores == pytest.approx(numpy.scores, rel=1e-4)


def test_every_metric_gives_what_it_declares(bikes):
    result = framegauge.compare(*bikes, metrics=ANY_VIDEO)
    for name, measured in result.metrics.items():
        declared = find_metric(name)
        low, high = declared.range
        assert (low is None or low <= measured.score) and (high is None or measured.score <= high), name
        assert set(measured.values) == set(declared.values), name
        assert set(declared.traces) <= set(measured.traces), name
        assert {len(trace) for trace in measured.traces.values()} == {24}, name


def test_progress_rises_to_one():
    shares = []
    framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="psnr", progress=shares.append)
    assert shares == sorted(shares)
    assert len({share for share in shares if 0 < share < 1}) > 1
    assert shares[-1] == 1


@pytest.mark.parametrize("count", [1, 3])
def test_an_error_in_the_progress_callback_stops_every_thread(count):
    def cancel(share):
        raise TimeoutError

    before = set(threading.enumerate())
    with pytest.raises(TimeoutError):
        framegauge.compare_many(CARPHONE, [CARPHONE_DISTORTED] * count, metrics="psnr", progress=cancel)
    assert set(threading.enumerate()) <= before


@given(st.lists(st.lists(st.integers(0, 19), min_size=1, max_size=6), min_size=1, max_size=12), st.booleans())
def test_the_frame_buffer_gives_frames_in_any_order_from_one_decode(batches, on_disk):
    numbers = np.arange(20).reshape(5, 4)
    blocks = (Block(row.tolist(), Frames(*np.tile(row[:, None, None], (3, 1, 2, 2)))) for row in numbers)
    with mock.patch("framegauge.measure.frame_buffer.HELD_BYTES", 0 if on_disk else 1 << 20):
        buffer = FrameBuffer(blocks, list(map(np.array, batches)), Backend())
    for batch in batches:
        assert np.concatenate([piece.cr[:, 0, 0] for piece in buffer.get(batch)]).tolist() == batch
        buffer.used(batch)
    assert not buffer.held(19)


def test_the_spool_gives_back_what_went_to_disk_and_reuses_the_room():
    spool = Spool(budget_bytes=176 * 144 * 2)
    for index, planes in enumerate(carphone(6)):
        spool.put(index, [plane[:, 1:] for plane in planes])
        if index >= 3:
            assert all(
                np.array_equal(a, b[:, 1:]) for a, b in zip(spool.get(index - 3), carphone()[index - 3], strict=True)
            )
            spool.discard(index - 3)
    assert 2 not in spool
    assert np.array_equal(spool.get(5)[2], carphone()[5][2][:, 1:])
    assert 0 < spool._end < 4 * 176 * 144 * 3 // 2


def test_a_cleared_spool_has_its_budget_again_and_writes_over_its_file():
    spool, frames, luma_bytes = Spool(budget_bytes=176 * 144), carphone(6), 176 * 144
    for window in (frames[:3], frames[3:]):
        spool.clear()
        assert 0 not in spool
        for index, planes in enumerate(window):
            spool.put(index, planes[:1])
        assert all(np.array_equal(spool.get(index)[0], planes[0]) for index, planes in enumerate(window))
        assert os.fstat(spool._file.fileno()).st_size == 2 * luma_bytes


def test_what_is_shared_briefly_is_dropped_and_the_rest_stays():
    pictures, made = Pictures([], Layout(176, 144), Backend()), []
    for _ in range(2):
        for key in ("brief", "lasting") * 2:
            pictures.shared(key, lambda key=key: made.append(key) or key, brief=key == "brief")
        pictures.drop_brief()
    assert made == ["brief", "lasting", "brief"]

"""What was measured under pairs that turn out right is kept, and the scores are those of measuring everything anew."""

import functools
import threading
from collections import Counter

import numpy as np
import pytest

import framegauge
from framegauge.align.time import tracker
from framegauge.engine import measuring, passes
from tests.engine.test_passes import ANY_VIDEO
from tests.support.clips import carphone, write_video
from tests.support.titles import EDITS, assert_same_result, edited, source

SMALL_VIDEO = [name for name in ANY_VIDEO if name not in ("ms_ssim", "cambi", "psnr_const")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("titles")


@pytest.fixture
def fed(monkeypatch):
    """How many rows each kind of reader has measured, in batches of one frame as at 1080p."""
    rows, measure, lock = Counter(), passes._measure, threading.Lock()

    def counted(feeds, backend, batch):
        with lock:
            rows.update({type(feed.reader).__name__: batch.size for feed in feeds})
        return measure(feeds, backend, batch)

    monkeypatch.setattr(passes, "_measure", counted)
    monkeypatch.setattr("framegauge_gpu.backend.CPU_BATCH_FRAMES", 1)
    return rows


@functools.cache
def measured_anew(folder, edit):
    """With nothing measured before the aligner has decided."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measuring, "MEASURED_WHILE_ALIGNING", ())
        return framegauge.compare(source(folder), edited(folder, edit), metrics=SMALL_VIDEO).to_dict()


@pytest.mark.parametrize("edit", EDITS)
def test_each_frame_is_measured_once(edit, folder, fed):
    result = framegauge.compare(source(folder), edited(folder, edit), metrics="psnr,siti,opvq", threads=1)
    assert result.alignment.src_frame == EDITS[edit]
    assert fed["PsnrMeter"] == fed["SitiMeter"] == fed["IndicatorMeter"] == len(EDITS[edit])


def test_a_drop_just_before_two_nearly_equal_frames_is_followed(tmp_path, fed):
    frames = list(carphone(24))
    y, cb, cr = frames[14] = frames[13]
    frames[13] = y ^ np.random.default_rng(0).integers(0, 2, y.shape, np.uint8), cb, cr  # so the later one fits better
    src = write_video(tmp_path / "a.y4m", frames)
    pvs = write_video(tmp_path / "b.mp4", frames[:12] + frames[13:], crf=26)
    framegauge.compare(src, pvs, metrics="psnr", threads=1)
    assert fed["PsnrMeter"] == 23


def test_a_plain_encode_is_followed_several_frames_at_a_step_even_in_batches_of_one(tmp_path, fed, monkeypatch):
    steps, follow = [], tracker.Tracker._follow
    monkeypatch.setattr(tracker.Tracker, "_follow", lambda *given: steps.append(1) or follow(*given))
    src, pvs = write_video(tmp_path / "a.y4m", carphone(24)), write_video(tmp_path / "b.mp4", carphone(24), crf=26)
    framegauge.compare(src, pvs, metrics="psnr", threads=1)
    assert (len(steps), fed["PsnrMeter"]) == (24 / tracker.LOOK_AHEAD, 24)


def test_pevq_is_fed_the_source_that_runs_on_through_a_stall(folder, fed):
    framegauge.compare(source(folder), edited(folder, "stall"), metrics="pevq", threads=1)
    assert fed["PevqMeter"] == len(EDITS["stall"])


def test_frames_that_are_out_of_reach_wait_for_the_aligner_rather_than_be_measured_twice(folder, fed, monkeypatch):
    monkeypatch.setattr(tracker, "MAX_REACH", 5)
    result = framegauge.compare(source(folder), edited(folder, "long drop"), metrics="psnr", threads=1)
    assert result.alignment.src_frame == EDITS["long drop"]
    assert fed["PsnrMeter"] < 1.2 * len(EDITS["long drop"])


@pytest.fixture
def blind_tracker(monkeypatch):
    monkeypatch.setattr(tracker.Tracker, "_count_in_step", lambda *_: 0)
    monkeypatch.setattr(tracker.Tracker, "_find", lambda self, guessed, *_: min(guessed, self._src_frames - 1))


def test_only_the_pairs_that_changed_are_measured_again_with_their_context(folder, fed, blind_tracker):
    framegauge.compare(source(folder), edited(folder, "freeze"), metrics="psnr,siti,opvq", threads=1)
    frozen, window = 6, 40
    assert fed["PsnrMeter"] == 120 + frozen
    assert fed["SitiMeter"] == 120 + frozen + 2  # the row after them, whose TI changes, and the one before for context
    assert fed["IndicatorMeter"] == 120 + window


@pytest.mark.parametrize("tracking", ["right", "wrong"])
def test_every_metric_scores_as_if_all_were_measured_under_the_final_pairing(tracking, folder, monkeypatch, request):
    anew = measured_anew(folder, "drop and stall")
    if tracking == "wrong":
        request.getfixturevalue("blind_tracker")
    monkeypatch.setattr("framegauge_gpu.backend.CPU_BATCH_FRAMES", 3)
    result = framegauge.compare(source(folder), edited(folder, "drop and stall"), metrics=SMALL_VIDEO)
    assert_same_result(result.to_dict(), anew)

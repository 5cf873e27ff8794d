import csv
import io
import json

import pytest

from framegauge.batch.analysis import summarise
from framegauge.batch.output import summary_csv
from framegauge.batch.rows import finished_row
from framegauge.batch.summary import Measurement, Row, Summary


def row(labels, scores, *, state="finished", **facts):
    facts = {"width": 352, "height": 288, "coverage": 1.0} | facts
    return Row(src="a.y4m", pvs="b.mp4", clip="a", labels=labels, scores=scores, state=state, **facts)


def curve(encoder, factor=1.0, **facts):
    """Each doubling of the rate adds 3 dB and takes 10 from the spectrum's score."""
    return [
        row({"encoder": encoder}, {"psnr": 30 + 3 * n, "spectrum": 90 - 10 * n}, bitrate_kbps=factor * 2**n, **facts)
        for n in range(4)
    ]


def codes(rows, metrics=None):
    return [warning.code for warning in summarise("sweep", rows, None, metrics).warnings]


def test_an_hrcs_average_is_the_mean_of_its_scenes_decibels():
    rows = [row({"hrc": "hrc1"}, {"psnr": score}) for score in (20.0, 40.0)] + [
        row({"hrc": "hrc1"}, {}, state="failed")
    ]
    [average] = summarise("batch", rows, None, None).averages
    assert (average.scores, average.pairs, average.missing) == ({"psnr": 30}, 2, 1)


def test_bd_rate_follows_each_metrics_direction_against_the_first_encoder():
    summary = summarise("sweep", curve("old") + curve("new", 0.5), None, None)
    deltas = [summary.bd[metric]["new"] for metric in ("psnr", "spectrum")]
    assert [(d.bd_rate_percent, d.bd_quality) for d in deltas] == [pytest.approx((-50, 3)), pytest.approx((-50, -10))]
    assert summarise("sweep", summary.rows, "NEW", None).bd["psnr"]["old"].bd_rate_percent == pytest.approx(100)
    assert Summary.from_dict(json.loads(summary.to_json())) == summary


def test_an_encoder_that_failed_throughout_has_a_reason():
    summary = summarise("sweep", [*curve("old"), row({"encoder": "new"}, {}, state="failed")], None, None)
    assert summary.bd["psnr"]["new"].reason == "the encoder's curve has no points"
    assert [warning.code for warning in summary.warnings] == ["incomplete"]


def test_j247_models_are_warned_of_only_where_they_rank_sizes_above_vga():
    def ladder(*heights, metric="pevq"):
        return [row({"encoder": "e"}, {metric: 3}, bitrate_kbps=h, width=h * 4 // 3, height=h) for h in heights]

    assert codes(ladder(1080, 360)) == ["reduced_frames"]
    assert codes(ladder(480, 360)) == codes(ladder(1080)) == codes(ladder(1080, 360, metric="psnr")) == []
    assert codes(ladder(1080, 360), ["pevq:size=native"]) == []


def test_points_that_cannot_be_trusted_are_warned_of():
    assert codes(curve("e", coverage=0.5)) == ["low_coverage"]
    assert codes([row({"encoder": "e"}, {"psnr": 30})]) == ["no_bitrate"]
    assert codes([row({"encoder": "e"}, {"psnr": 30}, bitrate_kbps=8, bytes=1000)] * 2) == ["same_encode"]


def test_a_stated_bit_rate_stands_in_for_the_files_own():
    measured = Measurement(bytes=10**6, bitrate_kbps=9000, source_kbps=20_000, compression_ratio=2.2)
    done = finished_row(row({}, {}, state="queued", bitrate_kbps=500), measured)
    assert (done.state, done.bitrate_kbps, done.compression_ratio, done.bytes) == ("finished", 500, 40, None)


def test_the_csv_has_each_score_and_value_and_no_label_hides_one():
    rows = [row({"PSNR": "theirs", "note": "=1+1"}, {"psnr": 30.5}, values={"psnr": {"y": 30.5, "cb": None}})]
    [line] = csv.DictReader(io.StringIO(summary_csv(summarise("batch", rows, None, None))))
    assert [line[key] for key in ("psnr", "psnr.y", "psnr.cb", "label.PSNR", "note")] == [
        "30.5",
        "30.5",
        "",
        "theirs",
        "'=1+1",
    ]


def test_a_source_that_was_overwritten_during_a_batch_is_warned_of():
    def rows(*digests):
        return [one.with_conditions(digest, {}) for one, digest in zip(curve("e"), digests, strict=True)]

    assert codes(rows("a", "a", "a", None)) == []
    assert codes(rows("a", "a", "b", "b")) == ["mixed_sources"]

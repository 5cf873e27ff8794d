"""`--sample`, and how a search keeps away from lossless settings."""

import json
import math

from hypothesis import given
from hypothesis import strategies as st

import framegauge
from framegauge.batch.sampling import sample_ranges
from framegauge.batch.search import Search
from framegauge.batch.summary import Measurement
from framegauge.codecs.rate_range import RateRange
from tests.support.clips import BIKES, BUNNY, CARPHONE, read_planes, write_video
from tests.support.services.service import Service

CRF = RateRange("crf", "32", 0, 51, 0.1)


def tried(targets, score, on_samples=()):
    search, tries = Search(CRF, targets), []
    while (value := search.next_value(tries, on_samples)) is not None:
        crf, name = float(value), targets[0].partition("=")[0]
        tries.append((value, Measurement(bytes=round(1e9 * 2 ** (-crf / 6)), scores={name: score(crf)}, coverage=1)))
    return tries


def vmaf(middle, steepness=0.17):
    return lambda crf: 100 / (1 + math.exp(steepness * (crf - middle)))


@given(st.floats(12, 40), st.floats(-4, 4), st.floats(0.85, 1.2))
def test_samples_that_are_unlike_the_title_still_lead_to_the_target_in_two_whole_encodes(crossing, error, slope):
    middle = crossing + math.log(9) / 0.17  # where it scores 90 at `crossing`
    on_samples = tried(["vmaf=90"], vmaf(crossing + error + math.log(9) / (0.17 * slope), 0.17 * slope))
    whole = [float(value) for value, _ in tried(["vmaf=90"], vmaf(middle), on_samples)]
    assert len(whole) <= 2
    assert 0 <= crossing + 1e-9 - max(crf for crf in whole if crf <= crossing + 1e-9) < 0.8 + 0.6 * abs(error)


def test_a_title_that_scores_as_its_samples_is_encoded_once_for_each_target():
    targets = ["vmaf=80", "vmaf=93"]
    whole = tried(targets, vmaf(40), tried(targets, vmaf(40)))
    assert [round(measured.scores["vmaf"]) for _, measured in whole] == [80, 93]


def test_samples_that_mislead_cost_more_encodes_and_never_the_target():
    whole = tried(["vmaf=90"], vmaf(45, 0.06), tried(["vmaf=90"], vmaf(40, 0.5)))
    assert [measured.scores["vmaf"] >= 90 for _, measured in whole] == [False] * (len(whole) - 1) + [True]


@given(st.floats(2, 30), st.sampled_from([75, 90, 100]), st.floats(0.1, 0.3))
def test_no_try_is_lossless_where_a_setting_well_short_of_that_meets_the_target(crossing, ceiling, steepness):
    def score(crf):
        return ceiling / 100 * vmaf(34, steepness)(crf)

    assert min(float(value) for value, _ in tried([f"vmaf={score(crossing + 9)}"], score)) >= 1


def test_a_score_that_never_moves_is_tried_at_the_best_lossy_setting_first():
    assert [value for value, _ in tried(["vmaf=90"], lambda crf: 50)][-2:] == ["1", "0"]


def test_samples_are_short_and_spread_over_the_title():
    assert sample_ranges(range(1000, 8500), 25, 3) == [range(start, start + 75) for start in (2212, 4712, 7212)]
    assert [len(it) for it in sample_ranges(range(250), 25, 4)] == [25] * 4
    assert sample_ranges(range(250), 25, 6) == []


def test_mixed_footage_is_encoded_whole_at_most_twice_here_and_on_a_service(cli, tmp_path):
    frames = [frame for clip in (BIKES, CARPHONE, BUNNY) for frame in read_planes(clip, 120, (64, 36))]
    write_video(tmp_path / "title.y4m", frames, fps=10)
    flags = ["sweep", "title.y4m", "-e", "libx264:preset=veryfast", "-m", "psnr", "--target", "psnr=36", "--sample", 4]
    here = json.loads(cli(*flags, "--format", "json", "--keep", "kept")[1])
    assert [row["frames"] for row in here["rows"]] in ([360], [360, 360])
    chosen = tmp_path / "kept" / here["rows"][here["chosen"][0]["row"]]["pvs"]
    assert 36 <= framegauge.compare(tmp_path / "title.y4m", chosen, metrics="psnr", backend="numpy").scores["psnr"] < 37
    with Service(tmp_path, backend="numpy") as service:
        served = json.loads(cli(*flags, "--format", "json", "--server", service.url)[1])
    assert [row["scores"] for row in served["rows"]] == [row["scores"] for row in here["rows"]]


def test_a_clip_too_short_to_sample_is_searched_whole_and_samples_need_a_target(sweep):
    flags = ["-e", "mpeg4", "--target", "psnr=35"]
    assert sweep(*flags, "--sample", 5)["chosen"] == sweep(*flags)["chosen"]
    assert "give a target too" in sweep("-e", "mpeg4", "--sample", 5)["stderr"]
    assert "from 1 to 100 samples" in sweep(*flags, "--sample", 0)["stderr"]

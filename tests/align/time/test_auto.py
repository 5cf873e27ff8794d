"""What `--align auto` does to the scores, to the work, and with inputs at the edge of its method."""

import io
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import framegauge
from benchmarks.parts.time_damage import BLACK, Damage, at_rate, black_like, by_repeats, drop, freeze, stall
from framegauge.engine.passes import Pass
from framegauge.result import Event
from tests.inputs.case import padded, psnr, reformatted
from tests.support.clips import BIKES, BUNNY, NTSC, carphone, frame_of, planes_of, read_planes, write_video
from tests.support.time_cases import ALL, FRAMES, blend, coded, long_clip, shifted, source, write_pair


@pytest.fixture
def compare(tmp_path):
    def run(src, pvs, metrics="psnr", align="auto", **options):
        return framegauge.compare(*write_pair(tmp_path, src, pvs, **options), metrics=metrics, align=align)

    return run


@pytest.fixture
def passes(monkeypatch):
    """Gains an entry each time that the videos are decoded."""
    made, run = [], Pass.run
    monkeypatch.setattr(Pass, "run", lambda *arguments, **options: made.append(1) or run(*arguments, **options))
    return made


def codes(result):
    return {warning.code for warning in result.warnings}


def test_one_dropped_frame_is_named_and_moves_psnr_by_under_a_tenth_of_a_decibel(compare):
    frames = read_planes(BIKES, 100, (320, 136))
    whole, short = compare(frames, frames, crf=28), compare(frames, drop(frames, 41, 1), crf=28)
    assert short.scores["psnr"] == pytest.approx(whole.scores["psnr"], abs=0.1)
    assert short.alignment.events == [Event("drop", 41, 1, 41)]
    assert "at PVS frame 41" in next(w.message for w in short.warnings if w.code == "frames_dropped")


def test_a_nearly_still_moment_before_a_drop_is_no_freeze(compare):
    assert compare(carphone(), drop(carphone(), 20, 1), crf=34).alignment.events == [Event("drop", 20, 1, 20)]


@pytest.mark.parametrize("fault", [freeze, stall])
def test_a_freeze_lowers_the_j247_models(compare, fault):
    models = "pevq,psytechnics"
    smooth, frozen = compare(source(), coded(), models), compare(source(), fault(coded(), 20, 20), models)
    assert all(frozen.scores[name] < smooth.scores[name] - 0.1 for name in models.split(","))


@pytest.mark.parametrize("crf", [28, 51])
def test_a_plain_encode_is_decoded_once(compare, passes, crf):
    compare(source(), source(), crf=crf)
    assert len(passes) == 1


@pytest.mark.parametrize(("src_fps", "fps", "count"), [(60, 30, 60), (30, 24, 60), (30, 24, 58), (24, 30, 59)])
def test_a_rate_change_by_ffmpeg_is_decoded_once(compare, passes, src_fps, fps, count):
    graph = av.filter.Graph()
    buffer = graph.add_buffer(width=176, height=144, format="yuv420p", time_base=Fraction(1, src_fps))
    graph.link_nodes(buffer, graph.add("fps", str(fps)), graph.add("buffersink")).configure()
    frames = [frame_of(planes) for planes in carphone(count)]
    for index, frame in enumerate(frames):
        frame.pts, frame.duration = index, 1
        graph.push(frame)
    graph.push(None)
    converted = []
    with pytest.raises(EOFError):
        while True:
            converted.append(planes_of(graph.pull()))
    result = compare(carphone(count), converted, src_fps=src_fps, fps=fps)
    assert (result.scores["psnr"], result.alignment.coverage, len(passes)) == (100, 1, 1)
    assert [event.kind for event in result.alignment.events] == ["rate_change"]


def test_a_blackout_is_scored_against_what_it_hid(compare):
    pvs = Damage(ALL[:20] + [BLACK] * 10 + ALL[30:]).apply(coded())
    result = compare(source(), pvs)
    assert result.alignment.src_frame == ALL[:20] + [None] * 10 + ALL[30:]
    assert result.alignment.events == [Event("unmatched", 20, 10)]
    assert result.scores["psnr"] == pytest.approx(psnr(source(), pvs), abs=1e-6)
    assert result.alignment.coverage == pytest.approx(50 / 60)


def test_a_blackout_is_not_paired_with_black_elsewhere_in_the_src(compare):
    src = [black_like(source()[0])] * 5 + source()
    result = compare(src, src[:30] + src[:1] * 20 + src[50:], crf=28)
    assert result.alignment.events == [Event("unmatched", 30, 20)]


def test_an_inserted_clip_matches_nothing_and_the_src_resumes(compare):
    result = compare(source(), coded()[:20] + long_clip()[:25] + coded()[20:])
    assert result.alignment.src_frame == ALL[:20] + [None] * 25 + ALL[20:]
    assert result.alignment.events == [Event("unmatched", 20, 25)]


def test_a_pvs_that_plays_twice_rewinds(compare):
    result = compare(source(), coded() * 2)
    assert result.alignment.src_frame == ALL * 2
    assert result.alignment.events == [Event("rewind", FRAMES, FRAMES - 1, 0)]


def test_an_excerpt_from_far_into_the_src_is_found(compare):
    result = compare(carphone() + long_clip(), long_clip()[300:360], src_fps=25, crf=28)
    assert result.alignment.src_frame == list(range(420, 480))


@pytest.mark.parametrize("ratio", [Fraction(2, 3), Fraction(1, 10), Fraction(18, 25)], ids=str)
def test_an_uncommon_cadence_is_one_event(compare, ratio):
    count = 100 // ratio.denominator * ratio.denominator
    shown = by_repeats(list(range(count)), ratio)
    result = compare(carphone(count), Damage(shown).apply(carphone()), crf=23)
    assert result.alignment.src_frame == shown
    # 18 of 25 comes only four times, so 5 of 7 may stand for it.
    assert result.alignment.events == [Event("rate_change", 0, count, 0, pytest.approx(float(ratio), rel=0.01))]


def test_a_freeze_and_a_drop_within_a_rate_change_are_told_apart_from_it(compare):
    shown = drop(freeze(at_rate(list(range(120)), Fraction(1, 2)), 15, 6), 40, 3)
    result = compare(carphone(), Damage(shown).apply(carphone()), fps=NTSC / 2, crf=28)
    expected = [Event("rate_change", 0, 57, 0, 0.5), Event("freeze", 15, 6, 28), Event("drop", 40, 6, 80)]
    assert (result.alignment.src_frame, result.alignment.events) == (shown, expected)


def test_a_gap_in_the_timestamps_of_a_rate_change_is_a_drop(compare):
    shown = drop(list(range(0, 120, 2)), 30, 5)
    pvs, times = Damage(shown).apply(carphone()), [frame / NTSC for frame in shown]
    alignment = compare(carphone(), pvs, fps=NTSC / 2, times=times, crf=28).alignment
    assert alignment.events == [Event("rate_change", 0, 55, 0, 0.5), Event("drop", 30, 10, 60)]
    assert alignment.coverage == pytest.approx(110 / 120)


@pytest.mark.parametrize("seed", range(3))
def test_frames_lost_at_random_are_drops_and_no_change_of_rate(compare, seed):
    shown = np.flatnonzero(np.random.default_rng(seed).random(120) > 0.4).tolist()
    alignment = compare(carphone(), Damage(shown).apply(carphone())).alignment
    assert (alignment.src_frame, {event.kind for event in alignment.events}) == (shown, {"drop"})
    assert alignment.coverage == pytest.approx(len(shown) / 120)


def test_a_rate_that_falls_for_a_while_is_one_event(compare):
    shown = ALL[:20] + by_repeats(ALL[20:44], Fraction(1, 2)) + ALL[44:]
    (event,) = compare(source(), Damage(shown).apply(source())).alignment.events
    assert (event.kind, event.ratio) == ("rate_change", 0.5)
    assert (event.pvs_frame, event.frames) == pytest.approx((20, 24), abs=1)


def test_scale_shift_levels_and_time_damage_are_found_together(compare):
    src, shown = read_planes(BIKES, 90, (480, 204)), drop(stall(list(range(12, 90)), 20, 6), 50, 2)
    dimmed = [((luma * 0.9 + 4).astype(np.uint8), cb, cr) for luma, cb, cr in Damage(shown).apply(src)]
    alignment = compare(src, reformatted(shifted(dimmed, 10, -6), 320, 136), crf=28).alignment
    assert (alignment.dx, alignment.dy, alignment.src_frame) == (10, -6, shown)
    assert alignment.gain == pytest.approx(1 / 0.9, abs=0.02)


@pytest.mark.parametrize("shift", [(-16, 10), (8, 6), (0, 16)])
def test_a_shift_of_a_src_with_bars_of_its_own_is_no_crop(compare, shift):
    src = padded(source()[:12], 6, 8, 6, 8)
    result = compare(src, shifted(src, *shift), crf=28)
    assert (result.alignment.dx, result.alignment.dy, result.conversions) == (*shift, [])


def test_a_delay_in_a_pan_is_no_shift(compare):
    (picture,) = read_planes(BUNNY, 1, (640, 360))
    luma, cb, cr = picture
    pan = [(luma[:144, 2 * x : 2 * x + 176], cb[:72, x : x + 88], cr[:72, x : x + 88]) for x in ALL]
    alignment = compare(pan, pan[3:], crf=28).alignment
    assert (alignment.dx, alignment.dy, alignment.src_frame) == (0, 0, ALL[3:])


@pytest.mark.parametrize("crf", [28, 44])
def test_an_encoder_that_lags_a_slow_pan_is_neither_late_nor_shifted(compare, crf):
    luma, cb, cr = source()[0]
    steps = [(np.roll(luma, x, axis=1), cb, cr) for x in range(6)]
    result = compare(*[[blend(steps[x // 12], steps[x // 12 + 1], x % 12 / 12) for x in ALL]] * 2, crf=crf)
    assert (result.alignment.src_frame, result.alignment.dx, result.warnings) == (ALL, 0, [])


def test_where_the_pictures_cannot_tell_it_says_so(compare):
    assert "alignment_unsure" in codes(compare(source()[:1] * 40, coded()[:1] * 25))


def _noisy(luma):
    return (luma + np.random.default_rng(int(luma.sum())).normal(0, 100, luma.shape)).clip(0, 255).astype(np.uint8)


def _jpeg(luma):
    Image.fromarray(luma).save(file := io.BytesIO(), "JPEG", quality=5)
    return np.array(Image.open(file))


def _half_lost(luma):
    return np.concatenate([luma[:72], np.full_like(luma[72:], 128)])


def _blurred(luma):
    return gaussian_filter(luma, 8)


@pytest.mark.parametrize("count", [1, 2, 30])
@pytest.mark.parametrize("harm", [_noisy, _jpeg, _half_lost, _blurred])
def test_heavy_damage_still_pairs(compare, harm, count):
    alignment = compare(carphone(count), [(harm(luma), cb, cr) for luma, cb, cr in carphone(count)]).alignment
    assert (alignment.src_frame, alignment.dx, alignment.dy) == (ALL[:count], 0, 0)


@pytest.mark.parametrize("side", [2, 8, 18, 34, 64])
def test_tiny_frames_pair(compare, side):
    src, pvs = (reformatted(frames[:20], side, side) for frames in (source(), coded()))
    assert compare(src, pvs).alignment.src_frame == ALL[:20]


def test_ten_bit_video_pairs_and_its_offset_is_in_its_own_levels(tmp_path):
    src = [tuple(plane.astype(np.uint16) * 4 for plane in planes) for planes in source()]
    pvs = [(luma - 40, cb, cr) for luma, cb, cr in drop(src, 30, 2)]
    paths = (write_video(tmp_path / f"{len(frames)}.mkv", frames, pix_fmt="yuv420p10le") for frames in (src, pvs))
    alignment = framegauge.compare(*paths, metrics="psnr").alignment
    assert alignment.src_frame == drop(ALL, 30, 2)
    assert (alignment.gain, alignment.offset) == pytest.approx((1, 40), abs=1e-6)


@pytest.mark.parametrize("kind", ["stills", "same bars", "black"])
def test_unrelated_pictures_are_refused(compare, kind):
    src, pvs = {
        "stills": (source()[:1], long_clip()[:1]),
        "same bars": (padded(source(), 0, 40, 0, 40), padded(long_clip()[-FRAMES:], 0, 40, 0, 40)),
        "black": (source(), [black_like(source()[0])] * FRAMES),
    }[kind]
    with pytest.raises(framegauge.InputError, match=r"don't seem to match.*--align none"):
        compare(src, pvs)


def test_align_none_warns_where_lengths_or_rates_differ(compare):
    assert codes(compare(source(), coded(), align="none")) == set()
    assert codes(compare(source(), coded()[:50], align="none")) == {"lengths_differ", "low_coverage"}
    assert codes(compare(source(), coded(), align="none", fps=25)) == {"rates_differ", "speed_differs"}


def test_the_alignment_depends_on_neither_backend_threads_metrics_nor_memory(tmp_path, monkeypatch):
    paths = write_pair(tmp_path, source(), shifted(drop(freeze(coded(), 10, 5), 40, 3), 2, 4))
    usual = framegauge.compare(*paths, metrics="psnr,ssim", threads=3).alignment
    for module in ("align.time.path", "align.time.evidence", "measure.records"):
        monkeypatch.setattr(f"framegauge.{module}.HELD_BYTES", 0)
    assert framegauge.compare(*paths, metrics="psnr", backend="numpy", threads=1).alignment == usual
    assert [event.kind for event in usual.events] == ["freeze", "drop"]


@pytest.mark.parametrize("phase", [0, 1])
def test_of_a_pvs_at_twice_the_rate_the_models_see_the_frames_that_the_src_has(tmp_path, phase):
    frames = carphone(60)
    src = write_video(tmp_path / "src.y4m", frames[phase::2], fps=15)
    result = framegauge.compare(src, write_video(tmp_path / "pvs.y4m", frames, fps=30), metrics="opvq")
    assert result.metrics["opvq"].values["luma"] == 0
    assert [event.kind for event in result.alignment.events] == ["rate_change"]

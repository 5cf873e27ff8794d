"""Zooms, crops and shifts are found from the pictures, and plain encodes get none."""

import functools
import re

import numpy as np
import pytest
from scipy import ndimage

import framegauge
from benchmarks.parts.reframing import Reframing, scaled
from benchmarks.parts.smooth_clips import SMOOTH_CLIPS
from benchmarks.parts.time_damage import black_like, drop
from framegauge.align.geometry import preview
from tests.engine.test_parts import assert_as_unsplit
from tests.inputs.case import cropped, padded, psnr
from tests.report.test_frames import assert_as_measured, measure
from tests.support.clips import BIKES, BUNNY, read_planes, write_video
from tests.support.ffmpeg import ffmpeg

SIZE = 320, 180
FPS = 5
"""Low, so that few frames make the many seconds that an opening lasts."""


@functools.cache
def clip():
    return read_planes(BUNNY, 48, SIZE)[::3]


@functools.cache
def other_footage():
    """14 s of it."""
    return read_planes(BIKES, 14 * FPS, SIZE)


@pytest.fixture
def compare(tmp_path):
    """The result, and the PVS as decoded."""

    def run(src, pvs, crf=18, **options):
        paths = (
            write_video(tmp_path / "src.y4m", src, fps=FPS),
            write_video(tmp_path / "pvs.mp4", pvs, fps=FPS, crf=crf),
        )
        return framegauge.compare(*paths, metrics="psnr", **options), read_planes(paths[1])

    return run


def codes(result):
    return [warning.code for warning in result.warnings]


def area_of(result):
    return tuple(vars(result.alignment.area).values())


def assert_undone(reframing, shown, result, decoded):
    assert area_of(result) == reframing.area
    assert result.scores["psnr"] == pytest.approx(psnr(cropped(shown, *reframing.area), reframing.undo(decoded)))


REFRAMINGS = {
    "overscan of 5%": (Reframing((8, 4, 304, 172), SIZE), ["zoomed"]),
    "overscan of 10%, off centre": (Reframing((28, 2, 288, 162), SIZE), ["zoomed"]),
    "overscan across only": (Reframing((4, 0, 312, 180), SIZE), ["zoomed"]),
    "overscan in a rendition": (Reframing((8, 4, 304, 172), (160, 90)), ["zoomed"]),
    "a crop of the same shape": (Reframing((50, 10, 256, 144), (256, 144)), []),
    "a crop just off the middle": (Reframing((72, 0, 180, 180), (180, 180)), []),
    "a narrow crop at the edge": (Reframing((230, 20, 90, 160), (90, 160)), []),
    "a thin strip": (Reframing((0, 100, 320, 20), (320, 20)), []),
    "a small patch": (Reframing((150, 70, 48, 32), (48, 32)), []),
    "a crop that was scaled": (Reframing((40, 30, 160, 120), (240, 180)), []),
    "a smaller picture in a border": (Reframing((0, 0, *SIZE), (304, 172), (12, 2, 4, 6)), []),
}


@pytest.mark.parametrize("name", REFRAMINGS)
def test_a_reframed_pvs_is_measured_on_the_common_picture(compare, name):
    reframing, warnings = REFRAMINGS[name]
    result, decoded = compare(clip(), reframing.apply(clip()))
    assert_undone(reframing, clip(), result, decoded)
    share = reframing.area[2] * reframing.area[3] / (SIZE[0] * SIZE[1])
    assert (result.alignment.picture_coverage, result.alignment.events) == (share, [])
    assert codes(result) == [*warnings, *["low_picture_coverage"] * (share < 0.98)]
    assert any("common picture" in step for step in result.conversions)


def test_a_zoom_whose_edges_fall_between_pixels_is_trimmed_to_edges_that_do_not(compare):
    result, decoded = compare(clip(), cropped(scaled(clip(), (340, 192)), 10, 6, *SIZE))
    # Scaled back whole, with its lost margins made up, it is in place; those margins are then left out.
    restored, inner = scaled(padded(decoded, 10, 6, 10, 6, "edge"), SIZE), area_of(result)
    assert result.scores["psnr"] == pytest.approx(psnr(cropped(clip(), *inner), cropped(restored, *inner)), abs=0.5)
    assert inner[2] * inner[3] > 0.8 * 301 * 169


def test_a_crop_that_resembles_the_whole_picture_is_placed(compare):
    road, reframing = read_planes(BIKES, 50), Reframing((114, 10, 344, 146), (344, 146))
    assert_undone(reframing, road, *compare(road, reframing.apply(road), crf=28))


def test_a_src_that_is_a_crop_of_the_pvs(compare):
    part = 100, 20, 200, 120
    result, decoded = compare(cropped(clip(), *part), clip())
    assert result.scores["psnr"] == pytest.approx(psnr(cropped(clip(), *part), cropped(decoded, *part)))


def test_a_crop_is_placed_when_frames_are_paired_by_position(compare):
    reframing, _ = REFRAMINGS["a narrow crop at the edge"]
    assert_undone(reframing, clip(), *compare(clip(), reframing.apply(clip()), align="none"))


def test_a_crop_of_a_pan_is_not_taken_for_a_delay(compare):
    pan = [cropped(clip()[:1], 2 * step, 0, 280, 180)[0] for step in range(16)]
    reframing = Reframing((20, 10, 200, 150), (200, 150))
    assert_undone(reframing, pan, *compare(pan, reframing.apply(pan)))


@pytest.mark.parametrize(
    "reframing",
    [
        Reframing((12, 6, 296, 168), SIZE),
        Reframing((0, 22, 320, 136), (320, 136)),
        Reframing((4, 2, 316, 178), (316, 178), (0, 0, 4, 2)),
    ],
    ids=["zoom", "crop", "shift"],
)
def test_an_excerpt_with_drops_from_late_in_the_src(compare, reframing):
    src = other_footage() + clip()
    numbers = drop(list(range(len(other_footage()), len(src))), 8, 2)
    shown = [src[number] for number in numbers]
    result, decoded = compare(src, reframing.apply(shown))
    assert_undone(reframing, shown, result, decoded)
    assert result.alignment.src_frame == numbers
    assert (result.alignment.dx, result.alignment.dy) == reframing.border[2:]


def test_a_cropped_excerpt_is_not_placed_on_its_own_negative(compare):
    src = [(255 - luma, cb, cr) for luma, cb, cr in clip()] + clip()
    reframing = Reframing((10, 22, 300, 136), (300, 136))
    result, decoded = compare(src, reframing.apply(clip()))
    assert_undone(reframing, clip(), result, decoded)


@pytest.mark.parametrize(
    "reframing",
    [
        Reframing((0, 22, 320, 136), (320, 136)),
        Reframing((0, 0, *SIZE), (304, 172)),
        Reframing((2, 0, 318, 180), (318, 180), (0, 0, 2, 0)),
    ],
    ids=["without its bars", "a little smaller", "shifted"],
)
def test_a_letterboxed_film_that_opens_with_black(compare, reframing):
    pictures = padded(cropped(clip()[:6], 0, 22, 320, 136), 0, 22, 0, 22)
    film = [black_like(pictures[0])] * 14 * FPS + pictures
    result, decoded = compare(film, reframing.apply(film))
    assert_undone(reframing, film, result, decoded)
    assert result.alignment.picture_coverage == reframing.area[2] / SIZE[0]  # the SRC's own bars don't count


def test_bars_are_found_after_long_opening_titles(compare):
    titles = padded(cropped(clip()[:1], 100, 60, 120, 60), 100, 60, 100, 60) * 14 * FPS
    film, reframing = titles + other_footage()[:16] * 8, Reframing((0, 22, 320, 136), (320, 136), (0, 22, 0, 22))
    result, decoded = compare(reframing.apply(film), film)
    assert (area_of(result), result.alignment.picture_coverage) == (reframing.area, 1)
    assert result.scores["psnr"] == pytest.approx(psnr(*(cropped(one, *reframing.area) for one in (film, decoded))))


def test_bars_of_the_src_alone_are_found_after_a_black_opening(compare):
    area = 0, 22, 320, 136
    film = [black_like(clip()[0])] * 14 * FPS + clip()[:6]
    result, decoded = compare(padded(cropped(film, *area), 0, 22, 0, 22), film)
    assert (area_of(result), codes(result)) == (area, [])
    assert result.scores["psnr"] == pytest.approx(psnr(cropped(film, *area), cropped(decoded, *area)))


def blacked_out(frames, x, y, width, height):
    mask = np.zeros(frames[0][0].shape, bool)
    mask[y : y + height, x : x + width] = True
    return [(np.where(mask, 16, luma).astype(np.uint8), cb, cr) for luma, cb, cr in frames]


MASKS = {
    "bars": lambda frames: padded(cropped(frames, 0, 44, 320, 92), 0, 44, 0, 44),
    "a window": lambda frames: padded(cropped(frames, 80, 44, 160, 90), 80, 44, 80, 46),
    "one half": lambda frames: blacked_out(frames, 0, 90, 320, 90),
    "the middle": lambda frames: blacked_out(frames, 100, 40, 120, 100),
}


@pytest.mark.parametrize("name", MASKS)
def test_black_over_the_picture_is_scored_as_damage_and_does_not_upset_the_pairing(compare, name):
    numbers = drop(list(range(16)), 8, 2)
    shown = [clip()[number] for number in numbers]
    result, decoded = compare(clip(), MASKS[name](shown))
    assert (area_of(result), result.alignment.src_frame) == ((0, 0, *SIZE), numbers)
    assert result.scores["psnr"] == pytest.approx(psnr(shown, decoded))
    assert codes(result) == ["masked", "frames_dropped", "low_coverage", *["overlay"] * (name == "the middle")]


def test_a_split_job_scores_a_mask_as_a_whole_one_does(tmp_path):
    src, pvs = (
        write_video(tmp_path / "src.y4m", clip()),
        write_video(tmp_path / "p.mp4", MASKS["one half"](clip()), crf=20),
    )
    assert assert_as_unsplit(src, pvs, 2, metrics="psnr").result["warnings"][0]["code"] == "masked"


def test_padding_is_left_out_and_a_mask_inside_it_is_not(compare):
    result, decoded = compare(clip(), padded(MASKS["bars"](clip()), 0, 30, 0, 30))
    assert result.scores["psnr"] == pytest.approx(psnr(clip(), cropped(decoded, 0, 30, *SIZE)))


@pytest.mark.parametrize("fraction", [(0.5, 0.5), (0, -0.3), (2.4, 0)])
def test_a_shift_of_part_of_a_pixel_is_warned_of_with_its_size(compare, fraction):
    result, _ = compare(clip(), Reframing((0, 0, *SIZE), SIZE, fraction=fraction).apply(clip()))
    [message] = [warning.message for warning in result.warnings if warning.code == "subpixel_shift"]
    assert [float(size) for size in re.findall(r"d[xy] (-?\d\.\d+)", message)] == pytest.approx(fraction, abs=0.06)
    assert result.conversions == []


def test_a_rotation_that_no_crop_undoes_is_warned_of(compare):
    turned = [(ndimage.rotate(luma, 2, reshape=False, order=1, mode="nearest"), cb, cr) for luma, cb, cr in clip()]
    assert "misplaced" in codes(compare(clip(), turned)[0])


def test_a_lens_that_a_zoom_undoes_only_in_part_is_warned_of(compare):
    y, x = np.mgrid[-89.5:90, -159.5:160]
    inwards = 1 - 0.05 * (x * x + y * y) / (160**2 + 90**2)
    places = y * inwards + 89.5, x * inwards + 159.5
    bent = [(ndimage.map_coordinates(luma, places, order=1), cb, cr) for luma, cb, cr in clip()]
    assert "framing_unsure" in codes(compare(clip(), bent)[0])


def test_the_coding_of_a_small_crop_is_not_taken_for_a_lens(tmp_path):
    src = ffmpeg(BIKES, "-frames:v 30 -vf scale=352:288,setsar=1", tmp_path / "src.y4m")
    pvs = ffmpeg(src, "-vf crop=80:64:130:110 -preset veryfast -crf 26 -threads 1", tmp_path / "pvs.mp4")
    result = framegauge.compare(src, pvs, metrics="psnr")
    assert (area_of(result), codes(result)) == ((130, 110, 80, 64), ["low_picture_coverage"])


def test_a_zoom_for_part_of_the_time_is_warned_of(compare):
    pvs = clip()[:9] + Reframing((4, 2, 312, 176), SIZE).apply(clip()[9:])
    assert "misplaced" in codes(compare(clip(), pvs)[0])


def test_other_footage_of_another_shape_is_refused(compare):
    with pytest.raises(framegauge.InputError, match="no crop or scale explains"):
        compare(clip(), cropped(other_footage()[40:52], 0, 0, 120, 180))


@pytest.mark.parametrize(("size", "crf"), [(SIZE, 24), (SIZE, 51), ((212, 120), 40), ((80, 46), 30), ((480, 270), 44)])
def test_a_plain_encode_or_rendition_is_not_searched(compare, monkeypatch, size, crf):
    monkeypatch.setattr(preview, "Seeker", lambda *_: pytest.fail("decoded once more"))
    result, _ = compare(clip(), scaled(clip(), size), crf)
    assert (area_of(result), codes(result)) == ((0, 0, *SIZE), [])


@pytest.mark.parametrize("name", ["night", "out_of_focus", "diagonal"])
def test_a_coarse_rendition_of_a_smooth_picture_is_not_reframed(compare, name):
    frames = SMOOTH_CLIPS[name]()
    result, _ = compare(frames, scaled(frames, (116, 96)), 44)
    assert area_of(result) == (0, 0, 176, 144)
    assert not {"misplaced", "subpixel_shift", "zoomed"} & set(codes(result))


def test_the_coarsest_encode_of_a_fade_is_not_called_misplaced(tmp_path):
    frames = SMOOTH_CLIPS["fade_in"]()[:50]
    pvs = write_video(tmp_path / "pvs.mp4", frames, crf=51, options={"preset": "veryfast"})
    assert "misplaced" not in codes(framegauge.compare(write_video(tmp_path / "src.y4m", frames), pvs, metrics="psnr"))


def test_the_frames_of_a_zoomed_pvs_are_shown_as_they_were_measured(tmp_path):
    zoomed = REFRAMINGS["overscan of 5%"][0].apply(clip())
    result, fetch = measure(write_video(tmp_path / "src.y4m", clip()), write_video(tmp_path / "p.mp4", zoomed, crf=20))
    assert "zoomed" in codes(result)
    assert_as_measured(result, fetch, [0, 9])

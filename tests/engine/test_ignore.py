"""`ignore`: what lies in an ignored area changes nothing, and the area itself neither lowers nor raises a score."""

import dataclasses
import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import framegauge
from framegauge.measure.patches import Patch
from framegauge.options import for_job
from framegauge.registry import all_metrics
from framegauge.result import Area
from framegauge_gpu import Backend
from tests.engine.test_parts import assert_as_unsplit
from tests.support.clips import BIKES, BUNNY, carphone, frame_of, planes_of, read_planes, write_video
from tests.support.overlays import drawn_over
from tests.support.patterns import planar

LOGO, SUBTITLES = (121, 9, 41, 27), (30, 112, 110, 20)
NEED_A_PATTERN = {"blur_ringing", "colour_bleed"}


def coded(folder, frames, crf=30):
    return read_planes(write_video(folder / "coded.mp4", frames, crf=crf))


def compare(folder, src, pvs, **options):
    files = (write_video(folder / name, frames) for name, frames in (("src.y4m", src), ("pvs.y4m", pvs)))
    return framegauge.compare(*files, **{"metrics": "psnr"} | options)


def codes(result):
    return [warning.code for warning in result.warnings]


def resized(frames, width, height):
    return [planes_of(frame_of(frame).reformat(width, height, interpolation="BICUBIC")) for frame in frames]


def cropped(frames, x, y, width, height):
    def cut(plane, step):
        return plane[y // step : (y + height) // step, x // step : (x + width) // step]

    return [tuple(map(cut, frame, (1, 2, 2))) for frame in frames]


def shifted(frames, dx=-6, dy=4):
    return [tuple(np.roll(p, (-dy // s, -dx // s), (0, 1)) for p, s in zip(f, (1, 2, 2), strict=True)) for f in frames]


def outside(areas, shape=(144, 176)):
    counted = np.ones(shape, bool)
    for x, y, width, height in areas:
        counted[y : y + height, x : x + width] = False
    return counted


def barred(frames):
    bars = zip((24, 12, 12), (16, 128, 128), strict=True)
    pads = [{"pad_width": ((lines, lines), (0, 0)), "constant_values": black} for lines, black in bars]
    return [tuple(np.pad(plane, **pad) for plane, pad in zip(frame, pads, strict=True)) for frame in frames]


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_psnr_is_exactly_that_of_the_other_pixels(tmp_path, backend):
    src, areas = carphone(6), [LOGO, (150, 20, 100, 30), SUBTITLES]  # two overlap, and one passes the edge
    pvs = drawn_over(coded(tmp_path, src), *areas)
    result = compare(tmp_path, src, pvs, ignore=areas, backend=backend)
    counted = outside(areas)
    chroma = counted.reshape(72, 2, 88, 2).all(axis=(1, 3))
    for plane, (name, kept) in enumerate({"y": counted, "cb": chroma, "cr": chroma}.items()):
        errors = [(a[plane].astype(float) - b[plane])[kept] ** 2 for a, b in zip(src, pvs, strict=True)]
        assert result.metrics["psnr"].values[name] == pytest.approx(10 * np.log10(255**2 / np.mean(errors)), abs=1e-9)
    assert result.alignment.ignored == [Area(*SUBTITLES), Area(*LOGO), Area(150, 20, 26, 30)]
    assert result.alignment.ignored_share == pytest.approx(1 - counted.mean())


def test_no_metric_sees_what_either_video_shows_there(tmp_path):
    src = read_planes(BIKES, 4, (320, 176))
    pvs, names = coded(tmp_path, src), {metric.name for metric in all_metrics()} - NEED_A_PATTERN - {"delta_e_itp"}
    options = {"metrics": [*sorted(names), "delta_e_itp:transfer=pq", "vmaf:engine=libvmaf"], "ignore": LOGO}
    plain = compare(tmp_path, src, pvs, **options)
    assert compare(tmp_path, drawn_over(src, LOGO, seed=1), drawn_over(pvs, LOGO), **options) == plain


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_psnr_const_is_the_regression_of_the_other_pixels_and_so_is_constant_alignment(tmp_path, backend):
    src, areas = carphone(6), [LOGO, (150, 20, 100, 30), (0, 0, 40, 1), SUBTITLES]
    pvs = shifted(drawn_over(coded(tmp_path, src)[1:], *areas), 1, -1)
    options = {"metrics": "psnr_const:t=1", "ignore": areas, "backend": backend, "align": "constant"}
    result = compare(tmp_path, drawn_over(src, *areas, seed=1), pvs, **options)

    def fitted(frames):
        kept = outside(areas)[:-2, 2:]
        o = np.array([src[frame + 1][0][:-2, 2:][kept] for frame in frames], float)
        p = np.array([pvs[frame][0][1:-1, 1:-1][kept] for frame in frames], float)
        gain, offset = np.polyfit(p.ravel(), o.ravel(), 1)
        return gain, offset, ((o - gain * p - offset) ** 2).mean(axis=1)

    gain, offset, errors = fitted(range(1, 5))
    expected = {"dx": 1, "dy": -1, "dt": 1, "gain": gain, "offset": offset, "y": 10 * np.log10(255**2 / errors.mean())}
    found = result.metrics["psnr_const"]
    assert {name: found.values[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert found.traces["y"][1:] == pytest.approx(10 * np.log10(255**2 / errors), abs=1e-4)
    assert (result.alignment.gain, result.alignment.offset) == pytest.approx(fitted(range(2, 4))[:2], abs=1e-9)


@pytest.mark.parametrize(("backend", "align"), [("numpy", "none"), ("numba", "auto")])
def test_blockiness_is_that_of_the_pairs_of_other_pixels(tmp_path, backend, align):
    src, areas = carphone(3), [LOGO, (150, 20, 100, 30), (32, 112, 104, 32)]
    pvs = drawn_over(coded(tmp_path, src, 40), *areas)
    result = compare(tmp_path, src, pvs, metrics="blockiness", ignore=areas, backend=backend, align=align)
    on_grid, everywhere = [], []
    for axis in (1, 2):
        o, p = (np.diff(np.where(outside(areas), [y for y, _, _ in it], np.nan), axis=axis) for it in (src, pvs))
        terms = np.moveaxis([abs(p) * (abs(p) > abs(o)), abs(p - o)], axis + 1, 1)
        on_grid.append(terms[:, 7::8].reshape(2, -1))
        everywhere.append(terms.reshape(2, -1))
    expected = np.concatenate([np.nanmean(np.hstack(it), axis=1) for it in (on_grid, everywhere)]) * 255 / 219
    assert [result.metrics["blockiness"].values[name] for name in ("b1", "b2", "b3", "b4")] == pytest.approx(expected)


def test_blur_and_ringing_are_those_of_the_rest_of_an_edge(tmp_path):
    src, area = np.tile([64] * 32 + [192] * 32, (40, 1)), (20, 10, 30, 12)
    pvs, noise = src.copy(), np.random.default_rng(0).integers(0, 256, (2, *src.shape))
    pvs[:, 28:36] += [3, -8, 10, 30, -20, 6, -4, 0]
    planes = np.where(outside([area], src.shape), [src, pvs], noise)
    files = (planar(tmp_path / f"{side}.mkv", y) for side, y in enumerate(planes))
    values = (
        framegauge.compare(*files, metrics="blur_ringing", ignore=area, align="none").metrics["blur_ringing"].values
    )
    assert (values["blur"], values["ringing"]) == pytest.approx(((10 + 30 + 20) / 128, (3 + 8 + 6 + 4) / 128))


@pytest.mark.parametrize("name", sorted(NEED_A_PATTERN))
def test_a_pattern_with_one_side_ignored_scores_as_the_other_side_alone(tmp_path, name):
    rows, columns = np.indices((64, 96))
    colours = np.array([(81, 90, 240), (145, 54, 34), (41, 240, 110), (170, 166, 16)], np.uint8)
    y, cb, cr = np.moveaxis(colours[((rows + columns) // 30 + (rows > 25)) % 4], 2, 0)
    src, area = [(y, cb[::2, ::2], cr[::2, ::2])], (64, 0, 32, 64)
    pvs, options = [tuple(gaussian_filter(plane, 1.2) for plane in src[0])], {"metrics": name, "align": "none"}
    alone = compare(tmp_path, cropped(src, 0, 0, 64, 64), cropped(pvs, 0, 0, 64, 64), **options).metrics[name]
    result = compare(tmp_path, drawn_over(src, area, seed=1), drawn_over(pvs, area), ignore=area, **options)
    assert alone.score > 0.5
    assert result.metrics[name].values == pytest.approx(alone.values)


@pytest.mark.parametrize("shift", [(-6, 4), (1, -1)])
def test_a_models_own_registration_sees_no_overlay_in_a_shifted_picture(tmp_path, shift):
    src, (x, y, *size) = carphone(8), LOGO
    pvs, names = shifted(coded(tmp_path, src), *shift), "psnr_const:x=6:y=4:t=0,pevq,opvq,psytechnics,ntt,yonsei"
    options = {"metrics": names, "align": "native", "ignore": LOGO}
    plain, covered = compare(tmp_path, src, pvs, **options), drawn_over(pvs, (x - shift[0], y - shift[1], *size))
    assert (plain.alignment.dx, plain.alignment.dy) == shift
    assert compare(tmp_path, drawn_over(src, LOGO, seed=1), covered, **options).metrics == plain.metrics


@pytest.mark.parametrize(("area", "shift"), [((61, 41, 30, 20), (3, 1)), ((60, 40, 30, 20), (-3, -1))])
def test_no_chroma_of_an_overlay_is_left_by_an_odd_shift(tmp_path, area, shift):
    src, (x, y, *size), options = carphone(4), area, {"metrics": "psnr,ciede2000", "ignore": area}
    pvs = shifted(coded(tmp_path, src), *shift)
    plain, covered = compare(tmp_path, src, pvs, **options), drawn_over(pvs, (x - shift[0], y - shift[1], *size))
    assert compare(tmp_path, drawn_over(src, area, seed=1), covered, **options).metrics == plain.metrics


@pytest.mark.parametrize(
    ("metric", "cause"),
    [("psnr_const:left=125:top=12:width=8:height=8", "cover the region"), ("blockiness:block=150", "every boundary")],
)
def test_a_metric_that_is_left_nothing_says_so(tmp_path, metric, cause):
    with pytest.raises(framegauge.InputError, match=cause):
        compare(tmp_path, carphone(2), carphone(2), metrics=metric, ignore=(120, 0, 40, 144))


@pytest.mark.parametrize("crf", [24, 36])
def test_six_per_cent_on_a_flat_or_a_busy_part_leave_the_scores_near_those_without_the_overlay(tmp_path, crf):
    src = read_planes(BUNNY, 4, (640, 360))
    pvs, options = coded(tmp_path, src, crf), {"metrics": "vmaf,dmos", "align": "none"}
    plain = compare(tmp_path, src, pvs, **options).scores
    for area in ((470, 8, 158, 88), (150, 130, 158, 88), (128, 290, 384, 36)):  # sky, the rabbit, grass
        scores = compare(tmp_path, src, drawn_over(pvs, area), ignore=area, **options).scores
        assert scores["vmaf"] == pytest.approx(plain["vmaf"], abs=1.5)
        assert scores["dmos"] == pytest.approx(plain["dmos"], abs=0.08)


def test_what_a_renditions_scaling_spreads_of_an_overlay_is_not_scored(tmp_path):
    src, area = read_planes(BUNNY, 3, (640, 360)), (128, 280, 384, 36)
    covered = [(y.copy(), cb, cr) for y, cb, cr in src]
    for y, _, _ in covered:
        y[280:316, 128:512] = 255
    options = {"metrics": "vmaf,dmos", "ignore": area}
    clean, overlaid = (compare(tmp_path, src, resized(it, 214, 120), **options).scores for it in (src, covered))
    assert overlaid == pytest.approx(clean, abs=0.01)


GEOMETRY = {
    "shift": (shifted, {}),
    "crop": (lambda frames: cropped(frames, 24, 16, 280, 140), {}),
    "bars": (barred, {}),
    "rendition": (lambda frames: resized(frames, 240, 132), {}),
    "zoom": (lambda frames: resized(cropped(frames, 16, 8, 288, 160), 320, 176), {}),
    "display": (lambda frames: frames, {"display": "480x264"}),
    "display and shift": (shifted, {"display": "480x264"}),
}


@pytest.mark.parametrize("case", GEOMETRY)
def test_an_area_is_in_the_srcs_pixels_and_so_is_the_warnings(tmp_path, case):
    change, options = GEOMETRY[case]
    src, logo, with_margin = read_planes(BUNNY, 8, (320, 176)), (200, 30, 70, 50), (194, 24, 82, 62)
    pvs = coded(tmp_path, src)
    clean = compare(tmp_path, src, change(pvs), ignore=with_margin, **options)
    covered = change(drawn_over(pvs, logo))
    result = compare(tmp_path, src, covered, ignore=with_margin, **options)
    assert (result.alignment.area, codes(result)) == (clean.alignment.area, codes(clean))
    assert result.scores["psnr"] == pytest.approx(clean.scores["psnr"], abs=1e-3)

    (message,) = (it.message for it in compare(tmp_path, src, covered, **options).warnings if it.code == "overlay")
    found = Area(*map(int, re.fullmatch(r".*one fixed area.* --ignore (\S+)", message)[1].split(",")))
    assert found.share_of(Area(*logo)) == 1
    assert Area(*logo).share_of(found) > 0.6


def test_a_large_changing_overlay_hides_no_freeze_or_drop_and_costs_no_second_round(tmp_path, monkeypatch):
    from framegauge.engine import loop

    rounds, verify = [], loop.verify
    monkeypatch.setattr(loop, "verify", lambda *given: rounds.append(1) or verify(*given))
    src, area = carphone(120)[::3], (0, 0, 176, 60)
    shown = [*range(12), *[11] * 6, *range(18, 27), *range(30, 40)]
    pvs = drawn_over([src[frame] for frame in shown], area)
    result = compare(tmp_path, src, pvs, ignore=area)
    assert (result.alignment.src_frame, result.scores, rounds) == (shown, {"psnr": 100}, [1])


def test_a_zoom_is_found_beside_a_large_overlay(tmp_path):
    src, area = read_planes(BUNNY, 6, (320, 176)), (0, 106, 320, 70)
    pvs = resized(cropped(drawn_over(src, (0, 110, 320, 66)), 16, 8, 288, 160), 320, 176)
    result = compare(tmp_path, src, pvs, ignore=area)
    assert dataclasses.astuple(result.alignment.area) == pytest.approx((16, 8, 288, 160), abs=1)
    assert codes(result) == ["zoomed", "low_picture_coverage"]


def test_subtitles_in_the_srcs_own_bars_leave_it_whole(tmp_path):
    src, area = barred(carphone(6)), (20, 170, 136, 18)
    result = compare(tmp_path, src, drawn_over(src, area), ignore=area)
    assert (result.alignment.area, result.scores, codes(result)) == (Area(0, 0, 176, 192), {"psnr": 100}, [])


def test_an_overlay_does_not_hide_that_a_range_tag_is_wrong(tmp_path):
    src, area = carphone(3), (0, 100, 176, 44)
    pvs = write_video(tmp_path / "pvs.mkv", drawn_over(src, area), tags={"color_range": 2})
    result = framegauge.compare(write_video(tmp_path / "src.y4m", src), pvs, metrics="psnr", ignore=area)
    assert (result.scores, codes(result)) == ({"psnr": 100}, ["range_tags_differ"])


def test_the_warning_names_each_overlay_that_is_not_ignored_yet(tmp_path):
    src = carphone(72)
    pvs = drawn_over(coded(tmp_path, src), LOGO)
    pvs[4:32] = drawn_over(pvs[4:32], SUBTITLES)
    (warning,) = compare(tmp_path, src, pvs).warnings
    first, second = re.findall(r"--ignore (\S+)", warning.message)
    (warning,) = compare(tmp_path, src, pvs, ignore=first).warnings
    (other,) = re.findall(r"--ignore (\S+)", warning.message)
    assert Area(*map(int, other.split(","))).share_of(Area(*SUBTITLES)) == 1
    assert codes(compare(tmp_path, src, pvs, ignore=[first, second])) == []


@pytest.mark.parametrize("crf", [25, 40, 51])
def test_coding_is_no_overlay_even_where_only_one_part_moves(tmp_path, crf):
    moving, still = carphone(24), read_planes(BUNNY, 1, (480, 288))[0]
    inset = [tuple(plane.copy() for plane in still) for _ in moving]
    for frame, small in zip(inset, moving, strict=True):
        for plane, part in zip(frame, small, strict=True):
            plane[: part.shape[0], : part.shape[1]] = part
    for src in (moving, inset):
        assert "overlay" not in codes(compare(tmp_path, src, coded(tmp_path, src, crf)))


def test_a_split_job_ignores_and_warns_as_a_whole_one_does(tmp_path):
    src = write_video(tmp_path / "src.y4m", carphone(16))
    pvs = write_video(tmp_path / "pvs.mp4", drawn_over(carphone(16), LOGO, SUBTITLES), crf=25)
    found = assert_as_unsplit(src, pvs, 2, metrics="psnr,dmos,psytechnics", ignore=LOGO)
    assert "overlay" in [warning["code"] for warning in found.result["warnings"]]


def test_a_fault_in_a_few_frames_is_no_overlay(tmp_path):
    pvs = coded(tmp_path, carphone(24))
    pvs[4:14] = drawn_over(pvs[4:14], LOGO)
    assert "overlay" not in codes(compare(tmp_path, carphone(24), pvs))


@pytest.mark.parametrize("seed", range(20))
def test_any_areas_are_filled_from_the_other_pixels_alone(seed):
    generator = np.random.default_rng(seed)
    areas = [Area(*generator.integers([0, 0, 1, 1], [20, 12, 12, 8]).tolist()) for _ in range(3)]
    areas += [Area(0, 3, 24, 2), Area(20, 0, 4, 16)][: seed % 3]
    planes = np.full((1, 16, 24), 77, np.uint8)
    for area in areas:
        planes[:, area.y : area.y + area.height, area.x : area.x + area.width] = 255
    assert (Patch(tuple(areas), (16, 24), (1, 1)).filled(planes, Backend()) == 77).all()


def test_all_ways_to_write_areas_give_one_record():
    ways = ["5,6,7,8; 1,2,3,4", ["1, 2, 3, 4", "5,6,7,8"], [(5, 6, 7, 8), [1, 2, 3, 4], "1,2,3,4"]]
    ways += [np.arange(1, 9).reshape(2, 4), [Area(1, 2, 3, 4), Area(5, 6, 7, 8)]]
    assert [for_job({"ignore": way}) for way in ways] == [{"ignore": ["1,2,3,4", "5,6,7,8"]}] * len(ways)


@pytest.mark.parametrize(
    ("ignore", "cause"),
    [
        *((bad, "is X,Y,W,H in whole pixels") for bad in ("1,2,3", "1,2,0,4", (-1, 2, 3, 4), (0.1, 0, 1, 1), 7, "")),
        ("176,0,10,10", "lies outside the SRC's 176x144 pixels"),
        (["0,0,100,144", "100,0,76,144"], "leave nothing of the picture"),
        ([(x, 0, 1, 1) for x in range(33)], "at most 32 areas"),
    ],
)
def test_a_bad_area_is_an_error(tmp_path, ignore, cause):
    with pytest.raises(framegauge.InputError, match=cause):
        compare(tmp_path, carphone(2), carphone(2), ignore=ignore)

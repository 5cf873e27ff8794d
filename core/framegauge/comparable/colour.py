"""Decides how the colours of two videos are read, and the depth, range and sampling that they are compared in."""

import functools
import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.preview import Preview
from framegauge.align.geometry.warp import without
from framegauge.comparable.matches import Match, first_match, matching_frames
from framegauge.comparable.trial import Reading, best_fitting
from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.samples import HDR, Samples
from framegauge.video.conversion.convert import Recipe, convert
from framegauge.video.conversion.light import SDR_CURVES, UNADAPTED_P3, are_other_primaries, gamut_area
from framegauge.video.conversion.matrix import LUMA_WEIGHTS
from framegauge.video.files.probe import Video
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas, counted_in
from framegauge_gpu import Array

CLOSER = 0.995
"""The share of the default's error that another reading must stay under. Coding noise is the same in both."""
CLEARLY_CLOSER = 0.9
"""Resampling blurs a little, which alone can lessen an error, so a chroma siting must win by more."""
LEAST_ERROR = 0.1
"""In 8-bit levels. Readings that differ by less are alike."""
WIDER_GAMUT = 1.2
"""In area. P3 has 1.36 times that of BT.709, while the SDR gamuts lie within a tenth of each other."""
THUMBNAIL = 96
"""Pixels a side. Scaling down averages the coding noise out, and leaves an error of colour whole."""
SITING_PATCH = 512
"""Pixels a side. Siting shows only at full resolution, so the cost is bounded by a crop."""
USUAL_SITINGS = ("left", "center", "topleft")

Residual = Callable[[Array, Array], Array]
"""What counts as error between a plane of the SRC and the same plane of the PVS."""


def assumed_samples(video: Video) -> Samples:
    """With no tag, YCbCr is limited and grey is full, as FFmpeg writes them, and chroma is sited as in MPEG."""
    tags, pixels = video.samples, video.pixels
    siting = tags.chroma_siting or ("left" if pixels.chroma_step != (1, 1) else None)
    return replace(tags, range=tags.range or ("full" if pixels.grey else "limited"), chroma_siting=siting)


def examine_colour(src: Preview, pvs: Preview, framing: Framing) -> Reading:
    """Nothing is decoded or compared where the tags leave no doubt."""
    videos = src.video, pvs.video
    _dynamic_ranges(*videos)  # a pair that is refused is not worth a search

    def settle(readings: list[Reading], residual: Residual, sample: Iterable[Match] | None = None) -> Reading:
        error = _error(videos, framing, src.ignored, residual, functools.partial(_thumbnail_layout, videos, readings))
        return best_fitting(readings, matching_frames(src, pvs, framing) if sample is None else sample, error, CLOSER)

    reading = Reading(*map(assumed_samples, videos))
    if reading.src.range != reading.pvs.range and "rgb" not in (reading.src.matrix, reading.pvs.matrix):
        first = itertools.islice(matching_frames(src, pvs, framing), 1)
        reading = settle([reading, _with(reading, "pvs", range=reading.src.range)], _between_sorted, first)
    readings = [each for it in _matrices(videos, reading) for each in _transfers_and_primaries(it)]
    only_matrices = all(each.matrix != "ictcp" for each in reading) and len(_transfers_and_primaries(reading)) == 1
    reading = settle(readings, _beyond_levels if only_matrices else np.subtract)
    return _with_siting(src, pvs, framing, reading)


def common_layout(src: Video, pvs: Video, measured: Area, reading: Reading) -> Layout:
    """The SRC's colours, unless it is ICtCp, or the PVS has a wider gamut, into which nothing is clipped."""
    videos = (src, pvs)
    coloured = [side for side in zip(videos, reading, strict=True) if not (side[0].pixels.rgb or side[0].pixels.grey)]
    step = min((video.pixels.chroma_step for video, _ in coloured), default=(1, 1))
    siting = next((samples.chroma_siting for video, samples in coloured if video.pixels.chroma_step == step), None)
    kept, other = reading[::-1] if _keeps_pvs_colours(reading) else reading
    matrices = [it.matrix for it in (kept, other) if it.matrix in LUMA_WEIGHTS]
    matrices += ["bt2020"] * ("ictcp" in (kept.matrix, other.matrix))
    curves = [it.transfer for it in reading if it.transfer not in (None, "linear")]
    return Layout(
        width=measured.width,
        height=measured.height,
        depth=max(video.pixels.depth for video in videos),
        chroma_step=step,
        full_range=kept.full_range and kept.matrix != "rgb" and not src.is_rgb_or_tiled,
        matrix=next(filter(None, matrices), "bt601"),
        matrix_is_default=not matrices and "rgb" not in (kept.matrix, other.matrix),
        transfer=src.dynamic_range or pvs.dynamic_range,
        primaries=kept.primaries,
        curve=next(filter(None, curves), "bt709"),
        chroma_siting=siting,
        pvs_depth=pvs.pixels.depth if pvs.pixels.depth < src.pixels.depth else None,
    )


def colour_notices(src: Video, pvs: Video, reading: Reading) -> list[Notice]:
    notices = [*_hdr_notices(src, pvs), *_hdr_tag_notices(src, pvs, reading)]
    stored = "pixels were compared as stored"
    if are_other_primaries(reading.src.primaries, reading.pvs.primaries):
        kept = reading[_keeps_pvs_colours(reading)].primaries
        message = f"the PVS was converted from {reading.src.primaries} primaries to {reading.pvs.primaries}"
        notices.append(Notice("primaries_converted", f"{message}; both were compared in {kept}"))
    elif src.dynamic_range not in HDR and are_other_primaries(src.samples.primaries, pvs.samples.primaries):
        message = f"the SRC's primaries are tagged {src.samples.primaries} and the PVS's {pvs.samples.primaries}"
        notices.append(Notice("primaries_tags_differ", f"{message}, but the pictures show no conversion; {stored}"))
    if reading.pvs.range != assumed_samples(pvs).range:
        tags = [video.samples.range or "untagged" for video in (src, pvs)]
        message = f"the SRC's range is {tags[0]} and the PVS's {tags[1]}, but their levels agree"
        notices.append(Notice("range_tags_differ", f"{message}; {stored}"))
    if src.samples.transfer not in HDR and pvs.samples.matrix not in (None, reading.pvs.matrix):
        message = f"the SRC is tagged {src.samples.matrix} and the PVS {pvs.samples.matrix}"
        notices.append(Notice("matrix_tags_differ", f"{message}, but the pictures show no conversion; {stored}"))
    return notices


def _with(reading: Reading, side: str, **changes: Any) -> Reading:
    return reading._replace(**{side: replace(getattr(reading, side), **changes)})


def _keeps_pvs_colours(reading: Reading) -> bool:
    src, pvs = reading
    if src.primaries and pvs.primaries and are_other_primaries(src.primaries, pvs.primaries):
        return gamut_area(pvs.primaries) > WIDER_GAMUT * gamut_area(src.primaries)
    return src.matrix == "ictcp" != pvs.matrix


def _matrices(videos: tuple[Video, Video], reading: Reading) -> list[Reading]:
    """The readings of the matrices that are worth a try, with the default first. So for the functions below."""
    tags = {reading.src.matrix, reading.pvs.matrix}
    if len(tags) == 1 or any(video.pixels.grey for video in videos):
        return [reading]
    untagged = "src" if reading.src.matrix is None else "pvs"
    if tags == {"rgb", None}:
        return [_with(reading, untagged, matrix=matrix) for matrix in LUMA_WEIGHTS]
    if tags == {"ictcp", None}:
        return [_with(reading, untagged, matrix=matrix) for matrix in ("ictcp", "bt2020")]
    if tags & {"rgb", None}:
        return [reading]
    as_stored = _with(reading, "pvs", matrix=reading.src.matrix)
    return [reading, as_stored] if "ictcp" in tags else [as_stored, reading]


def _transfers_and_primaries(reading: Reading) -> list[Reading]:
    src, pvs = reading
    as_stored = [_with(reading, "pvs", primaries=src.primaries)] if None not in (src.primaries, pvs.primaries) else []
    other_primaries = are_other_primaries(src.primaries, pvs.primaries)
    if (src.transfer == "linear") != (pvs.transfer == "linear"):
        linear, coded = ("src", "pvs") if src.transfer == "linear" else ("pvs", "src")
        curves = [getattr(reading, coded).transfer or "bt709", *SDR_CURVES]
        starts = [*as_stored, reading] if other_primaries else [reading]
        readings = [_with(base, coded, transfer=curve) for base in starts for curve in curves]
        return [*readings, _with(starts[0], linear, transfer=curves[0])]  # FFmpeg writes EXR as it gets it
    tagged = src.transfer or pvs.transfer or "bt709"
    if not (other_primaries or (tagged == "HLG" and "ictcp" in (src.matrix, pvs.matrix))):
        return [reading]
    curves = {"PQ": ["PQ"], "HLG": ["HLG", "HLG-1.2"], "linear": ["linear"]}.get(tagged, [tagged, *SDR_CURVES])
    unadapted = Reading(*(replace(it, primaries=UNADAPTED_P3) if it.primaries == "DCI-P3" else it for it in reading))
    bases = (reading, unadapted)
    return [*as_stored, *(Reading(*(replace(it, transfer=curve) for it in base)) for base in bases for curve in curves)]


def _with_siting(src: Preview, pvs: Preview, framing: Framing, reading: Reading) -> Reading:
    """Converters often move chroma and keep its tag, or the reverse. Mostly the first frames alone are asked."""
    videos = src.video, pvs.video
    steps = [video.pixels.chroma_step for video in videos]
    tags = {video.samples.chroma_siting for video in videos}
    if any(video.pixels.grey for video in videos):
        return reading
    sample = first_match(src, pvs, framing)
    if steps[0] != steps[1]:
        coarser = "src" if steps[0] > steps[1] else "pvs"
        readings = [reading, *(_with(reading, coarser, chroma_siting=siting) for siting in USUAL_SITINGS)]
    elif None in tags or len(tags) == 1:
        siting = next(filter(None, tags), reading.src.chroma_siting)
        return Reading(*(replace(samples, chroma_siting=siting) for samples in reading))
    else:
        readings = [_with(reading, "pvs", chroma_siting=reading.src.chroma_siting), reading]
        if "center" not in tags:  # which Y4M states where it knows no better
            sample = matching_frames(src, pvs, framing)
    patch = _patch(framing)
    error = _error(
        videos, patch, src.ignored, np.subtract, functools.partial(common_layout, *videos, patch.src), planes=(1, 2)
    )
    return best_fitting(readings, sample, error, CLEARLY_CLOSER)


def _patch(framing: Framing) -> Framing:
    """The middle of a large picture, where that can be cut from both sides alike."""
    src, pvs = framing.src, framing.pvs
    if (src.width, src.height) != (pvs.width, pvs.height):
        return framing
    x, y = (max(side - SITING_PATCH, 0) // 4 * 2 for side in (src.width, src.height))
    src, pvs = (Area(it.x + x, it.y + y, it.width - 2 * x, it.height - 2 * y) for it in (src, pvs))
    return replace(framing, src=src, pvs=pvs)


def _thumbnail_layout(videos: tuple[Video, Video], readings: list[Reading], reading: Reading) -> Layout:
    """In the same colours for all `readings`, so that their errors compare."""
    widest = next((it for it in readings if are_other_primaries(it.src.primaries, it.pvs.primaries)), readings[0])
    fixed, own = (common_layout(*videos, Area(0, 0, THUMBNAIL, THUMBNAIL), it) for it in (widest, reading))
    primaries = fixed.primaries if are_other_primaries(own.primaries, fixed.primaries) else own.primaries
    return replace(fixed, depth=16, chroma_step=(1, 1), full_range=False, curve=own.curve, primaries=primaries)


def _error(
    videos: tuple[Video, Video],
    framing: Framing,
    ignored: Areas,
    residual: Residual,
    layout_of: Callable[[Reading], Layout],
    planes: tuple[int, ...] = (0, 1, 2),
) -> Callable[[Reading, Match], float]:
    """The mean square, in 8-bit levels, that is left once a reading's conversions are made."""

    def error(reading: Reading, match: Match) -> float:
        layout = layout_of(reading)
        src, pvs = (
            next(convert([frame], Recipe.of(video, layout, samples, crop)))
            for video, frame, samples, crop in zip(videos, match, reading, (framing.src, framing.pvs), strict=True)
        )
        level = 1 << (layout.depth - 8)
        counted = {n: counted_in(ignored, framing.src, src[n].shape) for n in planes}
        squares = (
            np.square(residual(src[n][kept] / level, pvs[n][kept] / level)).mean() for n, kept in counted.items()
        )
        return float(sum(squares)) + LEAST_ERROR**2

    return error


def _between_sorted(src: Array, pvs: Array) -> Array:
    """Of the levels alone, wherever in the picture they are."""
    difference: Array = np.sort(pvs) - np.sort(src)
    return difference


def _beyond_levels(src: Array, pvs: Array) -> Array:
    """Less what another brightness, contrast or saturation would give."""
    return without(np.stack([np.ones_like(src), src - src.mean()]), (pvs - src)[np.newaxis])


def _dynamic_ranges(src: Video, pvs: Video) -> list[str | None]:
    # A file with no tag may well be HDR that has lost it, as raw video has, unless it has also come down to 8 bits.
    deepest = max(src.pixels.depth, pvs.pixels.depth)
    kinds = [video.dynamic_range or ("SDR" if video.pixels.depth == 8 < deepest else None) for video in (src, pvs)]
    if None not in kinds and kinds[0] != kinds[1]:
        names = [
            "linear light" if it.samples.transfer == "linear" else kind
            for it, kind in zip((src, pvs), kinds, strict=True)
        ]
        raise InputError(
            f"the SRC is {names[0]} and the PVS is {names[1]}; "
            "HDR can be compared only with HDR of the same transfer function"
        )
    return kinds


def _hdr_notices(src: Video, pvs: Video) -> list[Notice]:
    kinds = _dynamic_ranges(src, pvs)
    hdr = next((kind for kind in kinds if kind in HDR), None)
    if hdr is None:
        return []
    message = f"the video is HDR ({hdr}); all metrics but delta_e_itp are made for SDR, and score its code values"
    if None in kinds:
        message += f"; the {'SRC' if kinds[0] is None else 'PVS'} has no transfer tag and was taken to be {hdr} too"
    return [Notice("hdr", message)]


def _hdr_tag_notices(src: Video, pvs: Video, reading: Reading) -> list[Notice]:
    """A player goes by the tags, which no score sees."""
    had, has = src.samples, pvs.samples
    if had.transfer not in HDR:
        return []
    tags = {
        "transfer": (had.transfer, has.transfer),
        "primaries": (had.primaries, has.primaries),
        "matrix": (had.matrix and not src.pixels.rgb, pvs.has_matrix_tag),
    }
    lost = [name for name, (before, after) in tags.items() if before and not after and pvs.can_be_tagged]
    faults = [f"has no tag for its {' or '.join(lost)}"] if lost else []
    converted = are_other_primaries(reading.src.primaries, reading.pvs.primaries)
    if had.primaries and has.primaries and had.primaries != has.primaries and not converted:
        faults.append(f"is tagged with {has.primaries} primaries for the SRC's {had.primaries}, with no conversion")
    if has.matrix not in (None, reading.pvs.matrix):
        faults.append(f"is tagged {has.matrix} for the SRC's {had.matrix}, with no conversion")
    if not faults:
        return []
    message = f"the SRC is HDR ({had.transfer}), but the PVS {', and '.join(faults)}"
    return [Notice("hdr_tags_differ", f"{message}; it plays with wrong colours, whatever its scores")]

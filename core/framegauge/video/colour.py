"""Decides the depth, range, matrix and chroma sampling in which two videos are compared."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.frames import Layout
from framegauge.video.matches import matching_frames, thumbnail
from framegauge.video.matrix import changes, from_rgb
from framegauge.video.placements import Framing
from framegauge.video.preview import Preview
from framegauge.video.primaries import CHROMATICITIES, in_primaries
from framegauge.video.probe import Video
from framegauge.video.warp import without
from framegauge_gpu import Array

HDR = ("PQ", "HLG")
CLEAR_CHANGE, LEAST_CHANGE = 0.1, 0.1
"""One pair settles it if a conversion would change it by this share of its error, and by this many levels."""
RANGE_NAMES = {False: "limited", True: "full", None: "untagged"}


@dataclass(frozen=True)
class ColourFindings:
    """What the pictures show where the tags differ. All are false where they don't."""

    same_levels: bool
    matrix_converted: bool
    primaries_converted: bool


@dataclass(frozen=True)
class ColourPlan:
    layout: Layout
    src_full_range: bool
    """How to read the SRC's levels."""
    pvs_full_range: bool
    pvs_matrix: str | None
    """Where it is to be converted to the SRC's."""
    warnings: list[Notice]


def examine_colour(src: Preview, pvs: Preview, framing: Framing) -> ColourFindings:
    videos = (src.video, pvs.video)
    _transfers(*videos)  # a pair that is refused is not worth a search
    src_full, pvs_full = map(assumed_full_range, videos)
    ranges_differ = src_full != pvs_full and not any(video.pixels.rgb for video in videos)
    same_levels = ranges_differ and _levels_agree_as_stored(src, pvs, framing)
    ranges = src_full, src_full if same_levels else pvs_full

    def pictures() -> Iterator[tuple[Array, ...]]:
        return (tuple(map(_in_full_range, pair, ranges)) for pair in _matching_thumbnails(src, pvs, framing))

    matrices = _matrices(videos)
    new_matrix = len(set(matrices)) > 1 and _was_converted(_matrix_effects(pictures(), *matrices))
    new_primaries = _primaries_differ(*videos) and _was_converted(_primaries_effects(pictures(), *videos, new_matrix))
    return ColourFindings(same_levels, new_matrix, new_primaries)


def plan_colour(src: Video, pvs: Video, measured: Area, found: ColourFindings) -> ColourPlan:
    videos = (src, pvs)
    warnings = [*_transfer_notices(src, pvs), *_hdr_tag_notices(src, pvs, found)]
    coded = [video for video in videos if not video.pixels.rgb]
    coloured = [video for video in coded if not video.pixels.grey]
    matrices = _matrices(videos)
    src_full, pvs_full = map(assumed_full_range, videos)
    if found.same_levels:
        tags = [RANGE_NAMES[video.full_range] for video in videos]
        message = f"the SRC's range is {tags[0]} and the PVS's {tags[1]}, but their levels agree"
        warnings.append(Notice("range_tags_differ", f"{message}; pixels were compared as stored"))
        pvs_full = src_full
    pvs_matrix = matrices[1] if len(set(matrices)) > 1 else None
    if pvs_matrix and not found.matrix_converted:
        message = f"the SRC is tagged {matrices[0]} and the PVS {pvs_matrix}, but the pictures show no conversion"
        warnings.append(Notice("matrix_tags_differ", f"{message}; pixels were compared as stored"))
        pvs_matrix = None
    layout = Layout(
        width=measured.width,
        height=measured.height,
        depth=max(video.pixels.depth for video in videos),
        chroma_step=min((video.pixels.chroma_step for video in coloured), default=(1, 1)),
        full_range=src_full and not src.is_rgb_or_tiled,
        matrix=matrices[0] if matrices else "bt601",
        matrix_is_default=not matrices and len(coded) == 2,
        transfer=src.transfer or pvs.transfer,
        pvs_depth=pvs.pixels.depth if pvs.pixels.depth < src.pixels.depth else None,
    )
    return ColourPlan(layout, src_full, pvs_full, pvs_matrix, warnings)


def assumed_full_range(video: Video) -> bool:
    """With no tag, YCbCr is limited and grey is full, as FFmpeg writes them."""
    if video.pixels.rgb:
        return True
    return video.pixels.grey if video.full_range is None else video.full_range


def _levels_agree_as_stored(src: Preview, pvs: Preview, framing: Framing) -> bool:
    """Whether matching frames are closer unconverted, as when a tag was lost or set wrongly."""
    for src_planes, pvs_planes in _matching_thumbnails(src, pvs, framing):
        full, limited = (np.sort(planes[0]) for planes in (src_planes, pvs_planes))
        if not assumed_full_range(src.video):
            full, limited = limited, full
        return bool(np.abs(full - limited).mean() < np.abs(full * 219 / 255 + 16 - limited).mean())
    return False


def _matrices(videos: Iterable[Video]) -> list[str]:
    return [video.matrix for video in videos if video.matrix and not (video.pixels.rgb or video.pixels.grey)]


def _primaries_differ(src: Video, pvs: Video) -> bool:
    return src.transfer in HDR and None not in (src.primaries, pvs.primaries) and src.primaries != pvs.primaries


def _was_converted(effects: Iterable[Array]) -> bool:
    """Whether the PVS differs from the SRC more nearly by what a conversion adds than by nothing.

    Each of `effects` has what it would add to one picture, and the PVS's error there.
    """
    found = expected = 0.0
    for change, error in effects:
        found, expected = found + change @ error, expected + change @ change
        if change @ change > CLEAR_CHANGE * (error @ error) + len(change) * LEAST_CHANGE**2:
            break
    return bool(found > expected / 2)


def _matrix_effects(pictures: Iterable[tuple[Array, ...]], before: str, after: str) -> Iterator[Array]:
    for src, pvs in pictures:
        yield np.hstack(list(map(_unexplained, src, pvs, changes(before, after, True) @ src[1:])))


def _primaries_effects(
    pictures: Iterable[tuple[Array, ...]], src: Video, pvs: Video, matrix_converted: bool
) -> Iterator[Array]:
    """None for primaries that are not known."""
    assert src.transfer and src.primaries and pvs.primaries
    src_matrix, pvs_matrix = ("bt601" if video.pixels.rgb else video.matrix or "bt2020" for video in (src, pvs))
    if not (matrix_converted or src.pixels.rgb or pvs.pixels.rgb):
        pvs_matrix = src_matrix
    for src_planes, pvs_planes in pictures if {src.primaries, pvs.primaries} <= CHROMATICITIES.keys() else ():
        rgb = np.linalg.solve(from_rgb(src_matrix), src_planes)
        converted = 255 * in_primaries(rgb / 255, src.transfer, src.primaries, pvs.primaries)
        # In chroma alone, since a colour that is clipped would outweigh all others in RGB.
        as_is, as_converted = (from_rgb(pvs_matrix)[1:] @ each for each in (rgb, converted))
        yield np.stack([as_converted - as_is, pvs_planes[1:] - as_is]).reshape(2, -1)


def _unexplained(src: Array, pvs: Array, change: Array) -> Array:
    """`change` and the PVS's error in one plane, less what another brightness, contrast or saturation would give."""
    return without(np.stack([np.ones_like(src), src]), np.stack([change, pvs - src]))


def _in_full_range(planes: Array, full_range: bool) -> Array:
    """With chroma about 0."""
    zeros, spans = np.array([[0, 128, 128], [255] * 3] if full_range else [[16, 128, 128], [219, 224, 224]])[..., None]
    stretched: Array = (planes - zeros) * 255 / spans
    return stretched


def _matching_thumbnails(src: Preview, pvs: Preview, framing: Framing) -> Iterator[tuple[Array, Array]]:
    """Y, Cb and Cr (rows) of frames that show the same picture."""
    for src_frame, pvs_frame in matching_frames(src, pvs, framing):
        yield thumbnail(src_frame, framing.src), thumbnail(pvs_frame, framing.pvs)


def _transfers(src: Video, pvs: Video) -> list[str | None]:
    # A file with no tag may well be HDR that has lost it, as raw video has, unless it has also come down to 8 bits.
    deepest = max(src.pixels.depth, pvs.pixels.depth)
    kinds = [video.transfer or ("SDR" if video.pixels.depth == 8 < deepest else None) for video in (src, pvs)]
    if None not in kinds and kinds[0] != kinds[1]:
        raise InputError(
            f"the SRC is {kinds[0]} and the PVS is {kinds[1]}; "
            "HDR can be compared only with HDR of the same transfer function"
        )
    return kinds


def _transfer_notices(src: Video, pvs: Video) -> list[Notice]:
    kinds = _transfers(src, pvs)
    hdr = next((kind for kind in kinds if kind in HDR), None)
    if hdr is None:
        return []
    message = f"the video is HDR ({hdr}); all metrics but delta_e_itp are made for SDR, and score its code values"
    if None in kinds:
        message += f"; the {'SRC' if kinds[0] is None else 'PVS'} has no transfer tag and was taken to be {hdr} too"
    return [Notice("hdr", message)]


def _hdr_tag_notices(src: Video, pvs: Video, found: ColourFindings) -> list[Notice]:
    """A player goes by the tags, which no score sees."""
    if src.transfer not in HDR:
        return []
    tags = {
        "transfer": (src.transfer, pvs.transfer),
        "primaries": (src.primaries, pvs.primaries),
        "matrix": (src.matrix and not src.pixels.rgb, pvs.has_matrix_tag),
    }
    lost = [name for name, (had, has) in tags.items() if had and not has and pvs.can_be_tagged]
    notices, faults = [], [f"has no tag for its {' or '.join(lost)}"] if lost else []
    if found.primaries_converted:
        message = f"the PVS was converted from {src.primaries} primaries to {pvs.primaries}"
        notices.append(Notice("primaries_converted", f"{message}, and the scores count that as error"))
    elif _primaries_differ(src, pvs):
        faults.append(f"is tagged with {pvs.primaries} primaries for the SRC's {src.primaries}, with no conversion")
    if faults:
        message = f"the SRC is HDR ({src.transfer}), but the PVS {', and '.join(faults)}"
        notices.append(Notice("hdr_tags_differ", f"{message}; it plays with wrong colours, whatever its scores"))
    return notices

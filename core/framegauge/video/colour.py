"""Decides the depth, range, matrix and chroma sampling in which two videos are compared."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.convert import scaled_area
from framegauge.video.frames import Frame, Layout
from framegauge.video.matrix import changes
from framegauge.video.placements import Framing
from framegauge.video.preview import THUMBNAIL, Preview, is_blank, likeness, resized, unit_vector
from framegauge.video.probe import Video
from framegauge.video.warp import without
from framegauge_gpu import Array

SAME_PICTURE = 0.95
MATCHES = 4
CLEAR_CHANGE, LEAST_CHANGE = 0.1, 0.1
"""One pair settles the matrix if a conversion would change it by this share of its error, and by this many levels."""
RANGE_NAMES = {False: "limited", True: "full", None: "untagged"}


@dataclass(frozen=True)
class ColourPlan:
    layout: Layout
    src_full_range: bool
    """How to read the SRC's levels."""
    pvs_full_range: bool
    pvs_matrix: str | None
    """Where it is to be converted to the SRC's."""
    warnings: list[Notice]


def plan_colour(src: Preview, pvs: Preview, framing: Framing) -> ColourPlan:
    videos = (src.video, pvs.video)
    warnings = _transfer_notices(*videos)
    coded = [video for video in videos if not video.pixels.rgb]
    coloured = [video for video in coded if not video.pixels.grey]
    matrices = [video.matrix for video in coloured if video.matrix]
    src_full, pvs_full = map(assumed_full_range, videos)
    if len(coded) == 2 and src_full != pvs_full and _levels_agree_as_stored(src, pvs, framing):
        tags = [RANGE_NAMES[video.full_range] for video in videos]
        message = f"the SRC's range is {tags[0]} and the PVS's {tags[1]}, but their levels agree"
        warnings.append(Notice("range_tags_differ", f"{message}; pixels were compared as stored"))
        pvs_full = src_full
    pvs_matrix = matrices[1] if len(set(matrices)) > 1 else None
    if pvs_matrix and not _matrix_was_converted(src, pvs, framing, (src_full, pvs_full)):
        message = f"the SRC is tagged {matrices[0]} and the PVS {pvs_matrix}, but the pictures show no conversion"
        warnings.append(Notice("matrix_tags_differ", f"{message}; pixels were compared as stored"))
        pvs_matrix = None
    layout = Layout(
        width=framing.src.width,
        height=framing.src.height,
        depth=max(video.pixels.depth for video in videos),
        chroma_step=min((video.pixels.chroma_step for video in coloured), default=(1, 1)),
        full_range=src_full and not src.video.is_rgb_or_tiled,
        matrix=matrices[0] if matrices else "bt601",
        matrix_is_default=not matrices and len(coded) == 2,
        transfer=src.video.transfer or pvs.video.transfer,
        pvs_depth=pvs.video.pixels.depth if pvs.video.pixels.depth < src.video.pixels.depth else None,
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


def _matrix_was_converted(src: Preview, pvs: Preview, framing: Framing, ranges: tuple[bool, bool]) -> bool:
    """Whether the PVS differs from the SRC more nearly by what the conversion adds than by nothing."""
    assert src.video.matrix and pvs.video.matrix
    table, votes = changes(src.video.matrix, pvs.video.matrix, True), []
    for thumbnails in _matching_thumbnails(src, pvs, framing):
        src_planes, pvs_planes = map(_in_full_range, thumbnails, ranges)
        change, error = np.hstack(list(map(_unexplained, src_planes, pvs_planes, table @ src_planes[1:])))
        votes.append((change @ error, change @ change))
        if change @ change > CLEAR_CHANGE * (error @ error) + len(change) * LEAST_CHANGE**2:
            break
    found, expected = np.sum(votes, axis=0) if votes else (0, 0)
    return bool(found > expected / 2)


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
    for frames in _likely_matches(src, pvs, framing):
        src_planes, pvs_planes = map(_thumbnail, frames, (framing.src, framing.pvs))
        if unit_vector(src_planes[0]) @ unit_vector(pvs_planes[0]) > SAME_PICTURE:
            yield src_planes, pvs_planes


def _thumbnail(frame: Frame, area: Area) -> Array:
    size = frame.y.shape[::-1]
    parts = (resized(plane, scaled_area(area, size, plane.shape[::-1]), (THUMBNAIL, THUMBNAIL)) for plane in frame)
    return np.array([part.ravel() for part in parts], float)


def _likely_matches(src: Preview, pvs: Preview, framing: Framing) -> Iterator[tuple[Frame, Frame]]:
    """The first frames, which cost no decoding; then the closest of the openings, and of the whole videos."""
    if not (is_blank(src.first.y) or is_blank(pvs.first.y)):
        yield src.first, pvs.first
    yield from _closest(src, pvs, framing)
    if (src.throughout, pvs.throughout) != (src, pvs):
        yield from _closest(src.throughout, pvs.throughout, framing)


def _closest(src: Preview, pvs: Preview, framing: Framing) -> Iterator[tuple[Frame, Frame]]:
    if src.samples and pvs.samples:
        table = likeness(src, framing.src, pvs, framing.pvs)
        rows = np.argsort(-table.max(axis=1), kind="stable")[:MATCHES].tolist()
        numbers = {pvs.sample_numbers[row]: int(table[row].argmax()) for row in rows}
        src_frames, pvs_frames = src.frames(set(numbers.values())), pvs.frames(numbers)
        yield from ((src_frames[match], pvs_frames[number]) for number, match in numbers.items())


def _transfer_notices(src: Video, pvs: Video) -> list[Notice]:
    # A file with no tag may well be HDR that has lost it, as raw video has, unless it has also come down to 8 bits.
    deepest = max(src.pixels.depth, pvs.pixels.depth)
    kinds = [video.transfer or ("SDR" if video.pixels.depth == 8 < deepest else None) for video in (src, pvs)]
    if None not in kinds and kinds[0] != kinds[1]:
        raise InputError(
            f"the SRC is {kinds[0]} and the PVS is {kinds[1]}; "
            "HDR can be compared only with HDR of the same transfer function"
        )
    hdr = next((kind for kind in kinds if kind in ("PQ", "HLG")), None)
    if hdr is None:
        return []
    message = f"the video is HDR ({hdr}); all metrics but delta_e_itp are made for SDR, and score its code values"
    if None in kinds:
        message += f"; the {'SRC' if kinds[0] is None else 'PVS'} has no transfer tag and was taken to be {hdr} too"
    return [Notice("hdr", message)]

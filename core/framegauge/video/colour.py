"""Decides the depth, range, matrix and chroma sampling in which two videos are compared."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.errors import InputError
from framegauge.result import Notice
from framegauge.video.frames import Layout
from framegauge.video.placements import Framing
from framegauge.video.preview import THUMBNAIL, Preview, closest_frames, resized, unit_vector
from framegauge.video.probe import Video
from framegauge_gpu import Array

SAME_PICTURE = 0.95
RANGE_NAMES = {False: "limited", True: "full", None: "untagged"}


@dataclass(frozen=True)
class ColourPlan:
    layout: Layout
    src_full_range: bool
    """How to read the SRC's levels."""
    pvs_full_range: bool
    warnings: list[Notice]


def plan_colour(src: Preview, pvs: Preview, framing: Framing) -> ColourPlan:
    videos = (src.video, pvs.video)
    warnings = _transfer_notices(*videos)
    coded = [video for video in videos if not video.pixels.rgb]
    coloured = [video for video in coded if not video.pixels.grey]
    matrices = [video.matrix for video in coloured if video.matrix]
    if len(set(matrices)) > 1:
        message = f"the SRC is tagged {matrices[0]} and the PVS {matrices[1]}; pixels were compared as stored"
        warnings.append(Notice("matrix_tags_differ", message))
    src_full, pvs_full = map(assumed_full_range, videos)
    if len(coded) == 2 and src_full != pvs_full and _levels_agree_as_stored(src, pvs, framing):
        tags = [RANGE_NAMES[video.full_range] for video in videos]
        message = f"the SRC's range is {tags[0]} and the PVS's {tags[1]}, but their levels agree"
        warnings.append(Notice("range_tags_differ", f"{message}; pixels were compared as stored"))
        pvs_full = src_full
    layout = Layout(
        width=framing.src.width,
        height=framing.src.height,
        depth=max(video.pixels.depth for video in videos),
        chroma_step=min((video.pixels.chroma_step for video in coloured), default=(1, 1)),
        full_range=assumed_full_range(coded[0]) if coded else False,
        matrix=matrices[0] if matrices else "bt601",
        transfer=src.video.transfer or pvs.video.transfer,
    )
    return ColourPlan(layout, src_full, pvs_full, warnings)


def assumed_full_range(video: Video) -> bool:
    """With no tag, YCbCr is limited and grey is full, as FFmpeg writes them."""
    if video.pixels.rgb:
        return True
    return video.pixels.grey if video.full_range is None else video.full_range


def _levels_agree_as_stored(src: Preview, pvs: Preview, framing: Framing) -> bool:
    """Whether matching frames are closer unconverted, as when a tag was lost or set wrongly."""
    size = THUMBNAIL, THUMBNAIL
    for src_luma, pvs_luma in _likely_matches(src, pvs, framing):
        full, limited = resized(src_luma, framing.src, size), resized(pvs_luma, framing.pvs, size)
        if not assumed_full_range(src.video):
            full, limited = limited, full
        if unit_vector(full) @ unit_vector(limited) > SAME_PICTURE:
            levels, other = np.sort(full, axis=None).astype(float), np.sort(limited, axis=None)
            return bool(np.abs(levels - other).mean() < np.abs(levels * 219 / 255 + 16 - other).mean())
    return False


def _likely_matches(src: Preview, pvs: Preview, framing: Framing) -> Iterator[tuple[Array, Array]]:
    """The first frames, which cost no decoding, and then the closest."""
    if src.first and pvs.first:
        yield src.first.y, pvs.first.y
    if src.samples and pvs.samples:
        number, pvs_luma = closest_frames(src, framing.src, pvs, framing.pvs)
        yield src.lumas([number])[number], pvs_luma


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
    message = f"the video is HDR ({hdr}) and was scored on its code values, but the models are made for SDR"
    if None in kinds:
        message += f"; the {'SRC' if kinds[0] is None else 'PVS'} has no transfer tag and was taken to be {hdr} too"
    return [Notice("hdr", message)]

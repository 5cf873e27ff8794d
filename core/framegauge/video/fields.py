"""Tells what was done to a video's fields: deinterlaced, inverse-telecined, or only flagged otherwise."""

import math
from contextlib import closing
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from framegauge.result import Area, Notice
from framegauge.video.convert import Recipe, convert
from framegauge.video.decode import DecodeLog, decode
from framegauge.video.frames import Layout
from framegauge.video.matches import SAME_PICTURE, matching_frames
from framegauge.video.orientation import Orientation
from framegauge.video.placements import Framing
from framegauge.video.preview import THUMBNAIL, Preview, likeness, resized, unit_vector
from framegauge.video.probe import Video
from framegauge.video.telecine import FILM_RATE, pulldown_order
from framegauge_gpu import Array

CLEARLY_CLOSER = 0.7
SAME_RATE = 0.005
FIELD_RATE = 1.5
"""A video with this many times the other's frame rate has a frame for each field."""
MOVING = 1.0
"""Levels, root mean square, by which a thumbnail changes from field to field where the picture clearly moves."""
SAME_MOTION = 0.6
"""The correlation of two such changes. Those that share only one field reach up to a half."""
VOTES = 4
"""Pairs of frames. One may hold a cut, or be the first, which no delay can change."""


@dataclass(frozen=True)
class FieldFindings:
    pulldown: str | None = None
    """The field order of a telecine that is to be undone."""
    same_fields: bool = False
    """Only one video is flagged as interlaced, but both hold the same fields."""
    reversed_fields: bool = False
    """Both are interlaced, and the PVS plays each frame's fields in the other order."""


def examine_fields(src: Preview, pvs: Preview, framing: Framing, rate_ratio: float) -> FieldFindings:
    """Of a pair with no pulldown to undo. `rate_ratio` is the PVS's frame rate over the SRC's."""
    if src.video.interlaced and pvs.video.interlaced:
        flags_differ = src.video.first_field != pvs.video.first_field
        return FieldFindings(reversed_fields=flags_differ and not _fields_were_reordered(src, pvs, framing))
    if _alone_interlaced(src.video, pvs.video) and rate_ratio <= FIELD_RATE:
        return FieldFindings(same_fields=_holds_the_same_fields(src, framing.src, pvs, framing.pvs))
    if _alone_interlaced(pvs.video, src.video) and 1 / rate_ratio <= FIELD_RATE:
        return FieldFindings(same_fields=_holds_the_same_fields(pvs, framing.pvs, src, framing.src))
    return FieldFindings()


def plan_fields(
    role: str, video: Video, other: Video, rate_ratio: float, found: FieldFindings
) -> tuple[str | None, list[Notice]]:
    """How to deinterlace one side, if at all. `rate_ratio` is the other's frame rate over its own."""
    if found.reversed_fields and role == "PVS":
        message = (
            f"the PVS holds the SRC's fields, but is flagged {video.first_field} field first and the SRC "
            f"{other.first_field} field first; its motion judders when it is played, whatever its scores"
        )
        return None, [Notice("field_order_differs", message)]
    if found.pulldown or not _alone_interlaced(video, other):
        return None, []
    if found.same_fields:
        message = (
            f"only the {role} is flagged as interlaced, but both hold the same fields; they were compared as stored"
        )
        return None, [Notice("interlace_tags_differ", message)]
    message = f"only the {role} is interlaced, so it was deinterlaced; that itself changes the scores"
    return "send_field" if rate_ratio > FIELD_RATE else "send_frame", [Notice("deinterlaced", message)]


def undone_pulldown(src: Video, pvs: Video, rate_ratio: float, threads: int) -> str | None:
    """The field order of a telecined SRC, where the PVS has the rate of its film or as many frames."""
    has_film_rate = math.isclose(rate_ratio, FILM_RATE, rel_tol=SAME_RATE)
    frames, stored = pvs.timing.frames, src.timing.frames
    has_film_length = frames < stored and abs(frames - FILM_RATE * stored) < 2 and not pvs.opener.input.cut_to_stretch
    if src.pixels.rgb or src.pixels.grey or src.stored_size[1] < 2 or not (has_film_rate or has_film_length):
        return None
    size = src.stored_size
    layout = Layout(*size, chroma_step=src.pixels.chroma_step)
    as_stored = Recipe(layout=layout, orientation=Orientation(), size=size, crop=Area(0, 0, *size), full_range=False)
    with closing(decode(src.opener, DecodeLog(), threads, src.max_frames)) as decoded:
        return pulldown_order(frame.y for frame in convert(decoded, as_stored))


def _alone_interlaced(video: Video, other: Video) -> bool:
    # Raw video cannot say that it is interlaced, so it is taken to be as the other is.
    return video.interlaced and not other.interlaced and other.opener.format != "rawvideo"


def _fields_were_reordered(src: Preview, pvs: Preview, framing: Framing) -> bool:
    """Whether a PVS with the other field order was made for it, as by a shift of one line or a delay of one field.

    If it was not, the picture changes from its top field to its bottom field just as the SRC's does.
    """
    moving, still, seen = list[float](), list[float](), list[Array]()
    for src_frame, pvs_frame in matching_frames(src, pvs, framing):
        change = _field_change(src_frame.y, framing.src)
        if all(unit_vector(change) @ earlier < SAME_PICTURE for earlier in seen):  # thin lines of a still count once
            seen.append(unit_vector(change))
            correlation = seen[-1] @ unit_vector(_field_change(pvs_frame.y, framing.pvs))
            (moving if np.square(change).mean() > MOVING**2 else still).append(float(correlation))
        if len(moving) == VOTES:
            break
    # Where nothing moves, only the opposite change speaks against the flags.
    return median_low(moving) < SAME_MOTION if moving else median_low(still or [0]) < -SAME_MOTION


def _field_change(luma: Array, area: Area) -> Array:
    """A thumbnail of the bottom field less the top field, each taken at the other's lines too."""
    lines = np.pad(luma.astype(np.float32), ((1, 1), (0, 0)), "reflect")
    change = lines[1:-1] - (lines[:-2] + lines[2:]) / 2
    change[::2] *= -1
    part: Array = change[area.y : area.y + area.height, area.x : area.x + area.width]
    for axis in (0, 1):
        starts = np.arange(THUMBNAIL) * part.shape[axis] // THUMBNAIL
        part = np.add.reduceat(part, starts, axis) / max(part.shape[axis] / THUMBNAIL, 1)
    return part.ravel()


def _holds_the_same_fields(interlaced: Preview, area: Area, other: Preview, other_area: Area) -> bool:
    """Whether `other` is clearly closer to the woven frames than to deinterlaced ones.

    An encoder that is not told of the interlacing codes both fields as one picture, and flags it progressive.
    """
    if area.height != other_area.height or not other.samples:
        return False
    table = likeness(interlaced, area, other, other_area)
    # At either end a deinterlacer lacks a neighbour, and blurs even what is still.
    pairs = [
        (int(row.argmax()), luma)
        for row, luma in zip(table, other.samples, strict=True)
        if row.max() > SAME_PICTURE and 0 < row.argmax() < len(row) - 1
    ]
    size, errors = (area.width, area.height), []
    for deinterlaced in (False, True):
        lumas = interlaced.lumas([number for number, _ in pairs], deinterlaced=deinterlaced)
        differences = (
            resized(lumas[n], area, size) - resized(luma, other_area, size).astype(float) for n, luma in pairs
        )
        errors.append(sum(np.square(difference).sum() for difference in differences))
    return bool(errors[0] < CLEARLY_CLOSER * errors[1])

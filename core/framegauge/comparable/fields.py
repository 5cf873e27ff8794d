"""Tells what was done to a video's fields: deinterlaced, inverse-telecined, or only flagged otherwise."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import av
import numpy as np

from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.preview import SIGNATURE_SIDE, Preview, likeness
from framegauge.align.geometry.search_ranges import around
from framegauge.align.signatures import correlation
from framegauge.comparable.matches import SAME_PICTURE, matching_frames
from framegauge.comparable.trial import Reading, best_fitting
from framegauge.result import Area, Notice
from framegauge.samples import Samples
from framegauge.video.conversion.convert import Recipe, convert
from framegauge.video.conversion.describe import FIRST_FIELDS
from framegauge.video.conversion.telecine import FILM_RATE, pulldown_order
from framegauge.video.files.decode import DecodeLog, decode
from framegauge.video.files.probe import Video
from framegauge.video.frames import Frame, Layout
from framegauge.video.ignored import counted_in
from framegauge.video.orientation import Orientation
from framegauge.video.tracks.combing import COMBED, combing, first_combing, is_fine_detail
from framegauge_gpu import Array

CLOSER, CLEARLY_CLOSER, FAR_CLOSER = 0.95, 0.8, 0.6
"""The share of the default's error that another reading must stay under: to scale field by field, to overrule the
flags, and to overrule the order of the motion. Each is stricter, as a blur alone could explain more of the gain."""
LEAST_ERROR = 0.25
"""In 8-bit levels. Readings that differ by less are alike."""
SAME_RATE = 0.005
"""Takes in the 0.1% between 24 and 23.976 fps."""
FIELD_RATE = 1.5
"""A video with this many times the other's frame rate has a frame for each field."""
SIMILAR = 0.85
"""The correlation of a combed frame with a picture of one of its fields."""
PLACES = 3
"""In the video. Each costs a seek in both files, and the first mostly decides."""
REACHES = range(-4, 6), range(-1, 3)
"""The frames that are tried round a place: of the combed video, and of the other. Fields need neighbours."""
MOVING = 1.0
"""Levels, root mean square, by which a thumbnail changes from field to field where the picture clearly moves."""
SAME_MOTION = 0.6
"""The correlation of two such changes. Those that share only one field reach up to a half."""
VOTES = 4
"""Pairs of frames. One may hold a cut, or be the first, which no delay can change."""
_OTHER = {"tff": "bff", "bff": "tff", "first": "second", "second": "first"}

Combed = Sequence[tuple[float, int]]
"""For the SRC and the PVS, the `combing` and the number of the frame that has most."""


@dataclass(frozen=True)
class FieldFindings:
    reversed_fields: bool = False
    """Both are interlaced, and the PVS plays each frame's fields in the other order."""
    settled: bool = False
    """The readings were tried on combed frames, so that no others need be looked at."""


def examine_fields(
    previews: tuple[Preview, Preview],
    framing: Framing,
    layout: Layout,
    colours: Reading,
    rate_ratio: float,
    seen: Combed | None = None,
) -> tuple[Reading, FieldFindings]:
    """`colours`, with the scan that fits. `rate_ratio` is the PVS's frame rate over the SRC's.

    It goes by the openings, or by the frames that a decode has `seen`. Progressive video costs no decoding.
    """
    videos = previews[0].video, previews[1].video
    combed = seen or [(first_combing(video), 0) for video in videos]
    reading = _as_flagged(videos, colours, rate_ratio)
    if order := _pulldown(*videos, rate_ratio, previews[0].threads):
        reading = _scanned(colours, 0, f"telecine-{order}", None)
    settled = seen is not None or order is not None
    if is_in_doubt(reading, framing, combed):
        side = _side_with_fields(reading, combed)
        own, other = previews[side], previews[1 - side]
        own, other = around(own, other, combed[side][1]) if seen else (own, other)
        places = _places(own, other, *(framing.src, framing.pvs)[:: 1 - 2 * side])
        is_combed = bool(places) and places[0][0] >= COMBED
        trial = _Trial((own, other), side, [place[1:] for place in places], framing, layout)
        reading = _best_fitting_scan(reading, trial, rate_ratio if side == 0 else 1 / rate_ratio, is_combed)
        settled |= is_combed
    flags_differ = {video.samples.scan for video in videos} == {"tff", "bff"}
    is_woven = all(samples.interlaced for samples in reading)
    return reading, FieldFindings(flags_differ and is_woven and not _fields_were_reordered(*previews, framing), settled)


def is_in_doubt(reading: Reading, framing: Framing, combed: Combed) -> bool:
    """Whether fields are converted, or only one side is combed, or combed frames would be scaled as one picture."""
    less, most = sorted(amount for amount, _ in combed)
    if any(samples.kept_fields or samples.scan.startswith("telecine") for samples in reading):
        return True
    scaled_whole = framing.src.height != framing.pvs.height and not reading.src.interlaced
    return most >= COMBED and (scaled_whole or less < most / 3)


def field_notices(src: Video, pvs: Video, reading: Reading, found: FieldFindings) -> list[Notice]:
    notices, judders = [], "its motion judders when it is played, whatever its scores"
    if found.reversed_fields:
        firsts = [FIRST_FIELDS[video.samples.scan] for video in (pvs, src)]
        message = "the PVS holds the SRC's fields, but is flagged {} field first and the SRC {} field first"
        notices.append(Notice("field_order_differs", f"{message.format(*firsts)}; {judders}"))
    elif reading.pvs.kept_fields == "both" and pvs.interlaced and reading.pvs.scan != pvs.samples.scan:
        message = f"the PVS is flagged {FIRST_FIELDS[pvs.samples.scan]} field first, but its other field is the earlier"
        notices.append(Notice("field_order_differs", f"{message}; {judders}"))
    for role, video, other, samples in (("SRC", src, pvs, reading.src), ("PVS", pvs, src, reading.pvs)):
        if samples.kept_fields:
            flag = "" if video.interlaced else ", though it is not flagged so"
            message = f"only the {role} is interlaced{flag}, so it was deinterlaced; that itself changes the scores"
            notices.append(Notice("deinterlaced", message))
        elif _alone_interlaced(video, other) and reading.src.scan == reading.pvs.scan:
            message = f"only the {role} is flagged as interlaced, but both hold the same fields"
            notices.append(Notice("interlace_tags_differ", f"{message}; they were compared as stored"))
    return notices


def _as_flagged(videos: tuple[Video, Video], reading: Reading, rate_ratio: float) -> Reading:
    for side, ratio in enumerate((rate_ratio, 1 / rate_ratio)):
        video, other = videos[side], videos[1 - side]
        if _alone_interlaced(video, other):
            return _scanned(reading, side, video.samples.scan, "both" if ratio > FIELD_RATE else "first")
        if video.interlaced and not other.interlaced:
            return _both_scanned(reading, video.samples.scan)
    src, pvs = (
        replace(it, scan=video.samples.scan, kept_fields=None) for it, video in zip(reading, videos, strict=True)
    )
    return Reading(src, pvs)


def _scanned(reading: Reading, side: int, scan: str, kept_fields: str | None) -> Reading:
    """With this scan on one side, and the other progressive."""
    sides = list(_both_scanned(reading, "progressive"))
    sides[side] = replace(sides[side], scan=scan, kept_fields=kept_fields)
    return Reading(*sides)


def _both_scanned(reading: Reading, scan: str) -> Reading:
    return Reading(*(replace(samples, scan=scan, kept_fields=None) for samples in reading))


def _side_with_fields(reading: Reading, combed: Combed) -> int:
    """The side that may have fields where the other has none: 0 for the SRC."""
    if (reading.src.scan == "progressive") != (reading.pvs.scan == "progressive"):
        return int(reading.src.scan == "progressive")
    return int(combed[1][0] > combed[0][0])


def _best_fitting_scan(default: Reading, trial: "_Trial", ratio: float, is_combed: bool) -> Reading:
    """`ratio` is the other side's frame rate over that of the side on trial."""
    side, own = trial.side, default[trial.side]
    if own.scan == "progressive" and trial.shows_fine_detail():
        return default
    order = "bff" if own.scan.endswith("bff") else "tff"
    kept = ("both",) if ratio > FIELD_RATE else ("first", "second")
    deinterlaced = [_scanned(default, side, scan, fields) for scan in (order, _OTHER[order]) for fields in kept]
    # An encoder that is not told of the interlacing codes both fields as one picture, and flags it progressive.
    same_fields = [_both_scanned(default, order if is_combed else "progressive")]
    if ratio > FIELD_RATE or own.scan.startswith("telecine") or all(it.interlaced for it in default):
        same_fields = []
    if own.scan == "progressive" and is_combed:  # they differ only in how lines are scaled
        default = trial.best_fitting([default, *same_fields], CLOSER)
    best = trial.best_fitting([default, *same_fields, *deinterlaced], CLEARLY_CLOSER)
    scan, fields = best[side].scan, best[side].kept_fields
    if best == default or not fields:
        return best
    # A blur of fine lines is closer to a deinterlaced picture too, but no closer to one field than to the other.
    rival = _scanned(best, side, *((_OTHER[scan], fields) if fields == "both" else (scan, _OTHER[fields])))
    if not own.kept_fields and trial.best_fitting([rival, best], CLEARLY_CLOSER) != best:
        return default
    if fields == "both" or scan == trial.order_of_motion():
        return best
    # The same lines are kept under the wrong order, but softer, which a soft encode favours.
    return trial.best_fitting([_scanned(best, side, _OTHER[scan], _OTHER[fields]), best], FAR_CLOSER)


def _places(own: Preview, other: Preview, area: Area, other_area: Area) -> list[tuple[float, int, int]]:
    """The most combed samples of `own`: how much, their frame in its file, and the like frame in that of `other`."""
    if not (own.samples and other.samples):
        return []
    table = likeness(other, other_area, own, area)
    stored = (luma.T if own.video.orientation.transpose else luma for luma in own.samples.values())
    amounts = [combing(av.VideoFrame.from_ndarray(np.ascontiguousarray(luma), "gray")) for luma in stored]
    places = [
        (amount, own.in_file(number), other.in_file(int(row.argmax())))
        for amount, number, row in zip(amounts, own.samples, table, strict=True)
        if row.max() > SIMILAR
    ]
    return sorted(places, reverse=True)[:PLACES]


class _Trial:
    """A few frames round each place. `previews` and `places` have the side on trial first."""

    def __init__(
        self,
        previews: tuple[Preview, Preview],
        side: int,
        places: list[tuple[int, int]],
        framing: Framing,
        layout: Layout,
    ) -> None:
        self.side = side
        self._previews, self._places, self._framing, self._layout = previews, places, framing, layout
        self._frames = functools.lru_cache(maxsize=2)(self._decoded)
        self._lumas = functools.lru_cache(maxsize=2)(self._converted)
        self._error = functools.cache(self._least_error)

    def best_fitting(self, readings: Sequence[Reading], margin: float) -> Reading:
        return best_fitting(readings, range(len(self._places)), self._error, margin)

    def order_of_motion(self) -> str:
        """Of two frames in a row, the second field of one and the first of the next are the nearest in time."""
        lumas = np.array([luma[: len(luma) // 2 * 2, ::4] for luma in self._stored(0)], np.float32)
        tff, bff = (np.abs(lumas[:-1, 1 - row :: 2] - lumas[1:, row::2]).sum() for row in (0, 1))
        return "tff" if tff <= bff else "bff"

    def shows_fine_detail(self) -> bool:
        return all(is_fine_detail(self._stored(place)) for place in range(len(self._places)))

    def _stored(self, place: int) -> Iterator[Array]:
        return (picture.y for picture in convert(self._frames(place, 0), _as_stored(self._previews[0].video)))

    def _decoded(self, place: int, which: int) -> list[av.VideoFrame]:
        numbers = (self._places[place][which] + step for step in REACHES[which])
        return list(self._previews[which].decoded(numbers).values())

    def _converted(self, place: int, which: int, samples: Samples) -> list[Array]:
        layout, framing, is_src = self._layout, self._framing, which == self.side
        recipe = Recipe.of(self._previews[which].video, layout, samples, framing.src if is_src else framing.pvs)
        dx, dy = (shift if is_src else -shift for shift in framing.shift)
        lumas = (layout.crop_overlap(picture, dx, dy).y for picture in convert(self._frames(place, which), recipe))
        counted = counted_in(self._previews[self.side].ignored, framing.src, layout.plane_shape(0))
        counted = layout.crop_overlap(Frame(counted, counted, counted), *framing.shift).y[:, ::4]
        return [luma[:, ::4][counted] / np.float32(1 << (layout.depth - 8)) for luma in lumas]

    def _least_error(self, reading: Reading, place: int) -> float:
        """Of the other side's pictures, against the closest of those on trial."""
        others, owns = self._lumas(place, 1, reading[1 - self.side]), self._lumas(place, 0, reading[self.side])
        table = np.array([[np.square(luma - each).mean() for each in owns] for luma in others])
        if not table.size:
            return LEAST_ERROR**2
        if reading[self.side].kept_fields == "both" and len(owns) >= len(others):  # either order gives each picture
            in_turn = (table.diagonal(first).mean() for first in range(len(owns) - len(others) + 1))
            return float(min(in_turn)) + LEAST_ERROR**2
        return float(table.min(axis=1).mean()) + LEAST_ERROR**2


def _as_stored(video: Video) -> Recipe:
    size = video.stored_size
    layout = Layout(*size, chroma_step=video.pixels.chroma_step)
    return Recipe(layout=layout, orientation=Orientation(), size=size, crop=Area(0, 0, *size), samples=Samples())


def _pulldown(src: Video, pvs: Video, rate_ratio: float, threads: int) -> str | None:
    """The field order of a SRC that repeats fields as a telecine does, where the PVS has its film's rate or length."""
    has_film_rate = math.isclose(rate_ratio, FILM_RATE, rel_tol=SAME_RATE)
    frames, stored = pvs.timing.frames, src.timing.frames
    has_film_length = frames < stored and abs(frames - FILM_RATE * stored) < 2
    if src.pixels.rgb or src.pixels.grey or src.stored_size[1] < 2 or not (has_film_rate or has_film_length):
        return None
    with closing(decode(src.opener, DecodeLog(), threads, src.max_frames)) as decoded:
        return pulldown_order(frame.y for frame in convert(decoded, _as_stored(src)))


def _alone_interlaced(video: Video, other: Video) -> bool:
    # Raw video cannot say that it is interlaced, so it is taken to be as the other is.
    return video.interlaced and not other.interlaced and other.opener.format != "rawvideo"


def _fields_were_reordered(src: Preview, pvs: Preview, framing: Framing) -> bool:
    """Whether a PVS with the other field order was made for it, as by a shift of one line or a delay of one field.

    If it was not, the picture changes from its top field to its bottom field just as the SRC's does.
    """
    moving, still, seen = list[float](), list[float](), list[Array]()
    counted = counted_in(src.ignored, framing.src, (SIGNATURE_SIDE, SIGNATURE_SIDE)).ravel()
    for src_frame, pvs_frame in matching_frames(src, pvs, framing):
        change = _field_change(src.picture(src_frame).y, framing.src)[counted]
        if all(correlation(change, earlier) < SAME_PICTURE for earlier in seen):  # thin lines of a still count once
            seen.append(change)
            pvs_change = _field_change(pvs.picture(pvs_frame).y, framing.pvs)[counted]
            (moving if np.square(change).mean() > MOVING**2 else still).append(correlation(change, pvs_change))
        if len(moving) == VOTES:
            break
    typical = np.quantile(moving or still or [0], 0.5, method="lower")
    # Where nothing moves, only the opposite change speaks against the flags.
    return bool(typical < (SAME_MOTION if moving else -SAME_MOTION))


def _field_change(luma: Array, area: Area) -> Array:
    """A thumbnail of the bottom field less the top field, each taken at the other's lines too."""
    lines = np.pad(luma.astype(np.float32), ((1, 1), (0, 0)), "reflect")
    change = lines[1:-1] - (lines[:-2] + lines[2:]) / 2
    change[::2] *= -1
    part: Array = change[area.y : area.y + area.height, area.x : area.x + area.width]
    for axis in (0, 1):
        starts = np.arange(SIGNATURE_SIDE) * part.shape[axis] // SIGNATURE_SIDE
        part = np.add.reduceat(part, starts, axis) / max(part.shape[axis] / SIGNATURE_SIDE, 1)
    return part.ravel()

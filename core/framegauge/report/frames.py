"""Gets back the very frames that a result was measured on."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from framegauge.align.geometry.candidates import Framing
from framegauge.comparable.fields import FieldFindings
from framegauge.comparable.planner import Findings
from framegauge.comparable.trial import Reading
from framegauge.engine.opening import open_pairs
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.result import Area, Result
from framegauge.samples import Samples
from framegauge.video.conversion.describe import crops_of
from framegauge.video.frames import Frame, Layout
from framegauge.video.inputs import Input
from framegauge.video.tracks.seeking import Seeker
from framegauge.video.tracks.track import Track


@dataclass(frozen=True)
class FramePlan:
    """All that decoding needs to know of a result. It is stored in a job's record."""

    pairs: list[tuple[int, int | None]]
    """Each PVS frame, with the SRC frame that it was scored against."""
    dx: int
    dy: int
    area: Area
    stored: tuple[int, int]
    """How many frames the SRC and the PVS have."""
    damaged: tuple[bool, bool]
    crops: tuple[Area, Area] | None = None
    """Of the SRC and the PVS. None where they must be found again."""
    samples: tuple[Samples, Samples] | None = None
    """How they were read, with the SRC's stored size below. None likewise."""
    src_size: tuple[int, int] | None = None

    @classmethod
    def of(cls, result: Result, frames: Iterable[int]) -> "FramePlan":
        alignment, stand_ins = result.alignment, dict(result.alignment.stand_ins)
        damage = " ".join(warning.message for warning in result.warnings if warning.code == "damaged")
        return cls(
            pairs=[(frame, stand_ins.get(frame, alignment.src_frame[frame])) for frame in frames],
            dx=alignment.dx,
            dy=alignment.dy,
            area=alignment.area,
            stored=(result.src.frames, result.pvs.frames),
            damaged=("SRC" in damage, "PVS" in damage),
            crops=crops_of(result),
            samples=(result.src.samples, result.pvs.samples) if result.src.samples and result.pvs.samples else None,
            src_size=(result.src.width, result.src.height),
        )

    @property
    def findings(self) -> Findings | None:
        if not (self.crops and self.samples and self.src_size):
            return None
        return Findings(Framing(*self.crops), (), Reading(*self.samples), FieldFindings(), self.src_size)


@dataclass(frozen=True)
class FramePair:
    frame: int
    layout: Layout
    src: Frame | None
    """None for a PVS frame that was not scored."""
    pvs: Frame


def measured_frames(
    src: Input, pvs: Input, request: Request, plan: FramePlan, tick: Callable[[], None] = lambda: None
) -> list[FramePair]:
    """In the order of `plan.pairs`. `request` is the one that gave the result."""
    [opened] = open_pairs(src, [pvs], request, Framing(*plan.crops) if plan.crops else None, plan.findings, tick)
    if isinstance(opened, InputError):
        raise opened
    pair = opened.pair
    whole, (left, top) = pair.layout, pair.src_origin
    layout = whole.overlap(plan.dx, plan.dy)
    if plan.area != Area(left + max(plan.dx, 0), top + max(plan.dy, 0), layout.width, layout.height):
        raise pvs.error("is no longer framed as it was when it was measured; measure it again")
    wanted = {index for _, index in plan.pairs if index is not None}, {frame for frame, _ in plan.pairs}

    def decoded(track: Track, pictures: set[int], stored: int, damaged: bool) -> dict[int, Frame]:
        # How damage is concealed depends on the threads, so it was measured on one.
        seeker = Seeker(track.video, stored, 1 if damaged else min(request.threads, 4), damaged)
        found = dict(seeker.pictures(track.recipe, np.array(sorted(pictures), np.int64)))
        if missing := pictures - found.keys():
            raise track.video.opener.input.error(f"has no frame {min(missing)}; it is not the file that was measured")
        return found

    with ThreadPoolExecutor(2) as sides:
        sources, processed = sides.map(decoded, (pair.src, pair.pvs), wanted, plan.stored, plan.damaged)
    return [
        FramePair(
            frame,
            layout,
            None if index is None else whole.crop_overlap(sources[index], plan.dx, plan.dy),
            whole.crop_overlap(processed[frame], -plan.dx, -plan.dy),
        )
        for frame, index in plan.pairs
    ]

"""The lifecycle of a measurement: made, fed batches, finished."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.pairing import Pairing
from framegauge.measure.patches import Patch, patches_of
from framegauge.measure.schedule import Schedule
from framegauge.options import Options, checked
from framegauge.result import Notice, Window
from framegauge.video.conversion.convert import Recipe
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas
from framegauge_gpu import Array, Backend

Measured = Mapping[str, Array]


@dataclass(frozen=True)
class Context:
    """What a meter may know and use."""

    backend: Backend
    whole_layout: Layout
    """Of both videos once comparable, before any shift."""
    src_fps: float
    pvs_fps: float
    src_times: Array
    """Each SRC frame's time in seconds, from 0."""
    pvs_times: Array
    align: str
    pairing: Pairing
    threads: int
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
    """An ordered, bounded `map` on the measuring threads. Not for use inside `Reader.measure`."""
    run: Callable[[Sequence["Reader"]], None]
    """Decode both videos once more, for these readers alone."""
    pvs_recipe: Recipe
    """How the PVS was turned, cropped and scaled to `whole_layout`."""
    whole_ignored: Areas = ()
    """The ignored areas of the SRC in `whole_layout`."""
    shift_is_known: bool = False
    """Whether the pictures were registered, so that an aligner need look for no shift but that of `pairing`."""
    own_threads: int = 1
    """How many threads a meter may start: its share of `threads`, among the ranges and comparisons under way."""
    options: Options = field(default_factory=lambda: checked({}))
    """The comparison's."""
    shared: dict[Hashable, Any] = field(default_factory=dict)
    """One and the same for meters that are made together and read the same frames, so that they can share work."""

    @cached_property
    def layout(self) -> Layout:
        """Of the overlap that the pairing's shift leaves."""
        return self.whole_layout.overlap(self.pairing.dx, self.pairing.dy)

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """The ignored part of each plane of `layout`."""
        return patches_of(self.whole_ignored, self.whole_layout, self.pairing.dx, self.pairing.dy)


@dataclass(frozen=True)
class Outcome:
    """A meter's numbers. NaN stands for no value."""

    score: float
    values: Mapping[str, float]
    traces: Mapping[str, Array]
    """One entry for each row of the meter's schedule."""
    windows: Sequence[Window] = ()
    series: Mapping[str, Array] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    window_values: Sequence[Mapping[str, float]] = ()
    """Each window's indicators, for a fitted model to map."""


def require_side(smallest: int, width: int, height: int) -> None:
    """Refuse a picture that is too small for a metric."""
    if min(width, height) < smallest:
        raise NotApplicableError(f"it needs at least {smallest} pixels a side, and sees {width}x{height}")


class Reader(ABC):
    """Is fed the frames that its `schedule` names."""

    history = 0
    """How many rows before a batch `measure` needs in `batch.earlier`."""
    stays_on_backend: Container[str] = ()
    """The names of what `measure` returns that `collect` takes where it is. The rest is brought to the host."""

    def __init__(self, context: Context, schedule: Schedule | None = None) -> None:
        self.context = context
        self.backend = context.backend
        self.schedule = context.pairing.pairs() if schedule is None else schedule
        self._collected: dict[str, list[Array]] = defaultdict(list)

    @property
    def picture_shift(self) -> tuple[int, int]:
        """What places the ignored areas in the PVS. A model that registers by itself has another in its schedule."""
        return self.context.pairing.dx, self.context.pairing.dy

    @abstractmethod
    def measure(self, batch: Batch) -> Measured:
        """Run kernels on a batch, and return their arrays still on the backend.

        Batches are measured side by side, so this must change no state.
        """

    def collect(self, batch: Batch, measured: Measured) -> None:
        """Take what `measure` returned, now on the host. Called for one batch at a time, in order."""
        for name, array in measured.items():
            self._collected[name].append(array)

    def flush(self) -> None:  # noqa: B027
        """Called after the last batch of a pass, to keep what is still under way."""

    def collected(self, name: str) -> Array:
        """All that `measure` returned under `name`, joined along the first axis."""
        return np.concatenate(self._collected[name])


class Meter(Reader):
    """A reader that ends in a metric's numbers."""

    uses_alignment = True
    """False where the result does not depend on `context.pairing`, and so outlives a change to it."""

    @abstractmethod
    def finish(self) -> Outcome:
        """Pool what was collected."""

    def close(self) -> None:
        """Give up the threads and files that feeding took. `finish` may still follow."""

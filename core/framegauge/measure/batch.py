"""The frames that meters are fed, a few at a time."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array, Backend

T = TypeVar("T")


class Pictures:
    """One video's frames in a batch. `y`, `cb` and `cr` are stacks on the backend, uploaded on first use."""

    def __init__(self, frames: Sequence[Frame], layout: Layout, backend: Backend) -> None:
        self.frames = frames
        """The same frames on the host."""
        self.layout = layout
        self.backend = backend
        self._shared: dict[Hashable, Any] = {}
        self._brief: list[Hashable] = []
        self._lock = threading.RLock()

    @property
    def y(self) -> Array:
        return self.plane(0)

    @property
    def cb(self) -> Array:
        return self.plane(1)

    @property
    def cr(self) -> Array:
        return self.plane(2)

    def plane(self, index: int) -> Array:
        return self.shared(index, lambda: self.backend.upload([frame[index] for frame in self.frames]))

    def shared(self, key: Hashable, compute: Callable[[], T], *, brief: bool = False) -> T:
        """What `compute` gives, worked out once for all the meters that ask under `key`.

        If no later batch looks back at it, it can be `brief`. The next batch then takes its memory while that is
        still in the cache.
        """
        with self._lock:
            if key not in self._shared:
                self._shared[key] = compute()
                if brief:
                    self._brief.append(key)
            value: T = self._shared[key]
            return value

    def release(self, *, only_brief: bool = False) -> None:
        """Drop what was uploaded and worked out. It is made again if it is asked for again."""
        with self._lock:
            for key in self._brief if only_brief else list(self._shared):
                del self._shared[key]
            self._brief.clear()


class Batch:
    """Consecutive rows of a schedule: `src` and `pvs` hold one frame for each row."""

    def __init__(self, first: int, src: Pictures, pvs: Pictures, earlier: Sequence["Batch"] = ()) -> None:
        self.first = first
        self.size = len(pvs.frames)
        self.src = src
        self.pvs = pvs
        self.earlier = tuple(earlier)
        """The batches before this one, oldest first, that hold at least the meter's `history` rows."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.size)

    def release(self, *, only_brief: bool = False) -> None:
        self.src.release(only_brief=only_brief)
        self.pvs.release(only_brief=only_brief)

    def part(self, start: int, stop: int, history: int) -> "Batch":
        """A batch of frames `start` to `stop` of this one, with the `history` rows before them and no more."""
        run, layout, backend = (*self.earlier, self), self.pvs.layout, self.pvs.backend
        sides = [f for batch in run for f in batch.src.frames], [f for batch in run for f in batch.pvs.frames]

        def cut(low: int, high: int, earlier: Sequence["Batch"]) -> "Batch":
            src, pvs = (Pictures(frames[low:high], layout, backend) for frames in sides)
            return Batch(run[0].first + low, src, pvs, earlier)

        own = self.first - run[0].first
        oldest = max(0, own + start - history)
        return cut(own + start, own + stop, [cut(oldest, own + start, ())] if oldest < own + start else ())

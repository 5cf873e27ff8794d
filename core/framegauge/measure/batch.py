"""The frames that meters are fed, a few at a time."""

import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from framegauge.measure.patches import Patch
from framegauge.video.frames import Frame, Frames, Layout
from framegauge_gpu import Array, Backend, array_module

T = TypeVar("T")

SIDES = ("src", "pvs")
"""As a batch and a schedule name them."""


class Pictures:
    """One video's frames in a batch. `y`, `cb` and `cr` are contiguous stacks on the backend."""

    def __init__(
        self, pieces: Sequence[Frames], layout: Layout, backend: Backend, patches: Sequence[Patch] = ()
    ) -> None:
        """`pieces` hold the frames in order. Most often there is one, and then nothing is copied.

        `patches` has each plane's ignored areas, which are filled from their surroundings.
        """
        self._pieces = pieces
        self.count = sum(len(piece.y) for piece in pieces)
        self.layout = layout
        self.backend = backend
        self.patches = patches
        self._fills = any(patch.areas for patch in patches)
        self._frames: list[Frame] | None = None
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
        if not (self._fills and (patch := self.patches[index]).areas):
            return self.unfilled(index)
        return self.shared(("filled", index), lambda: patch.filled(self.unfilled(index), self.backend))

    def unfilled(self, index: int) -> Array:
        """For a meter that leaves the ignored areas out by itself."""

        def joined() -> Array:
            stacks, xp = [piece[index] for piece in self._pieces], array_module(self._pieces[0].y)
            stack: Array = xp.ascontiguousarray(stacks[0]) if len(stacks) == 1 else xp.concatenate(stacks)
            return stack

        return self.shared(index, joined)

    @property
    def frames(self) -> list[Frame]:
        """The same frames on the host. From a GPU that costs a download, so a metric must declare that it asks."""
        assert self._frames is not None, "the metric does not declare host_frames"
        return self._frames

    def fetch_frames(self) -> None:
        stacks = [self.y, self.cb, self.cr] if self._fills else [stack for piece in self._pieces for stack in piece]
        host = list(self.backend.download(dict(enumerate(stacks))).values())
        self._frames = [
            Frame(*planes) for at in range(0, len(host), 3) for planes in zip(*host[at : at + 3], strict=True)
        ]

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

    def drop_brief(self) -> None:
        with self._lock:
            while self._brief:
                del self._shared[self._brief.pop()]


class Batch:
    """Consecutive rows of a schedule: `src` and `pvs` hold one frame for each row."""

    def __init__(self, first: int, src: Pictures, pvs: Pictures, earlier: Sequence["Batch"] = ()) -> None:
        self.first = first
        self.size = pvs.count
        self.src = src
        self.pvs = pvs
        self.earlier = tuple(earlier)
        """The batches before this one, oldest first, that hold at least the meter's `history` rows."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + self.size)

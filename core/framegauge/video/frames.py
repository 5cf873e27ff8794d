"""A decoded picture, and the shape that two comparable videos share."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from framegauge_gpu import Array


class Frame(NamedTuple):
    """Planes on the host: uint8 at 8 bits, else uint16. Rows may be padded. Grey video has neutral chroma."""

    y: Array
    cb: Array
    cr: Array


class Frames(NamedTuple):
    """The same for several frames, as stacks of (frames, rows, columns) on the backend."""

    y: Array
    cb: Array
    cr: Array

    def cut(self, start: int, stop: int) -> "Frames":
        return self if stop - start == len(self.y) else Frames(*(stack[start:stop] for stack in self))


Planes = TypeVar("Planes", Frame, Frames)


@dataclass(frozen=True)
class Layout:
    width: int
    height: int
    depth: int = 8
    chroma_step: tuple[int, int] = (2, 2)
    """Luma pixels per chroma sample, across and down."""
    full_range: bool = False
    matrix: str = "bt601"
    """`bt601`, `bt709` or `bt2020`."""
    transfer: str | None = None
    """`SDR`, `PQ` or `HLG`, where either video is tagged."""
    primaries: str | None = None
    curve: str = "bt709"
    """The transfer function that linear light is given."""
    chroma_siting: str | None = None
    is_rgb: bool = False
    """The planes are R′, G′ and B′, in full range, and not Y′CbCr."""
    matrix_is_default: bool = False
    """Neither video is tagged with `matrix`, and neither was converted from RGB by it."""
    pvs_depth: int | None = dataclasses.field(default=None, compare=False)
    """The PVS's own, where it is promoted to `depth`. It makes no difference to the frames."""

    @property
    def peak(self) -> int:
        return (1 << self.depth) - 1

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in map(self.plane_shape, range(3))) * (1 if self.depth == 8 else 2)

    def plane_step(self, index: int) -> tuple[int, int]:
        return self.chroma_step if index else (1, 1)

    def plane_shape(self, index: int) -> tuple[int, int]:
        """Rows and columns of plane 0 (Y), 1 (Cb) or 2 (Cr)."""
        step_x, step_y = self.plane_step(index)
        return -(-self.height // step_y), -(-self.width // step_x)

    def overlap(self, dx: int, dy: int) -> "Layout":
        return dataclasses.replace(self, width=self.width - abs(int(dx)), height=self.height - abs(int(dy)))

    def crop_overlap(self, frame: Planes, dx: int, dy: int) -> Planes:
        """The part of a SRC frame that a PVS shifted by (dx, dy) shows. For the PVS's part, negate both."""
        if dx == dy == 0:
            return frame
        overlap, planes = self.overlap(dx, dy), []
        for index, plane in enumerate(frame):
            (step_x, step_y), (rows, columns) = self.plane_step(index), overlap.plane_shape(index)
            top, left = max(dy, 0) // step_y, max(dx, 0) // step_x
            planes.append(plane[..., top : top + rows, left : left + columns])
        return type(frame)(*planes)

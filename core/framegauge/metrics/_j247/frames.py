"""The models' view of a frame: 8 bits, 4:4:4, and no larger than VGA."""

import math
from dataclasses import dataclass

from framegauge.measure.batch import Pictures
from framegauge.measure.metric import Option, Options
from framegauge.video.frames import Layout
from framegauge_gpu import Array
from framegauge_gpu.reference.pictures.resample import area_reduce, repeat_chroma, to_8_bit

FORMAT_PIXELS = {"qcif": 176 * 144, "cif": 352 * 288, "vga": 640 * 480}

SIZE_OPTION = Option(
    "size",
    str,
    "reduced",
    "`reduced` area-averages a frame larger than VGA down to VGA's pixel count; `native` does not",
    choices=("reduced", "native"),
)


@dataclass(frozen=True)
class View:
    """The size at which a model sees frames, and which set of its constants applies."""

    width: int
    height: int
    format: str
    """`qcif`, `cif` or `vga`."""
    notes: tuple[str, ...]

    @classmethod
    def of(cls, layout: Layout, options: Options) -> "View":
        width, height = layout.width, layout.height
        pixels = width * height
        nearest = min(FORMAT_PIXELS, key=lambda name: abs(math.log(pixels / FORMAT_PIXELS[name])))
        notes = [f"{nearest.upper()} constants"]
        if pixels > FORMAT_PIXELS["vga"]:
            limit = "The model was validated only up to VGA"
            if options["size"] == "native":
                notes.append(f"{limit}, and was run here at {width}x{height}.")
            else:
                scale = math.sqrt(FORMAT_PIXELS["vga"] / pixels)
                width, height = max(1, round(width * scale)), max(1, round(height * scale))
                notes.append(f"{limit}. Frames were reduced to {width}x{height}, so finer detail goes unseen.")
                notes.append("At this size, go by dmos.")
        return cls(width, height, nearest, tuple(notes))

    def plane(self, pictures: Pictures, index: int) -> Array:
        """Plane `index` of a batch at this size, as uint8 on the backend. Models share the work."""
        return pictures.shared(("j247", self.width, self.height, index), lambda: self._make(pictures, index))

    def planes(self, pictures: Pictures) -> tuple[Array, Array, Array]:
        return self.plane(pictures, 0), self.plane(pictures, 1), self.plane(pictures, 2)

    def _make(self, pictures: Pictures, index: int) -> Array:
        layout, run, stack = pictures.layout, pictures.backend.run, pictures.plane(index)
        step_x, step_y = layout.plane_step(index)
        extent, size = (layout.width, layout.height), (self.width, self.height)
        if size != extent:
            return run(area_reduce, stack, layout.depth, step_x, step_y, extent, size)
        stack = run(to_8_bit, stack, layout.depth)
        return stack if step_x == step_y == 1 else run(repeat_chroma, stack, step_x, step_y, *size)

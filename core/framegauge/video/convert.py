"""Carries out a recipe on decoded frames, on the host, with FFmpeg's filters."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import av
import numpy as np
from av.filter import Graph

from framegauge.result import Area
from framegauge.video.filters import through_graph
from framegauge.video.frames import Frame, Layout
from framegauge.video.matrix import in_matrix
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import PixelFormat, planar_name, plane_arrays, without_range
from framegauge.video.telecine import FILM_RATE, film_frames
from framegauge_gpu import Array
from framegauge_gpu.reference.scale import FLAGS as SCALER_FLAGS

Filter = tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """From a file's frames to `layout`: deinterlace, turn upright, crop, then scale and convert."""

    layout: Layout
    orientation: Orientation
    size: tuple[int, int]
    """Of the upright picture, to which `crop` refers. A frame of another size is cropped in proportion."""
    crop: Area
    full_range: bool
    """How to read the file's levels."""
    matrix: str | None = None
    """The file's, where it is to be converted to that of `layout`."""
    deinterlace: str | None = None
    """`send_frame` for one picture a frame, `send_field` for two."""
    pulldown: str | None = None
    """The field order, `tff` or `bff`, of a telecine that is to be undone."""

    @property
    def pictures_per_frame(self) -> Fraction:
        """How many pictures `convert` gives for each frame. Of a whole video, round the product up."""
        return FILM_RATE if self.pulldown else Fraction(2 if self.deinterlace == "send_field" else 1)


def convert(frames: Iterable[av.VideoFrame], recipe: Recipe) -> Iterator[Frame]:
    if recipe.pulldown:
        frames = film_frames(iter(frames), recipe.pulldown)
    for (width, height, name, upside_down), run in itertools.groupby(frames, _kind):
        pixels = PixelFormat.named(name)
        filters = _filters(recipe, width, height, pixels, upside_down)
        for frame in _filtered(run, filters) if filters else run:
            if pixels.grey:
                yield _grey_frame(plane_arrays(frame, pixels.depth)[0], pixels.depth, recipe)
            else:
                planes = Frame(*plane_arrays(frame, recipe.layout.depth))
                yield in_matrix(planes, recipe.matrix, recipe.layout) if recipe.matrix else planes


def _kind(frame: av.VideoFrame) -> tuple[int, int, str, bool]:
    return frame.width, frame.height, frame.format.name, frame.planes[0].line_size < 0


def _filters(recipe: Recipe, width: int, height: int, pixels: PixelFormat, upside_down: bool) -> list[Filter]:
    layout, turn = recipe.layout, recipe.orientation
    filters: list[Filter] = []
    if pixels.indexed:
        filters.append(("format", "rgb24"))  # the scaler takes every palette as limited-range BT.601
    if recipe.deinterlace:
        filters.append(("bwdif", f"mode={recipe.deinterlace}"))
    if turn.transpose:
        filters.append(("transpose", "cclock_flip"))
        width, height = height, width
    if turn.flip_x:
        filters.append(("hflip", ""))
    if turn.flip_y:
        filters.append(("vflip", ""))
    if upside_down or turn.flip_y:
        filters.append(("copy", ""))  # to a stride that is not negative
    crop = scaled_area(recipe.crop, recipe.size, (width, height))
    if (crop.width, crop.height) != (width, height):
        filters.append(("crop", f"{crop.width}:{crop.height}:{crop.x}:{crop.y}:exact=1"))
    target = planar_name(pixels.depth, None) if pixels.grey else planar_name(layout.depth, layout.chroma_step)
    scale = f"{layout.width}:{layout.height}:flags={SCALER_FLAGS}"
    if not pixels.grey:
        ranges = {False: "limited", True: "full"}
        before, after = recipe.full_range or pixels.rgb, layout.full_range
        if pixels.name != without_range(pixels.name) and before == after:
            before = after = True  # the scaler takes yuvj for full range, whatever it is told
        scale += f":in_range={ranges[before]}:out_range={ranges[after]}"
        scale += f":in_color_matrix={layout.matrix}:out_color_matrix={layout.matrix}"
    same_range = pixels.grey or recipe.full_range == layout.full_range
    same_size = (crop.width, crop.height) == (layout.width, layout.height)
    if filters or not (same_size and same_range and without_range(pixels.name) == target):
        filters += [("scale", scale), ("format", target)]
    return filters


def scaled_area(area: Area, size: tuple[int, int], to: tuple[int, int]) -> Area:
    """`area` of a picture of `size`, in the same picture at the size `to`."""
    left, right = (round(x * to[0] / size[0]) for x in (area.x, area.x + area.width))
    top, bottom = (round(y * to[1] / size[1]) for y in (area.y, area.y + area.height))
    return Area(left, top, max(right - left, 1), max(bottom - top, 1))


def _filtered(frames: Iterator[av.VideoFrame], filters: list[Filter]) -> Iterator[av.VideoFrame]:
    first = next(frames)
    graph = Graph()
    graph.threads = 1  # each video already converts on a thread of its own
    source = graph.add_buffer(
        width=first.width,
        height=first.height,
        format=first.format,
        time_base=first.time_base or Fraction(1, 25),
    )
    graph.link_nodes(source, *(graph.add(*spec) for spec in filters), graph.add("buffersink")).configure()
    yield from through_graph(graph, itertools.chain([first], frames))


def _grey_frame(luma: Array, depth: int, recipe: Recipe) -> Frame:
    """FFmpeg's scaler takes all grey for full range, so levels go through a table of our own."""
    layout = recipe.layout
    if (depth, recipe.full_range) != (layout.depth, layout.full_range):
        luma = _level_table(depth, recipe.full_range, layout).take(luma, mode="clip")
    neutral = np.full(layout.plane_shape(1), 1 << (layout.depth - 1), luma.dtype)
    return Frame(luma, neutral, neutral)


@functools.lru_cache(maxsize=8)
def _level_table(depth: int, full_range: bool, layout: Layout) -> Array:
    black, span = luma_levels(depth, full_range)
    new_black, new_span = luma_levels(layout.depth, layout.full_range)
    levels = np.rint((np.arange(1 << depth) - black) * new_span / span + new_black)
    table: Array = levels.clip(0, layout.peak).astype(np.uint8 if layout.depth == 8 else np.uint16)
    return table


def luma_levels(depth: int, full_range: bool) -> tuple[int, int]:
    """The code of black, and the distance from it to white."""
    return (0, (1 << depth) - 1) if full_range else (16 << (depth - 8), 219 << (depth - 8))

"""Carries out a recipe on decoded frames, on the host, with FFmpeg's filters."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import av
import numpy as np

from framegauge.result import Area
from framegauge.samples import Samples
from framegauge.video.conversion.alpha import over_black
from framegauge.video.conversion.light import to_signal
from framegauge.video.conversion.matrix import LUMA_WEIGHTS, in_matrix
from framegauge.video.conversion.recolour import FINE_DEPTH, goes_through_light, planar_rgb, recoloured, rounded
from framegauge.video.conversion.siting import resited, scaler_sitings
from framegauge.video.conversion.telecine import FILM_RATE, film_frames
from framegauge.video.files.probe import Video
from framegauge.video.filters import Filter, filtered
from framegauge.video.frames import Frame, Layout
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import PixelFormat, luma_levels, planar_name, plane_arrays, without_range
from framegauge_gpu import Array, array_module
from framegauge_gpu.arrays import constant
from framegauge_gpu.reference.pictures.scale import FLAGS as SCALER_FLAGS

RANGE_NAMES = {False: "limited", True: "full"}
FEWEST_FIELD_LINES = 4


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """From a file's frames to `layout`: deinterlace, turn upright, crop, then scale and convert."""

    layout: Layout
    orientation: Orientation
    size: tuple[int, int]
    """Of the upright picture, to which `crop` refers. A frame of another size is cropped in proportion."""
    crop: Area
    samples: Samples
    """How to read the file's. Where they are not known, they are taken to be as in `layout`."""
    flagged_scan: str = "progressive"
    """Where `samples` agree with it, the deinterlacer follows each frame's own flag."""

    @classmethod
    def of(cls, video: Video, layout: Layout, samples: Samples, crop: Area | None = None) -> "Recipe":
        return cls(
            layout=layout,
            orientation=video.orientation,
            size=video.size,
            crop=crop or Area(0, 0, *video.size),
            samples=samples,
            flagged_scan=video.samples.scan,
        )

    @property
    def pulldown(self) -> str | None:
        """The field order of a telecine that is undone."""
        return self.samples.scan.partition("telecine-")[2] or None

    @property
    def pictures_per_frame(self) -> Fraction:
        """How many pictures `convert` gives for each frame. Of a whole video, round the product up."""
        return FILM_RATE if self.pulldown else Fraction(2 if self.samples.kept_fields == "both" else 1)

    @property
    def changes_matrix(self) -> bool:
        return self.samples.matrix in LUMA_WEIGHTS and self.samples.matrix != self.layout.matrix

    def scales_fields(self, pixels: PixelFormat) -> bool:
        """Whether lines are resampled, and each field's must be kept apart."""
        layout, samples = self.layout, self.samples
        resampled = (self.crop.height, pixels.chroma_step[1]) != (layout.height, layout.chroma_step[1])
        woven = samples.interlaced and not (samples.kept_fields or self.orientation.transpose)
        # Odd sides of subsampled video cannot be padded.
        sides = (
            (self.crop.width, self.crop.height, pixels.chroma_step),
            (layout.width, layout.height, layout.chroma_step),
        )
        fits = all(step[1] == 1 or not (height % 2 or (width % 2 and height % 4)) for width, height, step in sides)
        return woven and resampled and fits and min(self.crop.height, layout.height) >= FEWEST_FIELD_LINES

    def moves_chroma(self, pixels: PixelFormat) -> bool:
        """Whether chroma is resampled at other places than FFmpeg's scaler takes by itself."""
        return scaler_sitings(pixels.chroma_step, self.samples.chroma_siting, self.layout) != ("center", "center")


def convert(frames: Iterable[av.VideoFrame], recipe: Recipe) -> Iterator[Frame]:
    layout, samples = recipe.layout, recipe.samples
    if recipe.pulldown:
        frames = film_frames(iter(frames), recipe.pulldown)
    for (width, height, name, upside_down), run in itertools.groupby(frames, _kind):
        pixels = PixelFormat.named(name)
        filters, size = _geometry(recipe, width, height, upside_down)
        shown = over_black(run, pixels, samples.full_range) if pixels.alpha and not pixels.rgb else run  # noqa: B031
        if pixels.rgb:
            yield from _from_rgb(shown, filters, size, pixels, recipe)
        elif pixels.grey:
            for frame in filtered(shown, _and_scaled(filters, size, pixels, recipe, layout)):
                yield Frame(*grey_planes(plane_arrays(frame, pixels.depth)[0], pixels.depth, recipe))
        elif goes_through_light(samples, layout):
            as_444 = replace(layout, depth=pixels.depth, chroma_step=(1, 1), full_range=samples.full_range)
            yield from _recoloured(filtered(shown, _and_scaled(filters, size, pixels, recipe, as_444)), recipe)
        else:
            for frame in filtered(shown, _and_scaled(filters, size, pixels, recipe, layout)):
                planes = Frame(*plane_arrays(frame, layout.depth))
                if _keeps_its_grid(size, pixels, layout) and recipe.moves_chroma(pixels):
                    planes = resited(planes, str(samples.chroma_siting), layout)
                yield in_matrix(planes, str(samples.matrix), layout) if recipe.changes_matrix else planes


def _kind(frame: av.VideoFrame) -> tuple[int, int, str, bool]:
    return frame.width, frame.height, frame.format.name, frame.planes[0].line_size < 0


def _geometry(recipe: Recipe, width: int, height: int, upside_down: bool) -> tuple[list[Filter], tuple[int, int]]:
    """The filters that come before scaling, and the size that they leave."""
    samples, turn = recipe.samples, recipe.orientation
    filters: list[Filter] = []
    if samples.kept_fields:
        mode = "send_frame" if samples.kept_fields == "first" else "send_field"
        filters.append(
            ("bwdif", f"mode={mode}:parity={'auto' if samples.scan == recipe.flagged_scan else samples.scan}")
        )
    if samples.kept_fields == "second":
        filters.append(("select", "mod(n,2)"))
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
    return filters, (crop.width, crop.height)


def _and_scaled(
    filters: list[Filter], size: tuple[int, int], pixels: PixelFormat, recipe: Recipe, layout: Layout
) -> list[Filter]:
    """`filters`, and those that bring YCbCr or grey of this `size` to `layout`. Grey keeps its levels."""
    full_range, siting, by_fields = (
        recipe.samples.full_range,
        recipe.samples.chroma_siting,
        recipe.scales_fields(pixels),
    )
    as_stored = (pixels.grey or full_range == layout.full_range) and size == (layout.width, layout.height)
    if not filters and as_stored and without_range(pixels.name) == _planar(pixels, layout):
        return []
    if _keeps_its_grid(size, pixels, layout):
        return [*filters, *_scaler(pixels, full_range, None, layout, by_fields)]
    # In 4:2:0 the scaler reads or writes past a field that has an odd number of lines, so those go through 4:2:2.
    if by_fields and pixels.chroma_step[1] == 2 and size[1] % 4:
        as_422 = Layout(*size, pixels.depth, (2, 1), full_range, layout.matrix, chroma_siting=siting)
        filters, pixels = [*filters, *_with_two_more_lines(pixels, siting, as_422)], _pixels_of(as_422)
    if by_fields and layout.chroma_step[1] == 2 and layout.height % 4 and not pixels.grey:
        as_422 = replace(layout, chroma_step=(2, 1))
        filters = [*filters, *_scaler(pixels, full_range, siting, as_422, by_fields)]
        return [*filters, *_with_two_more_lines(_pixels_of(as_422), layout.chroma_siting, layout)]
    return [*filters, *_scaler(pixels, full_range, siting, layout, by_fields)]


def _scaler(pixels: PixelFormat, full_range: bool, siting: str | None, layout: Layout, by_fields: bool) -> list[Filter]:
    """Bit-exact on every processor, since the choice of scaler moves scores far more than a metric's rounding does."""
    scale = f"{layout.width}:{layout.height}:flags={SCALER_FLAGS}:interl={int(by_fields)}"
    if not pixels.grey:
        before, after = full_range, layout.full_range
        if pixels.name != without_range(pixels.name) and before == after:
            before = after = True  # the scaler takes yuvj for full range, whatever it is told
        scale += f":in_range={RANGE_NAMES[before]}:out_range={RANGE_NAMES[after]}"
        scale += f":in_color_matrix={layout.matrix}:out_color_matrix={layout.matrix}"
        scale += ":in_chroma_loc={}:out_chroma_loc={}".format(*scaler_sitings(pixels.chroma_step, siting, layout))
    return [("scale", scale), ("format", _planar(pixels, layout))]


def _with_two_more_lines(pixels: PixelFormat, siting: str | None, layout: Layout) -> list[Filter]:
    """Changes the sampling of each field. The lines are mirrored, which keeps each in its field, and then cut off."""
    scaler = _scaler(pixels, layout.full_range, siting, replace(layout, height=layout.height + 2), True)
    return [("pad", "iw:ih+2"), ("fillborders", "bottom=2:mode=reflect"), *scaler, ("crop", "iw:ih-2:0:0")]


def _planar(pixels: PixelFormat, layout: Layout) -> str:
    return planar_name(pixels.depth, None) if pixels.grey else planar_name(layout.depth, layout.chroma_step)


def _pixels_of(layout: Layout) -> PixelFormat:
    return PixelFormat.named(planar_name(layout.depth, layout.chroma_step))


def _keeps_its_grid(size: tuple[int, int], pixels: PixelFormat, layout: Layout) -> bool:
    """The scaler then copies chroma, whatever it is told of its siting."""
    return (*size, pixels.chroma_step) == (layout.width, layout.height, layout.chroma_step)


def _from_rgb(
    frames: Iterator[av.VideoFrame], filters: list[Filter], size: tuple[int, int], pixels: PixelFormat, recipe: Recipe
) -> Iterator[Frame]:
    layout, alpha = recipe.layout, recipe.samples.alpha if pixels.indexed else pixels.alpha
    planar = planar_rgb(pixels.name, alpha)
    if filters or pixels.name != planar:
        # Straight from a palette, the scaler would go through YCbCr.
        filters = [*([("format", "rgba")] if pixels.indexed else []), ("format", planar), *filters, ("format", planar)]
    frames = filtered(frames, filters)
    has_its_samples = planar == ("gbrp" if layout.depth == 8 else f"gbrp{layout.depth}le") and layout.is_rgb
    if has_its_samples and size == (layout.width, layout.height) and not goes_through_light(recipe.samples, layout):
        return (Frame(red, green, blue) for green, blue, red in (plane_arrays(it, layout.depth) for it in frames))
    return _recoloured(frames, recipe)


def _recoloured(frames: Iterator[av.VideoFrame], recipe: Recipe) -> Iterator[Frame]:
    """Scaled and subsampled before they are rounded. The scaler is to leave their levels alone."""
    layout, pixels = recipe.layout, PixelFormat.named(planar_name(FINE_DEPTH, (1, 1)))
    samples = Samples(scan=recipe.samples.scan, kept_fields=recipe.samples.kept_fields)
    fine = (recoloured(frame, recipe.samples, layout) for frame in frames)
    for (width, height, *_), run in itertools.groupby(fine, _kind):
        target = replace(layout, depth=FINE_DEPTH, full_range=False)
        for frame in filtered(run, _and_scaled([], (width, height), pixels, replace(recipe, samples=samples), target)):
            yield Frame(*(rounded(plane, layout) for plane in plane_arrays(frame, FINE_DEPTH)))


def scaled_area(area: Area, size: tuple[int, int], to: tuple[int, int]) -> Area:
    """`area` of a picture of `size`, in the same picture at the size `to`."""
    left, right = (round(x * to[0] / size[0]) for x in (area.x, area.x + area.width))
    top, bottom = (round(y * to[1] / size[1]) for y in (area.y, area.y + area.height))
    return Area(left, top, max(right - left, 1), max(bottom - top, 1))


def grey_planes(luma: Array, depth: int, recipe: Recipe) -> tuple[Array, Array, Array]:
    """With neutral chroma. FFmpeg's scaler takes all grey for full range, so levels go through a table of our own."""
    layout, full_range, is_linear = recipe.layout, recipe.samples.full_range, recipe.samples.transfer == "linear"
    if is_linear or (depth, full_range) != (layout.depth, layout.full_range):
        luma = constant(luma, _level_table, depth, full_range, is_linear, layout).take(luma.clip(0, (1 << depth) - 1))
    neutral = array_module(luma).full((*luma.shape[:-2], *layout.plane_shape(1)), 1 << (layout.depth - 1), luma.dtype)
    return luma, neutral, neutral


@functools.lru_cache(maxsize=8)
def _level_table(depth: int, full_range: bool, is_linear: bool, layout: Layout) -> Array:
    black, span = luma_levels(depth, full_range)
    new_black, new_span = luma_levels(layout.depth, layout.full_range)
    above_black = np.arange(1 << depth) - black
    above_black = span * to_signal(above_black / span, layout.curve) if is_linear else above_black
    levels = np.rint(above_black * new_span / span + new_black)
    table: Array = levels.clip(0, layout.peak).astype(np.uint8 if layout.depth == 8 else np.uint16)
    return table

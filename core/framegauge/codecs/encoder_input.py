"""Decides what an encoder is fed: as near to the source as it can take."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from framegauge.codecs.encoders import Encoder
from framegauge.codecs.options import planar_formats
from framegauge.codecs.points import Point
from framegauge.comparable.colour import assumed_samples
from framegauge.errors import InputError
from framegauge.result import Notice
from framegauge.video.conversion.convert import RANGE_NAMES, Recipe
from framegauge.video.conversion.matrix import LUMA_WEIGHTS
from framegauge.video.files.probe import Video
from framegauge.video.frames import Layout
from framegauge.video.inputs import parse_size
from framegauge.video.pixels import PixelFormat, planar_name
from framegauge_gpu import Array

# The code points of ITU-T H.273, and FFmpeg's for the range.
_BT709, _BT601 = 1, 6
_RANGE_TAGS = {False: 1, True: 2}
# x264 would say this itself, but straight to stderr.
_H264_FORMATS: dict[str | None, str] = {
    **dict.fromkeys(("baseline", "main", "high"), "yuv420p"),
    "high10": "yuv420p.*",
    "high422": "yuv42.*",
}


@dataclass(frozen=True)
class EncoderInput:
    video: Video
    fps: Fraction
    recipe: Recipe
    pix_fmt: str
    tags: dict[str, int]
    """Attributes of both the encoder and each frame."""
    pixel_aspect: Fraction
    warnings: list[Notice]
    frame_range: range | None = None
    """The video's frames that it is fed, if not all."""

    @property
    def frames(self) -> int:
        return len(self.frame_range) if self.frame_range else self.video.timing.frames

    @property
    def times(self) -> Array | None:
        """Of those frames, from the first."""
        times = self.video.timing.times
        if times is not None and self.frame_range:
            times = times[self.frame_range.start : self.frame_range.stop] - times[self.frame_range.start]
        return times


def plan_input(video: Video, encoder: Encoder, point: Point, fps: Fraction, frame_range: range | None) -> EncoderInput:
    source, first = video.pixels, video.first_frame
    samples = assumed_samples(video)
    source_full = samples.full_range
    grey = planar_name(source.depth, None) if encoder.takes_grey and source.grey and source_full else None
    pixels = PixelFormat.named(point.options.get("pix_fmt") or grey or _nearest_format(source, encoder))
    width, height = _size(video, point.size)
    video.opener.check_size(width, height)
    if encoder.even_sides and (width % pixels.chroma_step[0] or height % pixels.chroma_step[1]):
        cause = f"{encoder.name} cannot code {width}x{height} as {pixels.name}"
        raise InputError(f"{cause}; give even sizes, or pix_fmt=yuv444p")
    if encoder.name == "libx264" and not re.fullmatch(
        _H264_FORMATS.get(point.options.get("profile"), ".*"), pixels.name
    ):
        raise InputError(f"H.264's {point.options['profile']} profile cannot hold {pixels.name}; add pix_fmt=yuv420p")
    either_range = pixels.grey or encoder.full_range is None
    full_range = source_full and not source.rgb if either_range else bool(encoder.full_range)
    matrix = samples.matrix if samples.matrix in LUMA_WEIGHTS else None  # ICtCp is coded as it is
    # An encode that states no siting is read as MPEG's, or a JPEG as centred.
    siting = "center" if encoder.name == "mjpeg" else "left"
    siting = siting if pixels.chroma_step != source.chroma_step else samples.chroma_siting or siting
    layout = Layout(
        width, height, pixels.depth, pixels.chroma_step, full_range, matrix or "bt601", chroma_siting=siting
    )
    # The comparison deinterlaces the source in the same way, so that this costs the encoder nothing.
    recipe = Recipe.of(
        video, layout, replace(samples, matrix=matrix, kept_fields="first" if video.interlaced else None)
    )
    tags = {
        "color_primaries": first.color_primaries,
        "color_trc": _BT709 if samples.transfer == "linear" else first.color_trc,
        "colorspace": _BT601 if source.rgb else first.colorspace,
        "color_range": _RANGE_TAGS[full_range],
    }
    if tags["colorspace"] == 0:  # "RGB", on planes that are not
        del tags["colorspace"]
    widening = Fraction(video.size[0] * height, video.size[1] * width)
    pixel_aspect = (Fraction(video.pixel_aspect) * widening).limit_denominator(4096)
    losses = _losses(video, encoder, point, pixels, full_range)
    return EncoderInput(video, fps, recipe, pixels.name, tags, pixel_aspect, losses, frame_range)


def _nearest_format(source: PixelFormat, encoder: Encoder) -> str:
    """RGB and grey become 4:2:0, the one sampling that every encoder has."""
    step = (2, 2) if source.rgb or source.grey else source.chroma_step

    def distance(name: str) -> tuple[int, int, int]:
        pixels = PixelFormat.named(name)
        return max(source.depth - pixels.depth, 0), abs(sum(pixels.chroma_step) - sum(step)), pixels.depth

    if not (formats := planar_formats(encoder)):
        raise InputError(f"{encoder.name} takes no planar YCbCr, which is what a sweep gives it")
    return min(formats, key=distance)


def _size(video: Video, size: str | None) -> tuple[int, int]:
    if size is None:
        return video.size
    if not size.endswith("p"):
        return parse_size(size)
    lines, (width, height) = int(size[:-1]), video.size
    other = max(2 * round(lines * max(width, height) / min(width, height) / 2), 2)
    return (other, lines) if width >= height else (lines, other)  # an upright phone's 720p is 720 wide


def _losses(video: Video, encoder: Encoder, point: Point, pixels: PixelFormat, full_range: bool) -> list[Notice]:
    source, losses = video.pixels, []
    coarser = not (source.rgb or source.grey) and pixels.chroma_step > source.chroma_step
    if (coarser or pixels.depth < source.depth) and "pix_fmt" not in point.options:
        losses.append(f"{encoder.name} cannot take {source.name}, so it coded {pixels.name}")
    if not source.rgb and full_range != assumed_samples(video).full_range:
        losses.append(f"{encoder.name} has only {RANGE_NAMES[full_range]} range, so the levels were converted")
    return [Notice("encode_converted", f"{loss}; the scores include that loss") for loss in losses]

"""Decodes the tiles of a HEIC or AVIF still, and joins them into one frame."""

from collections.abc import Iterator

import av
import numpy as np
from av.container import InputContainer
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from framegauge.video.files.heif import HeifError, HeifImage
from framegauge.video.pixels import PixelFormat, luma_levels, plane_arrays, without_range

UNSPECIFIED_MATRIX = 2  # ITU-T H.273


def joined_tiles(container: InputContainer, image: HeifImage) -> av.VideoFrame:
    area, canvas, left_out = image.area, None, set(image.tiles)
    for item, tile in _decoded(container, image):
        shape = tile.width, tile.height, tile.format.name
        if canvas is None:
            canvas, first = _blank_like(tile, image), shape
        if shape != first:
            raise HeifError("has tiles that differ in size or format")
        for index in np.flatnonzero(np.equal(image.tiles, item)).tolist():
            row, column = divmod(index, image.columns)
            _paste(tile, canvas, column * tile.width - area.x, row * tile.height - area.y)
        left_out.discard(item)
    if left_out or canvas is None:
        raise HeifError(f"has {len(left_out)} of {len(image.tiles)} tiles that cannot be decoded")
    return canvas


def with_alpha(colour: av.VideoFrame, alpha: av.VideoFrame) -> av.VideoFrame:
    """Alpha is coded as the luma of an image of its own."""
    pixels, alpha_depth = PixelFormat.named(colour.format.name), PixelFormat.named(alpha.format.name).depth
    name = without_range(pixels.name).replace("yuv", "yuva").replace("gbrp", "gbrap")
    if pixels.grey or name == "yuva420p12le":  # FFmpeg has no planar format for them
        return colour
    frame = av.VideoFrame(colour.width, colour.height, name)
    frame.color_primaries, frame.color_trc = colour.color_primaries, colour.color_trc
    frame.colorspace, frame.color_range = colour.colorspace, colour.color_range
    black, span = luma_levels(alpha_depth, alpha.color_range != ColorRange.MPEG)
    opacity = ((plane_arrays(alpha, alpha_depth)[0] - np.float32(black)) / span).clip(0, 1)
    planes = [*plane_arrays(colour, pixels.depth), np.rint(opacity * ((1 << pixels.depth) - 1))]
    for target, plane in zip(plane_arrays(frame, pixels.depth), planes, strict=True):
        target[:] = plane
    return frame


def _decoded(container: InputContainer, image: HeifImage) -> Iterator[tuple[int, av.VideoFrame]]:
    streams = [stream for stream in container.streams.video if stream.id in image.tiles and stream.codec_context]
    try:
        for packet in container.demux(streams):
            if packet.size and isinstance(stream := packet.stream, VideoStream):
                stream.codec_context.thread_count = 1
                frames = [*stream.codec_context.decode(packet), *stream.codec_context.decode(None)]
                yield from ((stream.id, frame) for frame in frames[-1:] if not frame.is_corrupt)
    except av.FFmpegError:
        return


def _blank_like(tile: av.VideoFrame, image: HeifImage) -> av.VideoFrame:
    area, rows = image.area, len(image.tiles) // image.columns
    spare = area.x, area.y, tile.width * image.columns - area.x - area.width, tile.height * rows - area.y - area.height
    if min(spare) < 0 or min(area.width, area.height) < 1:
        raise HeifError(f"has tiles that do not cover its {area.width}x{area.height}")
    canvas = av.VideoFrame(area.width, area.height, tile.format.name)
    canvas.color_primaries, canvas.color_trc = tile.color_primaries, tile.color_trc
    canvas.colorspace, canvas.color_range = tile.colorspace, tile.color_range
    if image.colour and tile.colorspace == UNSPECIFIED_MATRIX:  # a grid's tags need not be repeated in its tiles
        canvas.color_trc, canvas.colorspace, full_range = image.colour
        canvas.color_range = ColorRange.JPEG if full_range else ColorRange.MPEG
    return canvas


def _paste(tile: av.VideoFrame, canvas: av.VideoFrame, x: int, y: int) -> None:
    """With the tile's corner at (x, y), which may lie outside."""
    pixels = PixelFormat.named(tile.format.name)
    planes = zip(plane_arrays(tile, pixels.depth), plane_arrays(canvas, pixels.depth), strict=True)
    for index, (part, whole) in enumerate(planes):
        step_x, step_y = pixels.chroma_step if index else (1, 1)
        left, top = -(-x // step_x), -(-y // step_y)
        part = part[max(-top, 0) :, max(-left, 0) :]
        place = whole[max(top, 0) :, max(left, 0) :][: part.shape[0], : part.shape[1]]
        place[:] = part[: place.shape[0], : place.shape[1]]

"""Brings a track's pictures to the backend in blocks, and converts them there where that gives FFmpeg's samples."""

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple, TypeVar

import av
import numpy as np

from framegauge.video.conversion.convert import Recipe, convert
from framegauge.video.conversion.recolour import goes_through_light
from framegauge.video.files.nvdec import ON_DEVICE, Nvdec
from framegauge.video.files.probe import Video
from framegauge.video.frames import Frame, Frames
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import PixelFormat, planar_name, plane_arrays, without_range
from framegauge.video.tracks.seeking import Numbered, Seeker
from framegauge.video.tracks.track import Track
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures import scale

T = TypeVar("T")


class Block(NamedTuple):
    """The pictures of one batch, or those of them that were wanted."""

    numbers: list[int]
    """Rising, and counted from the start of the track's clip."""
    frames: Frames


def converts_on_device(video: Video, recipe: Recipe) -> bool:
    """Whether the recipe only crops, scales, and changes the depth or the chroma's layout."""
    pixels, layout, crop, samples = video.pixels, recipe.layout, recipe.crop, recipe.samples
    return (
        without_range(pixels.name) == planar_name(pixels.depth, pixels.chroma_step)
        and recipe.orientation == Orientation()
        and not (recipe.changes_matrix or goes_through_light(samples, layout) or recipe.moves_chroma(pixels))
        and not (samples.kept_fields or recipe.pulldown or recipe.scales_fields(pixels) or video.opener.weave)
        and samples.full_range == layout.full_range
        and scale.matches_ffmpeg(
            (crop.width, crop.height),
            pixels.chroma_step,
            pixels.depth,
            (layout.width, layout.height),
            layout.chroma_step,
            layout.depth,
            layout.full_range or pixels.name != without_range(pixels.name),
        )
    )


def converted_on_host(track: Track, seeker: Seeker, wanted: Array, backend: Backend) -> Generator[Block, None, None]:
    """Of the `wanted` pictures of the track's clip, which rise."""
    with closing(_pictures(track, seeker, wanted + track.clip.start)) as pictures:
        for _, run in _by_block(pictures, wanted, track, backend):
            if numbered := list(run):
                frames = backend.upload_frames([picture for _, picture in numbered])
                yield Block([number - track.clip.start for number, _ in numbered], Frames(*frames))


def converted_on_device(track: Track, seeker: Seeker, wanted: Array, backend: Backend) -> Generator[Block, None, None]:
    """The same, for a recipe that `converts_on_device`. Frames from NVDEC never reach the host."""
    with closing(seeker.frames(wanted + track.clip.start)) as frames, backend.active():
        for most, block in _by_block(frames, wanted, track, backend):
            for kind, run in itertools.groupby(block, _kind):
                numbers: list[int] = []
                stacks = _on_device(track, kind, _noting(run, numbers, track.clip.start), most, backend)
                yield Block(numbers, Frames(*stacks))


def _pictures(track: Track, seeker: Seeker, wanted: Array) -> Generator[tuple[int, Frame], None, None]:
    once = track.without_repeats(wanted)
    with closing(seeker.pictures(track.recipe, np.unique(once))) as pictures:
        for number, picture in pictures:
            for each in wanted[once.searchsorted(number) : once.searchsorted(number, "right")].tolist():
                yield each, picture


def _by_block(items: Iterator[T], wanted: Array, track: Track, backend: Backend) -> Iterator[tuple[int, Iterator[T]]]:
    """Cut where batches are cut, so that most batches are a block as it is."""
    size = backend.batch_size(track.recipe.layout.width, track.recipe.layout.height)
    for count in np.unique(wanted // size, return_counts=True)[1].tolist():
        yield count, itertools.islice(items, count)
    next(items, None)  # lets the decode make sure that the video ends here


def _kind(numbered: Numbered) -> tuple[str, int, int]:
    frame = numbered[1]
    return frame.format.name, frame.width, frame.height


def _noting(run: Iterable[Numbered], numbers: list[int], origin: int) -> Iterator[av.VideoFrame]:
    for number, frame in run:
        numbers.append(number - origin)
        yield frame


def _on_device(
    track: Track, kind: tuple[str, int, int], frames: Iterator[av.VideoFrame], most: int, backend: Backend
) -> list[Array]:
    video, pixels = track.video, track.video.pixels
    if kind[0] == ON_DEVICE:
        stacks = Nvdec(backend, video.stored_size, pixels).stacks(frames, most)
    elif kind == (pixels.name, *video.stored_size):
        stacks = backend.upload_frames([plane_arrays(frame, pixels.depth) for frame in frames])
    else:  # the stream has changed on the way
        return backend.upload_frames(list(convert(frames, track.recipe)))
    return [_converted(stack, index, pixels, track.recipe, backend) for index, stack in enumerate(stacks)]


def _converted(stack: Array, index: int, pixels: PixelFormat, recipe: Recipe, backend: Backend) -> Array:
    crop, layout = recipe.crop, recipe.layout
    step = pixels.chroma_step if index else (1, 1)
    left, top, (columns, rows) = crop.x // step[0], crop.y // step[1], scale.plane_size((crop.width, crop.height), step)
    cropped: Array = array_module(stack).ascontiguousarray(stack[:, top : top + rows, left : left + columns])
    height, width = layout.plane_shape(index)
    if (rows, columns, pixels.depth) == (height, width, layout.depth):
        return cropped
    return backend.run(scale.resized, cropped, pixels.depth, width, height, layout.depth)

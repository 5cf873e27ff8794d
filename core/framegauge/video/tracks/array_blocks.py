"""Cuts an array into blocks and converts them on the GPU, to the samples that `convert` would give on the host."""

import operator
from collections.abc import Callable, Generator

import numpy as np

from framegauge.video.arrays import ArrayVideo
from framegauge.video.conversion.convert import Recipe, grey_planes
from framegauge.video.conversion.recolour import FINE_DEPTH, fine_codes, goes_through_light, rounded
from framegauge.video.files.probe import Video
from framegauge.video.frames import Frames
from framegauge.video.tracks.blocks import Block
from framegauge.video.tracks.track import Track
from framegauge_gpu import Array, Backend, array_module
from framegauge_gpu.reference.pictures import scale


def array_converts_on_device(video: Video, recipe: Recipe) -> bool:
    layout, crop, pixels, samples = recipe.layout, recipe.crop, video.pixels, recipe.samples
    step, depth = (layout.chroma_step, FINE_DEPTH) if pixels.rgb else ((1, 1), pixels.depth)
    sizes = (crop.width, crop.height), (layout.width, layout.height)
    return (
        samples.scan == "progressive"
        and not (samples.kept_fields or goes_through_light(samples, layout))
        and not (pixels.rgb and recipe.moves_chroma(pixels))
        and scale.matches_ffmpeg(sizes[0], (1, 1), depth, sizes[1], step, depth, False)
    )


def array_blocks(track: Track, wanted: Array, backend: Backend) -> Generator[Block, None, None]:
    """Of the `wanted` pictures of the track's clip, for a recipe under which the array converts on the device."""
    source, recipe = track.video.opener.input, track.recipe
    video, crop, size = source.array, recipe.crop, backend.batch_size(recipe.layout.width, recipe.layout.height)
    assert video is not None
    if video.device not in (None, backend.device):
        raise source.error(
            f"is on GPU {video.device}, and the comparison runs on GPU {backend.device}; "
            "FRAMEGAUGE_GPU_DEVICE chooses that"
        )
    cuts = np.flatnonzero((np.diff(wanted // size) != 0) | (np.diff(wanted) != 1)) + 1
    with backend.active():
        for run in np.split(wanted, cuts) if len(wanted) else ():
            first = int(run[0]) + track.clip.start
            part = video.array[first : first + len(run), crop.y : crop.y + crop.height, crop.x : crop.x + crop.width]
            yield Block(run.tolist(), array_frames(video, backend.place(video.codes(part)), recipe, backend.run))
            track.video.opener.tick()


def array_frames(video: ArrayVideo, codes: Array, recipe: Recipe, run: Callable[..., Array] = operator.call) -> Frames:
    """Some of the array's frames, already cropped, converted where they are. `run` runs the scaler's kernel."""
    planes, layout, xp = video.planes(codes), recipe.layout, array_module(codes)

    def scaled(stack: Array, depth: int, plane: int) -> Array:
        stack, (rows, columns) = xp.ascontiguousarray(stack), layout.plane_shape(plane)
        return stack if stack.shape[1:] == (rows, columns) else run(scale.resized, stack, depth, columns, rows, depth)

    if video.is_rgb:
        fine = fine_codes(planes, video.depth, recipe.samples, layout)
        return Frames(*(rounded(scaled(it.astype(np.uint16), FINE_DEPTH, n), layout) for n, it in enumerate(fine)))
    return Frames(*grey_planes(scaled(planes[0], video.depth, 0), video.depth, recipe))

"""Cuts an array into blocks and converts them on the GPU, to the samples that `convert` would give on the host."""

from collections.abc import Generator

import numpy as np

from framegauge.video.arrays import ArrayVideo
from framegauge.video.conversion.convert import Recipe, grey_levels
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
            planes = video.planes(backend.place(video.codes(part)))
            converted = _from_rgb if video.is_rgb else _from_grey
            yield Block(run.tolist(), converted(planes, video.depth, recipe, backend))
            track.video.opener.tick()


def array_luma(video: ArrayVideo, number: int, recipe: Recipe) -> Array:
    """Of one frame, where the array is, under a recipe that neither crops nor scales."""
    planes, layout = video.planes(video.codes(video.array[number])), recipe.layout
    if video.is_rgb:
        return rounded(fine_codes(planes, video.depth, recipe.samples, layout)[0].astype(np.uint16), layout)
    return grey_levels(planes[0], video.depth, recipe)


def _from_rgb(planes: list[Array], depth: int, recipe: Recipe, backend: Backend) -> Frames:
    layout = recipe.layout
    fine = fine_codes(planes, depth, recipe.samples, layout)
    scaled = (_scaled(it.astype(np.uint16), FINE_DEPTH, layout.plane_shape(n), backend) for n, it in enumerate(fine))
    return Frames(*(rounded(stack, layout) for stack in scaled))


def _from_grey(planes: list[Array], depth: int, recipe: Recipe, backend: Backend) -> Frames:
    layout = recipe.layout
    luma = grey_levels(_scaled(planes[0], depth, layout.plane_shape(0), backend), depth, recipe)
    neutral = array_module(luma).full((len(luma), *layout.plane_shape(1)), 1 << (layout.depth - 1), luma.dtype)
    return Frames(luma, neutral, neutral)


def _scaled(stack: Array, depth: int, shape: tuple[int, int], backend: Backend) -> Array:
    stack = array_module(stack).ascontiguousarray(stack)
    return stack if stack.shape[1:] == shape else backend.run(scale.resized, stack, depth, shape[1], shape[0], depth)

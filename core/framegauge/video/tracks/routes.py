"""Chooses how a track's pictures reach a GPU. A route is taken only once it has given software's very samples there."""

import dataclasses
import functools
import tempfile
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import av
import numpy as np

from framegauge.samples import Samples
from framegauge.version import __version__
from framegauge.video.conversion.convert import Recipe
from framegauge.video.files.container import Opener
from framegauge.video.files.nvdec import EXACT_CODECS, Nvdec, hwaccel_setting, nvdec_built_in
from framegauge.video.files.probe import Video, probe
from framegauge.video.frames import Layout
from framegauge.video.inputs import Input, Limits
from framegauge.video.tracks.array_blocks import array_converts_on_device
from framegauge.video.tracks.blocks import converted_on_device, converts_on_device
from framegauge.video.tracks.seeking import Seeker
from framegauge.video.tracks.track import WHOLE, Track
from framegauge_gpu import Backend, ParityError
from framegauge_gpu.admission import say_once
from framegauge_gpu.parity import one_line

CHECKED_FRAMES = 4
"""A key frame and some that are predicted from it."""


@dataclass(frozen=True)
class Route:
    converts_on_device: bool = False
    nvdec: Nvdec | None = None
    software_because: str | None = None


class _InconclusiveError(Exception):
    """The route cannot be tried on this file, or not now. That says nothing of other streams of its kind."""


_inconclusive: WeakKeyDictionary[Video, dict[str, str]] = WeakKeyDictionary()
"""Why, by the route's name, so that one comparison tries it only once."""


def best_route(track: Track, backend: Backend) -> Route:
    setting, video = hwaccel_setting(), track.video
    layout, crop = track.recipe.layout, track.recipe.crop
    if video.opener.input.array:
        on_device = backend.admission is not None and array_converts_on_device(video, track.recipe)
        return Route(on_device)
    suits_device = converts_on_device(video, track.recipe) and not track.fills_pauses
    if backend.admission is None:
        # Numba's scaler takes a fifth to a third of the time of FFmpeg's exact one.
        scales = backend.tuned_package is not None and (crop.width, crop.height) != (layout.width, layout.height)
        cause: str | None = "NVDEC is used only with the cupy backend"
        return Route(scales and suits_device, software_because=cause)
    if not suits_device:
        return Route(software_because="its pictures are converted on the host")
    if track.observed.whole:
        cause = "it is damaged, or its frames are not those that its packets promise"
    elif setting == "none" or not nvdec_built_in():
        cause = "NVDEC is turned off, or this build of PyAV has none"
    elif video.codec not in EXACT_CODECS or video.film_grain:
        cause = f"decoders of {'film grain' if video.film_grain else video.codec} may differ in their pixels"
    elif video.stored_size[0] % 2 or video.stored_size[1] % 2:
        cause = "NVDEC gives only even sizes"
    else:
        nvdec = Nvdec(backend, video.stored_size, video.pixels)
        if not (cause := _problem(track, backend, nvdec)):
            return Route(True, nvdec)
    pixels = video.pixels
    stored = (*video.stored_size, pixels.depth, pixels.chroma_step)
    as_stored = stored == (layout.width, layout.height, layout.depth, layout.chroma_step)
    is_whole = (crop.width, crop.height) == video.stored_size
    return Route(not (as_stored and is_whole) and not _problem(track, backend, None), software_because=cause)


def nvdec_trial(backend: Backend) -> str | None:
    """Why NVDEC would not be used for plain H.264, as found on a few frames of noise. None if it would."""
    size, noise = (320, 240), np.random.default_rng(0).integers(16, 235, (CHECKED_FRAMES, 360, 320), np.uint8)
    with tempfile.NamedTemporaryFile(prefix="framegauge-", suffix=".mp4") as file:
        with av.open(file.name, "w") as container:
            stream = container.add_stream("libx264", 25, width=size[0], height=size[1])
            for picture in [*(av.VideoFrame.from_ndarray(planes, "yuv420p") for planes in noise), None]:
                container.mux(stream.encode(picture))
        video = probe(Opener(Input.at(file.name), Limits()), None)
        recipe = Recipe.of(video, Layout(*size), Samples())
        try:
            return _check(Track("SRC", video, recipe, 25), backend, Nvdec(backend, size, video.pixels))
        except _InconclusiveError as error:
            return str(error)


def _problem(track: Track, backend: Backend, nvdec: Nvdec | None) -> str | None:
    """A pass is remembered for all streams of this kind under this recipe."""
    assert backend.admission is not None
    video = track.video
    software = __version__, av.__version__, av.ffmpeg_version_info
    kind = *software, bool(nvdec), video.codec, video.profile, video.pixels, video.interlaced, track.recipe
    name, causes = repr(kind), _inconclusive.setdefault(video, {})
    try:
        return causes.get(name) or backend.admission.problem(name, functools.partial(_check, track, backend, nvdec))
    except _InconclusiveError as error:
        return causes.setdefault(name, str(error))


def _check(track: Track, backend: Backend, nvdec: Nvdec | None) -> str | None:
    """On a few frames from the middle, since a video often starts in black."""
    # With no ticks, since what a caller's progress raises is no fault of the route.
    quiet = dataclasses.replace(track.video, opener=dataclasses.replace(track.video.opener, tick=lambda: None))
    track = dataclasses.replace(track, video=quiet, clip=WHOLE)
    keys, frames = track.key_frames, track.stored_frames
    first = int(keys[np.searchsorted(keys, frames // 2, "right") - 1])
    wanted = np.arange(first, min(first + CHECKED_FRAMES, frames))
    software, tried = (Seeker(track.video, frames, 1, track.damaged, decoder) for decoder in (None, nvdec))
    expected = [picture for _, picture in software.pictures(track.recipe, wanted)]
    if len(expected) < len(wanted) or not software.as_promised:
        raise _InconclusiveError("it is damaged")
    if software.sizes != {track.video.stored_size}:
        raise _InconclusiveError("its pictures change in size")
    try:
        blocks = [
            backend.download(block.frames._asdict()) for block in converted_on_device(track, tried, wanted, backend)
        ]
        given = [np.concatenate(stacks) for stacks in zip(*(block.values() for block in blocks), strict=True)]
        agree = all(map(np.array_equal, given, map(np.stack, zip(*expected, strict=True)))) and bool(given)
        fault = None if agree else "it gave other samples than software"
    except Exception as error:
        if isinstance(error, ParityError) or backend.out_of_memory(error):
            raise
        fault = f"it failed ({one_line(error)})"
    if fault:
        say_once(f"the GPU does not {'decode' if nvdec else 'convert'} {track.video.codec} video, since {fault}")
    elif tried.software_because:  # which may be no more than a passing lack of memory
        raise _InconclusiveError(tried.software_because)
    return fault

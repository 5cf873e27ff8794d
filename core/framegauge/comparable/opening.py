"""Opens a SRC and its PVS, and plans the conversions after which they compare pixel for pixel."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from framegauge.align.geometry.candidates import Framing, same_shape
from framegauge.align.geometry.framing import find_framing, framing_notices, registered
from framegauge.align.geometry.preview import Preview
from framegauge.comparable.colour import colour_notices, common_layout, examine_colour
from framegauge.comparable.fields import Combed, FieldFindings, examine_fields, field_notices, is_in_doubt
from framegauge.comparable.trial import Reading
from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.conversion.convert import Recipe
from framegauge.video.conversion.describe import describe_recipe
from framegauge.video.conversion.telecine import FILM_RATE
from framegauge.video.display import Screening
from framegauge.video.files.container import find_opener, raw_format, raw_opener
from framegauge.video.files.probe import Video, probe, with_raw_formats, woven_if_fields
from framegauge.video.files.timecode import Time, frames_between
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas, covering, in_crop, with_spill, within_src
from framegauge.video.inputs import Input, Limits, RawFormat
from framegauge.video.pixels import DEPTHS, PixelFormat, without_range
from framegauge.video.tracks.combing import COMBED
from framegauge.video.tracks.pauses import Filling, filling_for
from framegauge.video.tracks.track import Observed, Track

DEFAULT_FPS = 25.0


@dataclass(frozen=True)
class Findings:
    """All that the pictures decided. With it, the same pair opens again with no search."""

    framing: Framing
    framing_warnings: tuple[Notice, ...]
    reading: Reading
    fields: FieldFindings
    src_size: tuple[int, int]
    """As stored. Where it changes, the largest that has been seen."""
    fills_pauses: Filling | None = None
    """The SRC's frames are repeated through its pauses, as the PVS's are."""

    def reads_as(self, other: "Findings") -> bool:
        return (self.reading, self.src_size) == (other.reading, other.src_size)


@dataclass(frozen=True)
class Pair:
    """Two tracks whose frames have one layout."""

    src: Track
    pvs: Track
    conversions: list[str]
    planning_warnings: list[Notice]
    findings: Findings
    screening: Screening
    ignored: Areas
    """In the SRC's own pixels."""
    planned: "Callable[[Findings], Pair]"
    """The same videos, whole, under other findings."""
    registered: Callable[[tuple[int, int]], Findings]
    """Searches the pictures for how they are framed, given the best shift that the aligner found."""
    reconsidered: Callable[[tuple[Observed, Observed]], Findings]
    """The findings, once a decode has shown more than the first frames did. Mostly they are the same."""
    full_range_twin: "Pair | None" = None
    """Where the SRC is RGB or tiled, the same pair as full-range YCbCr 4:4:4."""
    rgb_twin: "Pair | None" = None
    """Where both are RGB, the same pair with its planes as they are."""

    @property
    def twins(self) -> "list[Pair]":
        return [twin for twin in (self.full_range_twin, self.rgb_twin) if twin]

    @property
    def framing(self) -> Framing:
        return self.findings.framing

    @property
    def layout(self) -> Layout:
        return self.src.recipe.layout

    @property
    def src_origin(self) -> tuple[int, int]:
        crop = self.screening.on_screen(self.src.recipe.crop)
        return crop.x, crop.y

    @property
    def ignored_in_layout(self) -> Areas:
        screen = self.screening
        on_screen = (covering(area, screen.stored, screen.shown) for area in self.ignored)
        return in_crop(on_screen, screen.on_screen(self.src.recipe.crop))

    @property
    def filled_in_layout(self) -> Areas:
        layout, crops = self.layout, (self.src.recipe.crop, self.pvs.recipe.crop)
        if all((crop.width, crop.height) == (layout.width, layout.height) for crop in crops):
            return self.ignored_in_layout
        pixel = max(1, *(max(layout.width / crop.width, layout.height / crop.height) for crop in crops))
        return tuple(with_spill(area, pixel) for area in self.ignored_in_layout)

    @property
    def warnings(self) -> list[Notice]:
        return [*self.planning_warnings, *self.src.warnings, *self.pvs.warnings]

    def clipped(self, src: slice, pvs: slice) -> "Pair":
        return self._with({"clip": src}, {"clip": pvs})

    def seen_as(self, src: Observed, pvs: Observed) -> "Pair":
        return self._with({"observed": src}, {"observed": pvs})

    def _with(self, src: dict[str, Any], pvs: dict[str, Any]) -> "Pair":
        tracks = dataclasses.replace(self.src, **src), dataclasses.replace(self.pvs, **pvs)
        full_range, rgb = (twin and twin._with(src, pvs) for twin in (self.full_range_twin, self.rgb_twin))
        return dataclasses.replace(self, src=tracks[0], pvs=tracks[1], full_range_twin=full_range, rgb_twin=rgb)


def open_pairs(
    src: Input,
    pvs: Sequence[Input],
    *,
    raw: RawFormat,
    limits: Limits,
    max_frames: int | None,
    threads: int,
    find_bars: bool,
    film_grain: bool = True,
    display: tuple[int, int] | None = None,
    ignore: Sequence[Area] = (),
    streams: tuple[int | None, int | None] = (None, None),
    start: Time | None = None,
    duration: Time | None = None,
    framing: Framing | None = None,
    findings: Findings | None = None,
    tick: Callable[[], None] = lambda: None,
) -> list[Pair | InputError]:
    """A pair for each PVS, or what is wrong with it. What is wrong with the SRC is raised.

    A search looks first in the stretch that `start` and `duration` give. With `framing`, the videos are cropped as they
    were before. With `findings`, nothing at all is searched. `tick` is called for each packet scanned and each frame
    decoded, now or later.
    """

    def open_video(source: Input, like: Video | None) -> Video:
        own = _filled_in(raw_format(source, raw, [src, *pvs]), raw, like)
        opener = find_opener(source, limits) or raw_opener(source, limits, own)
        stream = streams[0] if source is src else None if source.cut_to_stretch else streams[1]
        return probe(dataclasses.replace(opener, film_grain=film_grain, stream=stream, tick=tick), max_frames)

    def open_unless_raw(source: Input) -> Video | InputError | None:
        """A raw file waits for the other one, whose format it may take."""
        try:
            return open_video(source, None) if find_opener(source, limits) else None
        except InputError as error:
            return error

    src = dataclasses.replace(src)  # so that it is no PVS, even of the same file
    with ThreadPoolExecutor(threads, thread_name_prefix="probe") as pool:
        first, *opened = pool.map(open_unless_raw, [src, *pvs])
    if isinstance(first, InputError):
        raise first
    like = next((video for video in opened if isinstance(video, Video)), None)
    src_video = woven_if_fields(first, like) if first else open_video(src, like and woven_if_fields(like, None))

    @functools.cache
    def src_at(size: tuple[int, int]) -> Preview:
        video = dataclasses.replace(src_video, stored_size=size)
        return Preview(video, threads, ignored=within_src(ignore, video.size))

    @functools.cache
    def pair_of(index: int, src_size: tuple[int, int]) -> Pair:
        source, video, src_preview = pvs[index], opened[index], src_at(src_size)
        if isinstance(video, InputError):
            raise video
        video = woven_if_fields(video or open_video(source, src_preview.video), src_video)
        if source.cut_to_stretch:
            if cut := _stretch(src_video, own_rate(src_video, raw), start, duration):
                src_preview = Preview(src_preview.video, threads, cut, origin=cut.start, ignored=src_preview.ignored)
            previews = src_preview, Preview(video, threads)
        else:
            stretch = _stretch(video, _rate(video, src_video, raw), start, duration)
            previews = src_preview, Preview(video, threads, stretch)
        screening = Screening.of(src_preview.video, display)
        filling = filling_for(src_video, video) if find_bars and not source.cut_to_stretch else None
        planner = _Planner(*previews, screening, raw, threads, filling, functools.partial(pair_of, index))
        if findings and findings.src_size == src_size:
            return planner.planned(findings)
        try:
            chosen = framing or _of_cut_outs(*previews) or find_framing(*previews, find_bars=find_bars)
        except InputError as error:
            raise with_raw_formats(error, src_video, video) from None
        return planner.planned(planner.examined(screening.framed(chosen)))

    src_size = findings.src_size if findings else src_video.stored_size
    src_at(src_size)  # what is wrong with the SRC is raised
    pairs: list[Pair | InputError] = []
    for index in range(len(pvs)):
        try:
            pairs.append(pair_of(index, src_size))
        except InputError as error:
            pairs.append(error)
    return pairs


def _stretch(video: Video, fps: float, start: Time | None, duration: Time | None) -> range | None:
    """By the packets. Only the decoded pictures can show that there is no such stretch."""
    with suppress(InputError):
        frames = frames_between(video, video.timing.times_at(fps), fps, start, duration)
        return frames if len(frames) < video.timing.frames else None
    return None


def _filled_in(own: RawFormat, given: RawFormat, like: Video | None) -> RawFormat:
    if like is None:
        return own
    pix_fmt = own.pix_fmt or without_range(like.pixels.name)
    named = PixelFormat.named(pix_fmt)
    # These two extensions name no depth.
    if (
        not given.pix_fmt
        and pix_fmt in ("gray", "rgb24")
        and (named.grey, named.rgb) == (like.pixels.grey, like.pixels.rgb)
    ):
        pix_fmt = like.pixels.name if like.pixels.depth > 8 else pix_fmt
    # Raw pixels have no display matrix, so FFmpeg writes them upright.
    return RawFormat(own.size or like.size, pix_fmt, own.fps)


def _of_cut_outs(src: Preview, pvs: Preview) -> Framing | None:
    """What is transparent shows as black, but is no bar, and no sign of a crop."""
    whole = Framing(src.whole, pvs.whole, confirmed=True, registered=True)
    return whole if (src.video.is_cut_out or pvs.video.is_cut_out) and same_shape(whole, src, pvs) else None


@dataclass(frozen=True)
class _Planner:
    """Finds out about two videos, and makes their pair under what was found."""

    src: Preview
    pvs: Preview
    screening: Screening
    raw: RawFormat
    threads: int
    filling: Filling | None
    with_src_size: Callable[[tuple[int, int]], Pair]

    def examined(self, framing: Framing) -> Findings:
        reading, fields = self._fields(framing, examine_colour(self.src, self.pvs, framing))
        warnings = tuple(framing_notices(framing, self.src, self.pvs))
        return Findings(framing, warnings, reading, fields, self.src.video.stored_size, self.filling)

    def planned(self, found: Findings) -> Pair:
        src, pvs, framing, reading = self.src.video, self.pvs.video, found.framing, found.reading
        if found.src_size != src.stored_size:
            return self.with_src_size(found.src_size).planned(found)
        layout = common_layout(src, pvs, self.screening.on_screen(framing.src), reading)
        recipes = Recipe.of(src, layout, reading.src, framing.src), Recipe.of(pvs, layout, reading.pvs, framing.pvs)
        src_fps, pvs_fps = _rate(src, pvs, self.raw), _rate(pvs, src, self.raw)
        if recipes[0].pulldown and pvs.timing.fps is None:
            pvs_fps = src_fps * FILM_RATE
        paused = found.fills_pauses if recipes[0].pictures_per_frame == 1 else None
        tracks = [Track("SRC", src, recipes[0], src_fps, fills_pauses=paused), Track("PVS", pvs, recipes[1], pvs_fps)]
        warnings = [*colour_notices(src, pvs, reading), *found.framing_warnings]
        warnings += field_notices(src, pvs, reading, found.fields)
        conversions = ["SRC frames repeated through its own pauses, as they are shown"] if paused else []
        for track in tracks:
            warnings += _grain_notices(track.role, track.video)
            conversions += describe_recipe(track.role, track.video, track.recipe)
            if track.video.timing.fps is None and track.video.timing.frames > 1:
                conversions.append(f"{track.role} states no frame rate, and is taken at {track.stored_fps:.6g} fps")
        if stretch := self.src.stretch:
            first, stop = (int(it * recipes[0].pictures_per_frame) for it in (stretch.start, stretch.stop))
            tracks[0] = dataclasses.replace(tracks[0], clip=slice(first, stop))
        searches = functools.partial(self._registered, found), functools.partial(self._reconsidered, found)
        pair = Pair(
            tracks[0],
            tracks[1],
            conversions,
            warnings,
            found,
            self.screening,
            self.src.ignored,
            self.planned,
            *searches,
        )
        if not src.is_rgb_or_tiled:
            return pair
        full_range = dataclasses.replace(layout, full_range=True, chroma_step=(1, 1))
        # Full-range levels of two depths share no steps, but those of 16 bits are fine enough.
        depth = layout.depth if src.pixels.depth == pvs.pixels.depth else DEPTHS[-1]
        rgb = dataclasses.replace(full_range, is_rgb=True, depth=depth)
        rgb_twin = _in_layout(pair, rgb) if src.pixels.rgb and pvs.pixels.rgb else None
        return dataclasses.replace(pair, full_range_twin=_in_layout(pair, full_range), rgb_twin=rgb_twin)

    def _registered(self, found: Findings, shift: tuple[int, int]) -> Findings:
        suggested = dataclasses.replace(found.framing, shift=self.screening.shift_in_src(*shift))
        better = self.screening.framed(registered(self.src, self.pvs, suggested) or suggested)
        if not better.crops_as(found.framing):
            return self.examined(better)
        warnings = tuple(framing_notices(better, self.src, self.pvs))
        return dataclasses.replace(found, framing=better, framing_warnings=warnings)

    def _reconsidered(self, found: Findings, observed: tuple[Observed, Observed]) -> Findings:
        largest = max([found.src_size, *sorted(observed[0].sizes)], key=math.prod)
        if largest != found.src_size:
            return self.with_src_size(largest).findings
        combed = [side.most_combed for side in observed]
        if found.fields.settled or max(combed)[0] < COMBED or not is_in_doubt(found.reading, found.framing, combed):
            return found
        reading, fields = self._fields(found.framing, found.reading, combed)
        return dataclasses.replace(found, reading=reading, fields=fields)

    def _fields(self, framing: Framing, colours: Reading, seen: Combed | None = None) -> tuple[Reading, FieldFindings]:
        src, pvs = self.src.video, self.pvs.video
        layout = common_layout(src, pvs, framing.src, colours)
        rate_ratio = _rate(pvs, src, self.raw) / _rate(src, pvs, self.raw)
        return examine_fields((self.src, self.pvs), framing, layout, colours, rate_ratio, self.threads, seen)


def _grain_notices(role: str, video: Video) -> list[Notice]:
    if not (video.film_grain and video.opener.film_grain):
        return []
    message = (
        f"the {role} is AV1 with film grain synthesis, and the scores count that grain as error; "
        "--film-grain off decodes it without"
    )
    return [Notice("film_grain", message)]


def own_rate(video: Video, raw: RawFormat) -> float:
    """With no other video to take it from."""
    return _rate(video, video, raw)


def _rate(video: Video, other: Video, raw: RawFormat) -> float:
    return float(video.timing.fps or raw.fps or other.timing.fps or DEFAULT_FPS)


def _in_layout(pair: Pair, layout: Layout) -> Pair:
    src, pvs = (
        dataclasses.replace(it, recipe=dataclasses.replace(it.recipe, layout=layout)) for it in (pair.src, pair.pvs)
    )
    return dataclasses.replace(pair, src=src, pvs=pvs)

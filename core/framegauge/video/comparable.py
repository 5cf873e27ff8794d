"""Opens a SRC and its PVS, and plans the conversions after which they compare pixel for pixel."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from framegauge.errors import InputError
from framegauge.result import Area, Notice
from framegauge.video.colour import ColourFindings, examine_colour, plan_colour
from framegauge.video.container import find_opener, raw_opener
from framegauge.video.convert import Recipe
from framegauge.video.describe import describe_recipe
from framegauge.video.display import Screening
from framegauge.video.fields import FieldFindings, examine_fields, plan_fields, undone_pulldown
from framegauge.video.frames import Layout
from framegauge.video.framing import find_framing, framing_notices, registered
from framegauge.video.ignored import Areas, covering, in_crop, with_spill, within_src
from framegauge.video.inputs import Input, Limits, RawFormat
from framegauge.video.pixels import without_range
from framegauge.video.placements import Framing
from framegauge.video.preview import Preview
from framegauge.video.probe import Video, probe
from framegauge.video.telecine import FILM_RATE
from framegauge.video.timecode import Time, frames_between
from framegauge.video.track import Observed, Track

DEFAULT_FPS = 25.0


@dataclass(frozen=True)
class Findings:
    """All that the pictures decided. With it, the same pair opens again with no search."""

    framing: Framing
    framing_warnings: tuple[Notice, ...]
    colour: ColourFindings
    fields: FieldFindings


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
    full_range_twin: "Pair | None" = None
    """Where the SRC is RGB or tiled, the same pair as full-range YCbCr 4:4:4."""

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
        twin = self.full_range_twin and self.full_range_twin._with(src, pvs)
        return dataclasses.replace(self, src=tracks[0], pvs=tracks[1], full_range_twin=twin)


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
        opener = find_opener(source, limits) or raw_opener(source, limits, _filled_in(raw, like))
        return probe(dataclasses.replace(opener, film_grain=film_grain, tick=tick), max_frames)

    def open_unless_raw(source: Input) -> Video | InputError | None:
        """A raw file waits for the other one, whose format it may take."""
        try:
            return open_video(source, None) if find_opener(source, limits) else None
        except InputError as error:
            return error

    with ThreadPoolExecutor(threads, thread_name_prefix="probe") as pool:
        src_video, *opened = pool.map(open_unless_raw, [src, *pvs])
    if isinstance(src_video, InputError):
        raise src_video
    like = next((video for video in opened if isinstance(video, Video)), None)
    src_video = src_video or open_video(src, like)
    ignored = within_src(ignore, src_video.size)
    src_preview = Preview(src_video, threads, ignored=ignored)
    screening = Screening.of(src_preview.video, display)
    pairs: list[Pair | InputError] = []
    for source, video in zip(pvs, opened, strict=True):
        try:
            if isinstance(video, InputError):
                raise video
            video = video or open_video(source, src_preview.video)
            if source.cut_to_stretch:
                cut = _stretch(src_preview.video, own_rate(src_preview.video, raw), start, duration)
                cut_src = Preview(src_video, threads, cut, origin=cut.start, ignored=ignored) if cut else src_preview
                previews = cut_src, Preview(video, threads)
            else:
                stretch = _stretch(video, _rate(video, src_preview.video, raw), start, duration)
                previews = src_preview, Preview(video, threads, stretch)
            chosen = findings.framing if findings else framing or find_framing(*previews, find_bars=find_bars)
            found = findings or _examine(*previews, screening.framed(chosen), raw, threads)
            pairs.append(_plan(*previews, found, screening, raw, threads))
        except InputError as error:
            pairs.append(error)
    return pairs


def _stretch(video: Video, fps: float, start: Time | None, duration: Time | None) -> range | None:
    """By the packets. Only the decoded pictures can show that there is no such stretch."""
    with suppress(InputError):
        frames = frames_between(video, video.timing.times_at(fps), fps, start, duration)
        return frames if len(frames) < video.timing.frames else None
    return None


def _filled_in(raw: RawFormat, like: Video | None) -> RawFormat:
    if like is None:
        return raw
    # Raw pixels have no display matrix, so FFmpeg writes them upright.
    return RawFormat(raw.size or like.size, raw.pix_fmt or without_range(like.pixels.name), raw.fps)


def _examine(src: Preview, pvs: Preview, framing: Framing, raw: RawFormat, threads: int) -> Findings:
    colour = examine_colour(src, pvs, framing)
    rate_ratio = _rate(pvs.video, src.video, raw) / _rate(src.video, pvs.video, raw)
    pulldown = undone_pulldown(src.video, pvs.video, rate_ratio, threads)
    fields = FieldFindings(pulldown) if pulldown else examine_fields(src, pvs, framing, rate_ratio)
    return Findings(framing, tuple(framing_notices(framing, src, pvs)), colour, fields)


def _plan(src: Preview, pvs: Preview, found: Findings, screening: Screening, raw: RawFormat, threads: int) -> Pair:
    def planned(findings: Findings) -> Pair:
        return _plan(src, pvs, findings, screening, raw, threads)

    def search(shift: tuple[int, int]) -> Findings:
        suggested = dataclasses.replace(framing, shift=screening.shift_in_src(*shift))
        better = screening.framed(registered(src, pvs, suggested) or suggested)
        if not better.crops_as(framing):
            return _examine(src, pvs, better, raw, threads)
        return dataclasses.replace(found, framing=better, framing_warnings=tuple(framing_notices(better, src, pvs)))

    framing, pulldown = found.framing, found.fields.pulldown
    colour = plan_colour(src.video, pvs.video, screening.on_screen(framing.src), found.colour)
    warnings = [*colour.warnings, *found.framing_warnings]
    src_fps, pvs_fps = _rate(src.video, pvs.video, raw), _rate(pvs.video, src.video, raw)
    if pulldown and pvs.video.timing.fps is None:
        pvs_fps = src_fps * FILM_RATE
    tracks, conversions = [], []
    for role, video, fps, crop, other, other_fps, full_range in (
        ("SRC", src.video, src_fps, framing.src, pvs.video, pvs_fps, colour.src_full_range),
        ("PVS", pvs.video, pvs_fps, framing.pvs, src.video, src_fps, colour.pvs_full_range),
    ):
        deinterlace, notices = plan_fields(role, video, other, other_fps / fps, found.fields)
        warnings += [*notices, *_grain_notices(role, video)]
        recipe = Recipe(
            layout=colour.layout,
            orientation=video.orientation,
            size=video.size,
            crop=crop,
            full_range=full_range,
            matrix=colour.pvs_matrix if role == "PVS" else None,
            deinterlace=deinterlace,
            pulldown=pulldown if role == "SRC" else None,
        )
        tracks.append(Track(role, video, recipe, fps))
        conversions += describe_recipe(role, video, recipe)
        if video.timing.fps is None and video.timing.frames > 1:
            conversions.append(f"{role} states no frame rate, and is taken at {fps:.6g} fps")
    if src.stretch:
        first, stop = (int(it * tracks[0].recipe.pictures_per_frame) for it in (src.stretch.start, src.stretch.stop))
        tracks[0] = dataclasses.replace(tracks[0], clip=slice(first, stop))
    twin = None
    if src.video.is_rgb_or_tiled:
        src_twin, pvs_twin = (_in_full_range(track) for track in tracks)
        twin = Pair(src_twin, pvs_twin, conversions, warnings, found, screening, src.ignored, planned, search)
    return Pair(tracks[0], tracks[1], conversions, warnings, found, screening, src.ignored, planned, search, twin)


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


def _in_full_range(track: Track) -> Track:
    layout = dataclasses.replace(track.recipe.layout, full_range=True, chroma_step=(1, 1))
    return dataclasses.replace(track, recipe=dataclasses.replace(track.recipe, layout=layout))

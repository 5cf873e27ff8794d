"""Finds out from the pictures how two videos compare, and plans their conversions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from framegauge.align.geometry.candidates import Framing
from framegauge.align.geometry.common_picture import without_shift
from framegauge.align.geometry.framing import find_framing, framing_notices, registered
from framegauge.align.geometry.preview import Preview
from framegauge.comparable.colour import colour_notices, common_layout, examine_colour
from framegauge.comparable.fields import Combed, FieldFindings, examine_fields, field_notices, is_in_doubt
from framegauge.comparable.trial import Reading
from framegauge.errors import InputError
from framegauge.result import Notice
from framegauge.video.conversion.convert import Recipe
from framegauge.video.conversion.describe import describe_recipe
from framegauge.video.conversion.telecine import FILM_RATE
from framegauge.video.display import Screen
from framegauge.video.files.probe import Video, with_raw_formats
from framegauge.video.inputs import DEFAULT_FPS, RawFormat
from framegauge.video.pair import Pair
from framegauge.video.pixels import DEPTHS
from framegauge.video.tracks.combing import COMBED
from framegauge.video.tracks.pauses import Filling, filling_for
from framegauge.video.tracks.track import Observed, Track

Size = tuple[int, int]


@dataclass(frozen=True)
class Findings:
    """All that the pictures decided. With it, the same pair opens again with no search."""

    framing: Framing
    framing_warnings: tuple[Notice, ...]
    reading: Reading
    fields: FieldFindings
    src_size: Size
    """As stored. Where it changes, the largest that has been seen."""
    fills_pauses: Filling | None = None
    """The SRC's frames are repeated through its pauses, as the PVS's are."""

    def reads_as(self, other: "Findings") -> bool:
        return (self.reading, self.src_size) == (other.reading, other.src_size)


@dataclass(frozen=True)
class Planner:
    """Makes findings about two videos, improves them as more is seen, and gives the pair that any of them describe."""

    previews: Callable[[Size], tuple[Preview, Preview]]
    """Of the SRC at this stored size, and of the PVS."""
    display: Size | None
    raw: RawFormat
    aligns: bool
    """Without it, pictures of one shape are compared whole and pauses are not filled."""
    given_framing: Framing | None

    def searched(self, src_size: Size) -> Findings:
        """From the headers, and from the opening pictures where those leave doubt."""
        src, pvs = self.previews(src_size)
        try:
            framing = self.given_framing or find_framing(src, pvs, find_bars=self.aligns)
        except InputError as error:
            raise with_raw_formats(error, src.video, pvs.video) from None
        return self._examined(src, pvs, self._for_screen(src, framing))

    def registered(self, found: Findings, shift: tuple[int, int]) -> Findings:
        """Searches the pictures for how they are framed, given the best shift that the aligner found."""
        src, pvs = self.previews(found.src_size)
        suggested = replace(found.framing, shift=Screen.of(src.video, self.display).shift_in_src(*shift))
        better = self._for_screen(src, registered(src, pvs, suggested) or suggested)
        if not better.crops_as(found.framing):
            return self._examined(src, pvs, better)
        return replace(found, framing=better, framing_warnings=framing_notices(better, src, pvs))

    def reconsidered(self, found: Findings, observed: tuple[Observed, Observed]) -> Findings:
        """Once a decode has shown more than the first frames did. Mostly they stay the same."""
        largest = max([found.src_size, *sorted(observed[0].sizes)], key=math.prod)
        if largest != found.src_size:
            return self.searched(largest)
        combed = [side.most_combed for side in observed]
        if found.fields.settled or max(combed)[0] < COMBED or not is_in_doubt(found.reading, found.framing, combed):
            return found
        reading, fields = self._fields(*self.previews(largest), found.framing, found.reading, combed)
        return replace(found, reading=reading, fields=fields)

    def pair(self, found: Findings) -> Pair:
        src_preview, pvs_preview = self.previews(found.src_size)
        src, pvs, framing, reading = src_preview.video, pvs_preview.video, found.framing, found.reading
        screen = Screen.of(src, self.display)
        layout = common_layout(src, pvs, screen.on_screen(framing.src), reading)
        recipe = Recipe.of(src, layout, reading.src, framing.src)
        paused = found.fills_pauses if recipe.pictures_per_frame == 1 else None
        src_track = Track("SRC", src, recipe, frame_rate(src, self.raw, pvs), fills_pauses=paused)
        if frames := src_preview.measured:
            first, stop = (int(it * recipe.pictures_per_frame) for it in (frames.start, frames.stop))
            src_track = replace(src_track, clip=slice(first, stop))
        is_film = recipe.pulldown and pvs.timing.fps is None
        pvs_fps = src_track.stored_fps * FILM_RATE if is_film else frame_rate(pvs, self.raw, src)
        tracks = src_track, Track("PVS", pvs, Recipe.of(pvs, layout, reading.pvs, framing.pvs), pvs_fps)
        warnings = [*colour_notices(src, pvs, reading), *found.framing_warnings]
        warnings += field_notices(src, pvs, reading, found.fields)
        conversions = ["SRC frames repeated through its own pauses, as they are shown"] if paused else []
        for track in tracks:
            warnings += _grain_notices(track.role, track.video)
            conversions += describe_recipe(track.role, track.video, track.recipe)
            if track.video.timing.fps is None and track.video.timing.frames > 1:
                conversions.append(f"{track.role} states no frame rate, and is taken at {track.stored_fps:.6g} fps")
        shift_is_known = framing.registered and framing.confirmed
        pair = Pair(*tracks, conversions, warnings, screen, src_preview.ignored, framing.shift, shift_is_known)
        return _with_twins(pair) if src.is_rgb_or_tiled else pair

    def _for_screen(self, src: Preview, framing: Framing) -> Framing:
        """Where the SRC is scaled, a shift must be undone before that, while it is still one of whole pixels."""
        return without_shift(framing) if Screen.of(src.video, self.display).scales else framing

    def _examined(self, src: Preview, pvs: Preview, framing: Framing) -> Findings:
        reading, fields = self._fields(src, pvs, framing, examine_colour(src, pvs, framing))
        may_pause = self.aligns and not pvs.video.opener.input.cut_to_range
        filling = filling_for(src.video, pvs.video) if may_pause else None
        return Findings(framing, framing_notices(framing, src, pvs), reading, fields, src.video.stored_size, filling)

    def _fields(
        self, src: Preview, pvs: Preview, framing: Framing, colours: Reading, seen: Combed | None = None
    ) -> tuple[Reading, FieldFindings]:
        layout = common_layout(src.video, pvs.video, framing.src, colours)
        rate_ratio = frame_rate(pvs.video, self.raw, src.video) / frame_rate(src.video, self.raw, pvs.video)
        return examine_fields((src, pvs), framing, layout, colours, rate_ratio, seen)


def frame_rate(video: Video, raw: RawFormat, other: Video | None = None) -> float:
    """The file's own, or else the one that the user gave, or else that of the `other` video."""
    return float(video.timing.fps or raw.fps or (other or video).timing.fps or DEFAULT_FPS)


def _with_twins(pair: Pair) -> Pair:
    src, pvs = pair.src.video.pixels, pair.pvs.video.pixels
    full_range = replace(pair.layout, full_range=True, chroma_step=(1, 1))
    if not (src.rgb and pvs.rgb):
        return replace(pair, full_range_twin=pair.in_layout(full_range))
    # Full-range levels of two depths share no steps, but those of 16 bits are fine enough.
    rgb = replace(full_range, is_rgb=True, depth=pair.layout.depth if src.depth == pvs.depth else DEPTHS[-1])
    # Rounded to 8 bits, a flat colour's hue would move by tenths of a degree, and a coded one's mean would not.
    unrounded = replace(full_range, depth=DEPTHS[-1])
    return replace(pair, full_range_twin=pair.in_layout(unrounded), rgb_twin=pair.in_layout(rgb))


def _grain_notices(role: str, video: Video) -> list[Notice]:
    if not (video.film_grain and video.opener.film_grain):
        return []
    message = (
        f"the {role} is AV1 with film grain synthesis, and the scores count that grain as error; "
        "--film-grain off decodes it without"
    )
    return [Notice("film_grain", message)]

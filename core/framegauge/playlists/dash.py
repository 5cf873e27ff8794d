"""MPEG-DASH, by ISO/IEC 23009-1."""

import functools
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from framegauge.playlists.origin import Origin, Piece, PlaylistError, resolved
from framegauge.playlists.rendition import ENCRYPTED, LIVE, Media, Rendition, check_count, kbps
from framegauge.text import printable

TRICK_MODE = "http://dashif.org/guidelines/trickmode"
ROUNDING_SECONDS, ROUNDING_SHARE = Fraction(1, 10), Fraction(1, 1000)
"""How far a stated duration may lie past the video's end: audio ends later, and 2.002 s is often written as 2."""

_ADDRESSING = ("SegmentTemplate", "SegmentList", "SegmentBase")
_DURATION = re.compile(r"P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_IDENTIFIER = re.compile(r"\$(\w*)(?:%0(\d{1,2})d)?\$")


def renditions(origin: Origin, url: str, content: bytes) -> list[Rendition]:
    if b"<!DOCTYPE" in content:
        raise PlaylistError("it has a DOCTYPE, which no DASH manifest has")
    mpd = ElementTree.fromstring(content)
    if mpd.tag.rpartition("}")[2] != "MPD":
        raise PlaylistError("it is no DASH manifest, whose root is MPD")
    if mpd.get("type", "static") != "static":
        raise PlaylistError(LIVE.format("its type is dynamic"))
    if len(periods := mpd.findall("{*}Period")) > 1:
        raise PlaylistError(f"it has {len(periods)} periods; score each from a manifest of its own")
    found = [
        _Representation(origin, origin.base_of(url), (own, adaptation_set, period, mpd))
        for period in periods
        for adaptation_set in period.iterfind("{*}AdaptationSet")
        for own in adaptation_set.iterfind("{*}Representation")
    ]
    return [
        Rendition(key, f"{Piece(url).name}#{key}", one.media, kbps(one.attribute("bandwidth")))
        for one in found
        if one.is_video
        for key in [printable(one.levels[0].attrib["id"])]
    ]


@dataclass(frozen=True)
class _Representation:
    origin: Origin
    manifest: str
    levels: Sequence[Element]
    """Its own element, and then those that it inherits from, up to the MPD."""

    def attribute(self, name: str) -> str:
        return _inherited(self.levels[:2], name)

    @property
    def is_video(self) -> bool:
        kind = (
            self.attribute("contentType") or self.attribute("mimeType") or ("video" if self.attribute("width") else "")
        )
        properties = _children(self.levels, "EssentialProperty")
        return kind.startswith("video") and all(one.get("schemeIdUri") != TRICK_MODE for one in properties)

    @property
    def base(self) -> str:
        names = (level.findtext("{*}BaseURL", "") for level in reversed(self.levels))
        return functools.reduce(resolved, names, self.manifest)

    def media(self) -> Media:
        if _children(self.levels, "ContentProtection"):
            raise PlaylistError(ENCRYPTED.format("it has ContentProtection"))
        base = self.base
        kind = next((kind for level in self.levels for kind in _ADDRESSING if _children([level], kind)), "SegmentBase")
        elements = _children(self.levels, kind)
        init = next((_piece(base, it, "sourceURL", "range") for it in _children(elements, "Initialization")), None)
        if kind == "SegmentList":
            listed = next(filter(None, (_children([element], "SegmentURL") for element in elements)), [])
            return Media(init, [_piece(base, entry, "media", "mediaRange") for entry in listed])
        if kind == "SegmentBase":
            return self._indexed(base, _inherited(elements, "indexRange"))
        if template := _inherited(elements, "initialization"):
            init = Piece(resolved(base, self._filled(template)))
        return Media(init, self._templated(base, elements))

    def _templated(self, base: str, templates: Sequence[Element]) -> list[Piece]:
        """5.3.9.4 to 5.3.9.6."""
        first = int(_inherited(templates, "startNumber") or 1)
        scale = int(_inherited(templates, "timescale") or 1)
        offset = int(_inherited(templates, "presentationTimeOffset") or 0)
        in_doubt = False
        if timelines := _children(templates, "SegmentTimeline"):
            times = list(self._timeline(timelines[0].findall("{*}S"), scale, offset))
        else:
            each, seconds = int(_inherited(templates, "duration")), self._seconds()
            if last := _inherited(templates, "endNumber"):
                count = int(last) - first + 1
            else:
                count = math.ceil(seconds * scale / each)
                in_doubt = (
                    count > 1 and seconds - (count - 1) * each / scale <= ROUNDING_SECONDS + ROUNDING_SHARE * seconds
                )
            check_count(count)
            times = [offset + each * place for place in range(count)]
        if not (template := _inherited(templates, "media")):
            raise PlaylistError("its SegmentTemplate has no media attribute")
        names = (self._filled(template, Number=number, Time=time) for number, time in enumerate(times, first))
        pieces = [Piece(resolved(base, name)) for name in names]
        return [*pieces[:-1], replace(pieces[-1], optional=True)] if in_doubt else pieces

    def _timeline(self, entries: Sequence[Element], scale: int, offset: int) -> Iterator[int]:
        time = count = 0
        for entry, following in zip(entries, [*entries[1:], None], strict=False):
            time, each, repeats = int(entry.get("t", time)), int(entry.attrib["d"]), int(entry.get("r", 0))
            if repeats < 0:  # until the next entry, or the period's end
                end = offset + self._seconds() * scale if following is None else Fraction(following.attrib["t"])
                repeats = max(math.ceil((end - time) / each) - 1, 0)
            check_count(count := count + repeats + 1)
            yield from range(time, time := time + each * (repeats + 1), each)

    def _seconds(self) -> Fraction:
        *_, period, mpd = self.levels
        if "duration" in period.attrib:
            return _duration(period.attrib["duration"])
        return _duration(mpd.attrib["mediaPresentationDuration"]) - _duration(period.get("start", "PT0S"))

    def _filled(self, template: str, **numbers: int) -> str:
        known = {"": "$", "RepresentationID": self.levels[0].get("id"), "Bandwidth": self.attribute("bandwidth")}
        values = {**known, **numbers}
        return _IDENTIFIER.sub(lambda found: str(values[found[1]]).zfill(int(found[2] or 0)), template)

    def _indexed(self, url: str, index_range: str) -> Media:
        """One file, whose segments its `sidx` box lists (ISO/IEC 14496-12, 8.16.3). With none, it is one segment."""
        if url == self.manifest:
            raise PlaylistError("it lists no segments")
        if not index_range:
            return Media(None, [Piece(url)])
        index = _ranged(url, index_range)
        box = self.origin.read_small(index, "segment index")
        size, kind, version = struct.unpack_from(">I4sB", box)
        if kind != b"sidx" or index.span is None:
            return Media(None, [Piece(url)])
        header = struct.Struct(">28xQ2xH" if version else ">24xI2xH")
        gap, count = header.unpack_from(box)
        sizes = [size for (size,) in struct.iter_unpack(">I8x", box[header.size :][: 12 * count])]
        start = index.span.start + size + gap
        init, segments = Piece.between(url, 0, start), []
        for each in sizes:
            segments.append(Piece.between(url, start, start := start + (each & 0x7FFF_FFFF)))
        return Media(init, segments)


def _children(elements: Sequence[Element], name: str) -> list[Element]:
    return [child for element in elements for child in element.iterfind(f"{{*}}{name}")]


def _inherited(elements: Sequence[Element], name: str) -> str:
    return next((element.attrib[name] for element in elements if name in element.attrib), "")


def _piece(base: str, element: Element, url: str, span: str) -> Piece:
    own = resolved(base, element.get(url, ""))
    return _ranged(own, element.attrib[span]) if span in element.attrib else Piece(own)


def _ranged(url: str, first_to_last: str) -> Piece:
    first, last = map(int, first_to_last.split("-"))
    return Piece.between(url, first, last + 1)


def _duration(text: str) -> Fraction:
    if (match := _DURATION.fullmatch(text.strip())) is None:
        raise ValueError(f"{text!r} is no duration")
    parts = (Fraction(part or 0) * seconds for part, seconds in zip(match.groups(), (86400, 3600, 60, 1), strict=True))
    return sum(parts, Fraction())

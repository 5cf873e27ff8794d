"""HTTP Live Streaming, by RFC 8216."""

import functools
from collections.abc import Mapping
from typing import Any
from urllib.parse import unquote, urlsplit

from framegauge.playlists.origin import Origin, Piece, PlaylistError, resolved
from framegauge.playlists.rendition import ENCRYPTED, LIVE, Media, Rendition, kbps
from framegauge.text import printable

SIGNATURE = "#EXTM3U"
_NOT_VIDEO = ("mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac", "dts", "mhm", "mha", "wvtt", "stpp", "mp3")

Parsed = Mapping[str, Any]


def renditions(origin: Origin, url: str, content: bytes) -> list[Rendition]:
    playlist, base = _parsed(content), origin.base_of(url)
    if not playlist["is_variant"]:
        name = Piece(url).name
        return [Rendition(name, name, functools.partial(_media, base, playlist))]
    # A video is listed once for each group of audio. I-frame playlists are not among these.
    declared: dict[str, Parsed] = {}
    for variant in playlist["playlists"]:
        if _has_video(variant["stream_info"]):
            declared.setdefault(variant["uri"], variant["stream_info"])
    for other in playlist["media"]:
        if other.get("type") == "VIDEO" and "uri" in other:
            declared.setdefault(other["uri"], {})

    def media(uri: str) -> Media:
        own = Piece(resolved(base, uri))
        parsed = _parsed(origin.read_small(own, "playlist"))
        return _media(origin.base_of(own.url), parsed)

    paths = [printable(unquote(urlsplit(uri).path).lstrip("/")) for uri in declared]
    names = [path if paths.count(path) == 1 else f"{path}~{place}" for place, path in enumerate(paths, 1)]
    return [
        Rendition(
            name, name, functools.partial(media, uri), kbps(it.get("bandwidth")), kbps(it.get("average_bandwidth"))
        )
        for name, (uri, it) in zip(names, declared.items(), strict=True)
    ]


def _parsed(content: bytes) -> Parsed:
    import m3u8

    if not (text := content.decode("utf-8-sig", "surrogateescape").lstrip()).startswith(SIGNATURE):
        raise PlaylistError(f"it is no HLS playlist, which starts with {SIGNATURE}")
    parsed: Parsed = m3u8.parse(text)
    return parsed


def _has_video(stream_info: Parsed) -> bool:
    codecs = stream_info.get("codecs", "").lower().split(",")
    return "resolution" in stream_info or not all(codec.strip().startswith(_NOT_VIDEO) for codec in codecs)


def _media(base: str, playlist: Parsed) -> Media:
    if playlist["is_variant"]:
        raise PlaylistError("it is a master playlist, where a media playlist should be")
    if methods := [key["method"] for key in playlist["keys"] if key and key.get("method", "NONE") != "NONE"]:
        raise PlaylistError(ENCRYPTED.format(printable(methods[0])))
    if not playlist["is_endlist"] and playlist["playlist_type"] != "vod":
        raise PlaylistError(LIVE.format("it has no EXT-X-ENDLIST"))
    segments: list[Piece] = []
    maps = set[Piece | None]()
    for entry in playlist["segments"]:
        before = segments[-1].span if segments else None
        segments.append(_piece(base, entry, before.stop if before else 0))
        maps.add(_piece(base, entry["init_section"], 0) if "init_section" in entry else None)
        if entry["gap_tag"]:
            raise PlaylistError(f"segment {segments[-1].name} is missing: it is marked with EXT-X-GAP")
    if len(maps) > 1:
        raise PlaylistError("its EXT-X-MAP changes on the way; score each part from a playlist of its own")
    return Media(next(iter(maps), None), segments)


def _piece(base: str, entry: Parsed, following: int) -> Piece:
    """A byte range with no offset starts at `following` (4.3.2.2)."""
    url = resolved(base, entry["uri"])
    if "byterange" not in entry:
        return Piece(url)
    length, _, offset = entry["byterange"].partition("@")
    return Piece.between(url, start := int(offset or following), start + int(length))

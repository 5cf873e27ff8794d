"""One video of a presentation, whichever kind of playlist described it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from framegauge.playlists.origin import Chunks, MissingError, Origin, Piece, PlaylistError
from framegauge.video.inputs import Packaging

MAX_SEGMENTS = 200_000
ENCRYPTED = "it is encrypted ({}); score the clear segments, from before the encryption"
LIVE = "it is a live playlist ({}); only a finished presentation can be scored"


@dataclass(frozen=True)
class Media:
    init: Piece | None
    segments: Sequence[Piece]

    def __post_init__(self) -> None:
        if not self.segments:
            raise PlaylistError("it lists no segments")
        check_count(len(self.segments))

    def pieces(self) -> Iterator[tuple[Piece, str]]:
        """In the order in which they are joined, each with what an error calls it."""
        if self.init:
            yield self.init, "initialization segment"
        yield from ((segment, "segment") for segment in self.segments)

    def chunks(self, origin: Origin, sizes: list[int]) -> Chunks:
        """The joined file. Each piece's size is added to `sizes`."""
        for piece, role in self.pieces():
            size = 0
            try:
                for chunk in origin.read(piece, role):
                    size += len(chunk)
                    yield chunk
            except MissingError:
                if not piece.optional:
                    raise
            else:
                sizes.append(size)


@dataclass(frozen=True)
class Rendition:
    key: str
    """What picks it, after a `#` that follows the playlist's name."""
    name: str
    media: Callable[[], Media]
    """Read only when it is wanted, so that one rendition's fault leaves the others."""
    declared_kbps: float | None = None
    declared_mean_kbps: float | None = None

    def packaging(self, media: Media, sizes: Sequence[int]) -> Packaging:
        edges = tuple(accumulate(sizes, initial=0))[media.init is not None :]
        names = tuple(segment.name for segment in media.segments[: len(edges) - 1])
        return Packaging(names, edges, self.declared_kbps, self.declared_mean_kbps)


def check_count(segments: int) -> None:
    if segments > MAX_SEGMENTS:
        raise PlaylistError(f"it lists more than {MAX_SEGMENTS} segments")


def kbps(bits_per_second: int | str | None) -> float | None:
    return int(bits_per_second) / 1000 if bits_per_second else None

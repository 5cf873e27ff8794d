"""`s3://` and `file://` URLs, taken apart so that one can be tested for lying inside another."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

_URL = re.compile(r"(?:s3://(?P<bucket>[\w.-]+)|file://(?:localhost)?)(?P<path>/.*)?", re.ASCII | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True)
class Location:
    bucket: str | None
    """None for a file."""
    parts: tuple[str, ...]

    @classmethod
    def parse(cls, url: str) -> "Location | None":
        """None for another kind of URL, and for one with a `.`, `..` or empty step, however it is encoded."""
        if (match := _URL.fullmatch(url)) is None:
            return None
        path = unquote(
            (match["path"] or "").removesuffix("/"), errors="replace" if match["bucket"] else "surrogateescape"
        )
        parts = tuple(path.split("/")[1:])
        return cls(match["bucket"] and match["bucket"].lower(), parts) if all(map(_is_a_name, parts)) else None

    @classmethod
    def of(cls, path: Path) -> "Location":
        """With every symbolic link followed, whether or not it leads anywhere."""
        return cls(None, Path(os.path.realpath(path)).parts[1:])

    @classmethod
    def of_store(cls, url: str) -> "Location":
        """As leniently as the store itself reads its URL."""
        parts = urlsplit(url)
        path = unquote(parts.path, errors="surrogateescape")
        return cls(parts.netloc.lower(), Path("/", path).parts[1:]) if parts.scheme == "s3" else cls.of(Path(path))

    @property
    def key(self) -> str:
        return "/".join(self.parts)

    def resolved(self) -> "Location":
        return self if self.bucket else Location.of(Path("/", *self.parts))

    def holds(self, other: "Location") -> bool:
        return (self.bucket, self.parts) == (other.bucket, other.parts[: len(self.parts)])


def _is_a_name(part: str) -> bool:
    """Even to a server or gateway that decodes it once more, or takes a backslash for a slash."""
    steps = re.split(r"[/\\]", unquote(unquote(part)))
    return bool(part) and not _CONTROL.search(part) and not {".", ".."} & set(steps)

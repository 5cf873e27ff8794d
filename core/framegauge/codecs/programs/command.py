"""An encoder that is a program: its command lines, and the placeholders in them."""

import os
import re
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from framegauge.codecs.programs.supervisor import Limits
from framegauge.errors import InputError

FILES = ("input", "raw_input", "output", "raw_output")
FACTS = ("width", "height", "fps", "fps_num", "fps_den", "frames", "depth", "chroma", "pix_fmt")
"""Placeholders that describe the video. Any that is neither one of these nor a file is an option."""

_BRACES = re.compile(r"\{\{|\}\}|\{([A-Za-z][\w-]*)\}|[{}]", re.ASCII)

Line = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Command:
    encode: tuple[Line, ...]
    """A line for each pass."""
    extension: str
    decode: Line = ()
    decoded_pix_fmt: str | None = None
    version: Line = ()
    files: tuple[str, ...] = ()
    """Patterns for more files that belong to the build."""
    limits: Limits
    folder: Path
    """Of the declaration. Relative paths start there, or else in the working folder."""

    @property
    def lines(self) -> list[Line]:
        return [line for line in (*self.encode, self.decode, self.version) if line]

    @property
    def options(self) -> list[str]:
        return [name for name in placeholders(*self.lines) if name not in (*FILES, *FACTS)]

    def as_recorded(self, options: Mapping[str, str]) -> list[list[str]]:
        """Each pass, with its options filled in."""
        return [[filled(word, options) for word in line] for line in self.encode]

    def arguments(self, line: Line, values: Mapping[str, str]) -> list[str]:
        """Ready to run in any folder."""
        return [str(self.program(line)), *(self._anchored(filled(word, values)) for word in line[1:])]

    def program(self, line: Line) -> Path:
        name = filled(line[0], {})
        found = self.find_file(name) if os.sep in name else shutil.which(name)
        if found is None:
            raise InputError(f"its program {name!r} was not found{'' if os.sep in name else ' on the PATH'}")
        if not os.access(found, os.X_OK):
            raise InputError(f"its program {name!r} is not executable")
        return Path(found).absolute()

    def find_file(self, text: str) -> Path | None:
        path = Path.home() / text[2:] if text.startswith("~/") else text
        return next(filter(os.path.isfile, (self.folder / path, Path.cwd() / path)), None)

    def _anchored(self, word: str) -> str:
        """`cfg/ra.cfg` or `--config=ra.cfg` with the file's full path. A bare word is never taken for a file."""
        for prefix, path in (("", word), (word[: word.find("=") + 1], word.partition("=")[2])):
            if re.search("[./]", path) and (found := self.find_file(path)):
                return f"{prefix}{found}"
        return word


def placeholders(*lines: Iterable[str]) -> list[str]:
    """Each once, in order."""
    names = []
    for word in (word for line in lines for word in line):
        for match in _BRACES.finditer(word):
            if len(match[0]) == 1:
                raise InputError(f"{word!r} has an unknown placeholder; a brace itself is written {{{{ or }}}}")
            names.append(match[1])
    return list(dict.fromkeys(filter(None, names)))


def filled(word: str, values: Mapping[str, str]) -> str:
    """In one pass, so that nothing in a value is read as a placeholder. One with no value stays."""
    return _BRACES.sub(lambda match: values.get(match[1], match[0]) if match[1] else match[0][0], word)

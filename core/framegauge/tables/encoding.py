"""Bytes to text. A file does not state its code page, so that is a guess, which is reported."""

import re

from framegauge.errors import InputError

CELLS_SHOWN = 3
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# A table has few words to go by, so each further candidate would be mistaken for these more often.
_CODE_PAGES = ("cp1252", "cp1251", "cp932", "gb18030", "cp949")
_ODDS: dict[str | None, float] = {"cp1252": 1.25}
"""A few accents leave the candidates level, and Western Europe's is the most common."""
# Page breaks, DOS's end of file and a terminal's colours would make chardet take a short table for binary data.
_CONTROLS_AS_SPACES = bytes.maketrans(b"\v\f\x1a\x1b", b"    ")
_CELL_BEYOND_ASCII = re.compile(r'[^\t\r\n,;"]{0,20}[^\x00-\x7f][^\t\r\n,;"]{0,20}')


def decode_text(data: bytes) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding was guessed."""
    import chardet

    guesses = chardet.detect_all(
        data.translate(_CONTROLS_AS_SPACES),
        ignore_threshold=True,
        max_bytes=len(data) + 1,
        include_encodings=_UNICODE + _CODE_PAGES,
        no_match_encoding=None,
        compat_names=False,
    )
    encoding = max(guesses, key=lambda it: it["confidence"] * _ODDS.get(it["encoding"], 1))["encoding"]
    if encoding is None:
        raise InputError("holds binary data, or text in an unknown encoding; save it as UTF-8 CSV, xlsx or JSON")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"is {encoding} text that is damaged at byte {error.start}") from None
    if encoding in _UNICODE:
        return text, []
    cells = list(dict.fromkeys(_CELL_BEYOND_ASCII.findall(text)))[:CELLS_SHOWN]
    shown = ", ".join(f"{cell.strip()!r} of row {len(text[: text.index(cell) + 1].splitlines())}" for cell in cells)
    return text, [f"is not UTF-8, and was read as {encoding}, which makes {shown}; if that is wrong, save it as UTF-8"]

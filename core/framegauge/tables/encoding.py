"""Bytes to text. Unicode says what it is; a code page has to be guessed, and the guess is reported."""

import codecs
import re

from framegauge.errors import InputError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1250", "cp1253", "cp1252", "mac_roman"]
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_WORD = re.compile(rb"[^\t\r\n,;\"]*[\x80-\xff][^\t\r\n,;\"]*")
# Western text has its accents and signs in ones and twos; other scripts read as cp1252 give long or odd runs.
_WESTERN_RUN = re.compile("[À-ÿŠšŽžŒœ\xa0°µ±²³§©®£€–—‘’“”…«»¿¡ªº]{1,2}")


def decode_text(data: bytes) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding was guessed."""
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding), []
        except UnicodeDecodeError as error:
            raise InputError(f"is {encoding} text that is damaged at byte {error.start}") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if data[:4096].count(0) > 8 + len(data[:4096]) // 50 or data.startswith((b"%PDF", b"\x89PNG")):
        raise InputError("is not a table: it holds binary data, not CSV, xlsx or JSON")
    try:
        return data.decode(), []
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    text, encoding = _guess(data, line)
    sample = re.search(r"[^\t,;\"]*[^\x00-\x7f][^\t,;\"]*", re.split("\r\n|\r|\n", text)[line - 1])
    shown = f", which makes {sample[0].strip()[:40]!r} of row {line}" if sample else ""
    return text, [f"is not UTF-8, and was read as {encoding}{shown}; if that is wrong, save it as UTF-8"]


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _BOMS if data.startswith(mark)), None):
        return marked
    even, odd = data[:512:2], data[1:512:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return encoding
    return None


def _guess(data: bytes, line: int) -> tuple[str, str]:
    strays = [run for run in _NOT_ASCII.findall(data) if not _is_utf8(run)]
    if all(_WESTERN_RUN.fullmatch(run.decode("cp1252", "replace")) for run in strays):
        # Run by run, since a UTF-8 file that an old editor has touched holds both.
        mended = _NOT_ASCII.sub(lambda run: run[0] if _is_utf8(run[0]) else run[0].decode("cp1252").encode(), data)
        return mended.decode(), "cp1252"
    from charset_normalizer import from_bytes

    # Numbers and separators would drown the few words that tell code pages apart.
    words = dict.fromkeys(cell for row in data.splitlines() if not row.isascii() for cell in _WORD.findall(row))
    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES, threshold=0.5).best()
    if best is None:
        raise InputError(f"row {line} is not UTF-8, and its code page cannot be told; save the file as UTF-8")
    return data.decode(best.encoding, "replace"), best.encoding


def _is_utf8(run: bytes) -> bool:
    return run.decode(errors="ignore").encode() == run

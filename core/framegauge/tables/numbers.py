"""Numbers as spreadsheets write them, with either decimal mark and with or without grouped thousands."""

import math
import re
import unicodedata

DECIMAL_MARKS = (".", ",")
_MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '’])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def readings(text: str) -> dict[str, float]:
    """The finite number that `text` is under each decimal mark that allows it: `1,234` has two, `1,5` one."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(plain):
            digits = plain.replace(match["group"], "") if match["group"] else plain
            if math.isfinite(number := float(digits.replace(",", "."))):
                found[mark] = number
    return found

"""Refuses JSON whose shape would cost far more to parse than its bytes suggest, before anything is built of it."""

import re

from starlette.exceptions import HTTPException

MAX_DEPTH = 32
MAX_ENTRIES = 5000
"""Of one object, and of one list unless it holds a batch's rows."""
MAX_TOKENS = 100_000
TOKENS_PER_ROW = 160
"""A row with every field and 32 labels has about 130."""
NESTS_PER_ROW = 3
"""The row, its labels and its metrics."""
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[\]{},]')


def shape_refusal(text: bytes, rows: int = 0) -> HTTPException | None:
    """`rows` is the most that the body may hold. Whether it is JSON at all is for the parser to say."""
    tokens_left, nests_left = MAX_TOKENS + TOKENS_PER_ROW * rows, MAX_ENTRIES + NESTS_PER_ROW * rows
    limits = {ord("["): max(MAX_ENTRIES, rows), ord("{"): MAX_ENTRIES}
    open_ones: list[list[int]] = []  # each with its count of entries, and the limit on that
    for token in _TOKEN.finditer(text):
        tokens_left -= 1
        if (mark := text[token.start()]) in limits:
            nests_left -= 1
            open_ones.append([1, limits[mark]])
            if len(open_ones) > MAX_DEPTH:
                return HTTPException(422, f"body: is nested more than {MAX_DEPTH} deep")
        elif mark in b"]}":
            del open_ones[-1:]
        elif mark == ord(",") and open_ones:
            open_ones[-1][0] += 1
            if open_ones[-1][0] > open_ones[-1][1]:
                return HTTPException(413, f"a list or an object is past the limit of {open_ones[-1][1]} entries")
        if tokens_left < 0 or nests_left < 0:
            return HTTPException(413, "the body holds more values than any request can use")
    return None

"""Refuses JSON whose shape would cost far more to parse than its bytes suggest, before anything is built of it."""

from collections.abc import Iterator
from typing import IO

import ijson
from starlette.exceptions import HTTPException

MAX_DEPTH = 32
MAX_ENTRIES = 5000
"""Of one object, and of one list unless it holds a batch's rows."""
MAX_VALUES = 100_000
VALUES_PER_ROW = 80
"""A row with every field and 32 labels has about 45."""
NESTS_PER_ROW = 3
"""The row, its labels and its metrics."""
READ_BYTES = 64 << 10


def check_shape(file: IO[bytes], rows: int = 0) -> None:
    """`rows` is the most that the body may hold."""
    values_left, nests_left = MAX_VALUES + VALUES_PER_ROW * rows, MAX_ENTRIES + NESTS_PER_ROW * rows
    limits = {"start_array": max(MAX_ENTRIES, rows), "start_map": MAX_ENTRIES}
    nests = [[0, 1]]  # the body and each open list or object: its count of entries, and the limit on that
    for event, _ in _events(file):
        if event in ("end_array", "end_map"):
            nests.pop()
        elif event != "map_key":
            nests[-1][0] += 1
            if nests[-1][0] > nests[-1][1]:
                raise HTTPException(413, f"a list or an object is past the limit of {nests[-1][1]} entries")
            if event in limits:
                if len(nests) > MAX_DEPTH:
                    raise HTTPException(422, f"body: is nested more than {MAX_DEPTH} deep")
                nests.append([0, limits[event]])
                nests_left -= 1
            values_left -= 1
            if values_left < 0 or nests_left < 0:
                raise HTTPException(413, "the body holds more values than any request can use")


def _events(file: IO[bytes]) -> Iterator[tuple[str, object]]:
    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, use_float=True)
    try:
        while text := file.read(READ_BYTES):
            parser.send(text)
            if len(text) == READ_BYTES and not events:  # ijson would scan that value again at each read
                raise HTTPException(422, f"body: has a value of more than {READ_BYTES} bytes")
            yield from events
            events.clear()
    except (ijson.JSONError, UnicodeError) as error:
        cause = " ".join(str(error).partition("(right here)")[0].split())
        raise HTTPException(422, f"body: Invalid JSON: {cause}") from None

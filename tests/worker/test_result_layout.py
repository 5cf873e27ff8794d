import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from framegauge_worker.errors import UnavailableError
from framegauge_worker.store.result_layout import STEP, layout_of

AWKWARD = st.text('[]{}",:\\é🐀 traces', max_size=8)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    name=AWKWARD,
    key=AWKWARD,
    frames=st.sampled_from([0, 1, STEP - 1, STEP, STEP + 1, 2 * STEP + 5]),
    chunk_bytes=st.sampled_from([1, 7, 4096]),
    style=st.sampled_from([{}, {"separators": (",", ":"), "ensure_ascii": False}]),
)
def test_the_lists_are_found_whatever_the_names_and_wherever_the_chunks_end(name, key, frames, chunk_bytes, style):
    def result(entries):
        metric = {"notes": [name], "traces": {key: entries}, "series": {"traces": [1.5, 2.5]}}
        return {"src": {"name": name}, "alignment": {"src_frame": entries}, "metrics": {key: metric}}

    entries = [None if frame % 7 == 3 else frame for frame in range(frames)]
    text = json.dumps(result(entries), **style).encode()
    layout = layout_of(text[at : at + chunk_bytes] for at in range(0, len(text), chunk_bytes))
    assert json.loads(layout.skeleton) == result([])
    assert [(column.name, column.length) for column in layout.columns] == [
        ("src_frame", frames),
        (f"{key}.{key}", frames),
    ]
    for column in layout.columns:
        for step, offset in enumerate(column.offsets[:-1]):
            assert json.loads(b"[" + text[offset + 1 : column.offsets[-1] + 1]) == entries[step * STEP :]


def test_a_name_that_is_not_utf_8_is_kept():
    result = {"pvs": {"name": os.fsdecode(b"caf\xe9.mp4")}, "traces": {"🐀": []}}
    layout = layout_of([json.dumps(result).encode()])
    assert (json.loads(layout.skeleton), [column.name for column in layout.columns]) == (result, ["🐀"])


@pytest.mark.parametrize("text", [b"", b'{"a": "b', b'{"alignment": {"src_frame": [1, 2'])
def test_a_result_that_is_cut_short_is_called_damaged(text):
    with pytest.raises(UnavailableError, match="damaged"):
        layout_of([text])

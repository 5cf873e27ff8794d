"""mypy sees that every warning's code is listed. These see to the rest."""

from pathlib import Path
from typing import get_args

import pytest

import framegauge
from framegauge.warning_codes import RESULT_CODES, BatchCode, read_codes

LIBRARY = Path(framegauge.__file__).parent


def test_every_listed_code_is_in_use():
    source = "".join(path.read_text() for path in LIBRARY.rglob("*.py") if path.name != "warning_codes.py")
    assert [code for code in (*RESULT_CODES, *get_args(BatchCode)) if f'"{code}"' not in source] == []


def test_every_code_is_in_the_manual():
    manual = "".join(page.read_text() for page in (Path(__file__).parents[1] / "docs").rglob("*.md"))
    assert [code for code in (*RESULT_CODES, *get_args(BatchCode)) if f"`{code}`" not in manual] == []


def test_codes_are_read_from_a_list_or_with_commas():
    assert read_codes(["zoomed, damaged", "zoomed"], "--allow") == read_codes("damaged,zoomed", "--allow")
    assert read_codes("zoomed,damaged", "--allow") == ["damaged", "zoomed"]


@pytest.mark.parametrize("code", ["zoomd", "", "no_common_rows"])
def test_a_code_that_no_result_can_have_is_an_error(code):
    with pytest.raises(
        framegauge.InputError, match=f"unknown warning code '{code}' for --fail-on; choose from .*zoomed"
    ):
        read_codes([code], "--fail-on")

"""Reads a summary that a user kept."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from framegauge.batch.summary import Summary
from framegauge.errors import InputError, naming


def read_summary(given: Mapping[str, Any] | str | PathLike[str]) -> Summary:
    """From its JSON file, or from what that holds."""
    name = "the batch" if isinstance(given, Mapping) else str(given)
    try:
        stored = given if isinstance(given, Mapping) else json.loads(Path(given).read_bytes())
        if isinstance(stored, Mapping) and "rows" in stored:
            with naming(name):
                return Summary.from_dict(stored)
    except OSError as error:
        raise InputError(f"{name}: cannot be opened ({error.strerror})") from None
    except (ValueError, RecursionError):
        pass
    raise InputError(f"{name}: is not the summary that `batch` or `sweep` writes with --format json")

"""Reads models from files. Only a caller's own machine does this: requests carry the JSON itself."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from framegauge.errors import InputError, naming
from framegauge.options import Models

MAX_BYTES = 1 << 20


def model_documents(models: Models) -> list[dict[str, Any]] | None:
    """Each model's JSON object; None where there is no model."""
    sources = [models] if isinstance(models, str | os.PathLike | Mapping) else models or ()
    return [dict(source) if isinstance(source, Mapping) else _read(Path(source)) for source in sources] or None


def _read(path: Path) -> dict[str, Any]:
    from framegauge.fitted.model import Model

    try:
        with path.open("rb") as file, naming(path):
            document: dict[str, Any] = json.loads(file.read(MAX_BYTES))
            Model.from_dict(document)
    except OSError as error:
        raise InputError(f"{path}: cannot be opened as a fitted model ({error.strerror})") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a model: it is not the JSON that `framegauge fit` writes") from None
    return document

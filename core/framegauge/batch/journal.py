"""Keeps each finished row until its batch is whole, so that a run that was interrupted can resume."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import av

from framegauge.batch.plan import Item
from framegauge.codecs.bitrate import Coding
from framegauge.codecs.digests import file_digest
from framegauge.codecs.points import Point
from framegauge.engine.request import Request
from framegauge.playlists.presentation import playlist_and_key
from framegauge.result import Result
from framegauge.version import __version__
from framegauge.video.inputs import Input

JOURNAL_FORMAT = 1
KEPT_SECONDS = 30 * 24 * 3600


@dataclass(frozen=True)
class Entry:
    result: Result
    coding: Coding
    encode_digest: str | None = None
    """Of a sweep point's encode."""


def default_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "framegauge" / "unfinished"


class Journal:
    """An entry is found by the files' contents, the options and the versions, so a stale one is never found."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.fault: str | None = None
        """Why an entry could not be written. The batch goes on without it."""

    def key(self, item: Item, request: Request, encoder_version: str | None = None) -> str | None:
        """None where an input is not one readable file."""
        files = [side for side in (item.src, item.pvs) if isinstance(side, Input)]
        digests = [None if playlist_and_key(str(file.path)) else file_digest(file.path) for file in files]
        texts = [value for choice in request.choices for value in choice.options.values() if isinstance(value, str)]
        facts = [
            [file_digest(Path(text)) for text in texts],  # an option may name a file
            [JOURNAL_FORMAT, __version__, av.__version__, digests, [file.name for file in files]],
            [item.row.pvs, vars(item.pvs), encoder_version] if isinstance(item.pvs, Point) else None,
            [request.identity(), request.backend, request.limits],
        ]
        text = json.dumps(facts, default=str, sort_keys=True)
        return None if None in digests else hashlib.sha256(text.encode()).hexdigest()

    def read(self, key: str) -> Entry | None:
        try:
            stored = (self._folder / f"{key}.json").read_bytes()
        except OSError:
            return None
        from pydantic import TypeAdapter, ValidationError

        with suppress(ValidationError):  # a damaged entry is measured again
            return TypeAdapter(Entry).validate_json(stored)
        return None

    def write(self, key: str, entry: Entry) -> None:
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A draft that is left over goes with the block, even at an interruption.
            with tempfile.TemporaryDirectory(dir=self._folder) as drafts:
                Path(drafts, key).write_text(json.dumps(entry, default=vars))
                Path(drafts, key).replace(self._folder / f"{key}.json")
        except OSError as error:
            self.fault = f"{self._folder}: {error.strerror}"

    def forget(self, keys: Iterable[str]) -> None:
        """These, and what runs that were never resumed have left, such as the encodes for their reports."""
        names, cutoff = {f"{key}.json" for key in keys}, time.time() - KEPT_SECONDS
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if path.name in names or path.stat().st_mtime < cutoff:
                    (shutil.rmtree if path.is_dir() else os.unlink)(path)

"""The SHA-256 of files, which says whether earlier work still applies."""

import functools
import hashlib
from pathlib import Path


def file_digest(path: Path) -> str | None:
    """None for what is not one readable file. A file is read again only when its status has changed."""
    try:
        if not path.is_file():
            return None
        status = path.stat()
        return _digest(path, status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except (OSError, ValueError):
        return None


@functools.lru_cache(maxsize=4096)
def _digest(path: Path, *status: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

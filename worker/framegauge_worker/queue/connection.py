"""Finds and connects to Redis, outside or embedded."""

import hashlib
import os
from pathlib import Path
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from framegauge.errors import InputError
from framegauge_worker.settings import Settings

TIMEOUT_SECONDS = 5
MAX_SOCKET_PATH = 100


def socket_path(data_dir: Path) -> Path:
    """Of the embedded Redis, in a folder that only this user can enter."""
    path = data_dir / "redis" / "socket"
    if len(os.fsencode(path)) <= MAX_SOCKET_PATH:
        return path
    return Path(f"/tmp/framegauge-{os.getuid()}-{hashlib.sha256(os.fsencode(data_dir)).hexdigest()[:16]}/socket")


def connect(settings: Settings) -> Redis:
    # One retry replaces a connection that a restart broke. Past that, callers want to know at once.
    options: dict[str, Any] = {
        "socket_timeout": TIMEOUT_SECONDS,
        "socket_connect_timeout": TIMEOUT_SECONDS,
        "retry": Retry(NoBackoff(), 1),
    }
    if settings.redis_url is None:
        return Redis(unix_socket_path=str(socket_path(settings.data_dir)), **options)
    try:
        return Redis.from_url(settings.redis_url.get_secret_value(), **options)
    except ValueError:
        raise InputError("FRAMEGAUGE_REDIS_URL is not a redis://, rediss:// or unix:// URL") from None

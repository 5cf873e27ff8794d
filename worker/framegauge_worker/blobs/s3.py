"""Clients of an S3 server, whose time limits are on silence and not on the length of a transfer."""

import os
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from obstore.store import S3Store

TRIES = 5
FIRST_PAUSE_SECONDS = 0.1
_NO_LIMIT = timedelta(days=3650)  # the limit on a whole request, 30 s by default, cannot be turned off
# A client that is given any option stops reading these from their AWS_* variables.
_CLIENT_OPTIONS = (
    *("allow_http", "allow_invalid_certificates", "connect_timeout", "default_content_type", "user_agent"),
    *("http1_only", "http2_only", "http2_keep_alive_interval", "http2_keep_alive_timeout"),
    *("http2_keep_alive_while_idle", "pool_idle_timeout", "pool_max_idle_per_host", "randomize_addresses"),
    *("proxy_url", "proxy_ca_certificate", "proxy_excludes"),
)


@dataclass(frozen=True)
class Timeouts:
    idle_seconds: float
    min_upload_rate: int
    """Bytes a second, on one connection."""

    def seconds_for(self, sent_bytes: int) -> float:
        """How long an answer may take. The client hears nothing while it sends, so a large body earns more time.

        In steps of four, so that a few clients serve all sizes.
        """
        seconds = self.idle_seconds
        while seconds < self.idle_seconds / 2 + sent_bytes / self.min_upload_rate:
            seconds *= 4
        return seconds


DEFAULT_TIMEOUTS = Timeouts(idle_seconds=30, min_upload_rate=32 << 10)


def s3_client(url: str, idle_seconds: float, *, retries: bool = False) -> S3Store:
    """It `retries` by itself only where the caller cannot, as with one part of an upload."""
    inherited: Any = {name: value for name in _CLIENT_OPTIONS if (value := os.environ.get(f"AWS_{name.upper()}"))}
    return S3Store.from_url(
        url,
        client_options=inherited | {"timeout": _NO_LIMIT, "read_timeout": timedelta(seconds=idle_seconds)},
        retry_config={"max_retries": TRIES - 1 if retries else 0, "retry_timeout": timedelta(0, 1.5 * idle_seconds)},
    )


def pauses(idle_seconds: float) -> Iterator[float]:
    """The wait before each further try. There is time for one more after a silence, and for several after refusals."""
    deadline = time.monotonic() + 1.5 * idle_seconds
    return (
        FIRST_PAUSE_SECONDS * 2**failures * random.uniform(0.5, 1.5)
        for failures in range(TRIES - 1)
        if time.monotonic() < deadline
    )

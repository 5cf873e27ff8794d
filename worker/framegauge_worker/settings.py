"""Every `FRAMEGAUGE_*` setting of the service and its workers, with its default."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from framegauge.codecs.encoders import Encoder
from framegauge.codecs.programs.declarations import read_encoders
from framegauge.errors import InputError, naming
from framegauge_worker.blobs.locations import Location
from framegauge_worker.blobs.s3 import DEFAULT_TIMEOUTS, Timeouts

PREFIX = "FRAMEGAUGE_"
GIB = 1 << 30

Seconds = Annotated[float, Field(gt=0, le=1e9)]
Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "framegauge"


def _comma_list(text: str) -> list[str]:
    return [item for part in text.split(",") if (item := part.strip())]


def _roots(value: str | list[str]) -> list[str]:
    roots = _comma_list(value) if isinstance(value, str) else value
    if not all(map(Location.parse, roots)):
        raise ValueError("each root is s3://BUCKET/PREFIX or file:///FOLDER, with commas between")
    return roots


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Folder = Field(default_factory=_default_data_dir)
    redis_url: SecretStr | None = None
    store_url: SecretStr | None = None
    store_idle_seconds: Seconds = DEFAULT_TIMEOUTS.idle_seconds
    store_min_upload_rate: Annotated[ByteSize, Field(gt=0)] = ByteSize(DEFAULT_TIMEOUTS.min_upload_rate)
    log_format: Literal["auto", "json", "text"] = "auto"
    encoders: Path | None = None
    source_roots: Annotated[list[str], NoDecode, BeforeValidator(_roots)] = Field(default_factory=list)

    # Read by the service. Each job carries its limits to the worker that takes it.
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=0, le=1024)
    api_key: SecretStr | None = None
    max_upload_bytes: ByteSize = ByteSize(64 * GIB)
    min_free_bytes: ByteSize = ByteSize(GIB // 4)
    upload_idle_seconds: Seconds = 120
    vmaf_models: Folder | None = None
    max_side: int = Field(16384, ge=1, le=16384)
    max_video_seconds: Seconds = 6 * 3600
    max_video_frames: PositiveInt = 1_500_000
    max_batch_jobs: PositiveInt = 10_000
    max_queued_jobs: PositiveInt = 100_000
    job_seconds: Seconds = 12 * 3600
    stall_seconds: Seconds = 600
    max_attempts: PositiveInt = 3
    retention_days: Annotated[float, Field(gt=0, le=36500)] | None = None
    upkeep_seconds: Seconds = 1
    cleanup_seconds: Seconds = 600

    # Read by workers.
    backend: Literal["auto", "cupy", "numba", "numpy"] = "auto"
    threads: PositiveInt | None = None
    job_memory_bytes: ByteSize = ByteSize(8 * GIB)
    cache_bytes: ByteSize = ByteSize(20 * GIB)
    heartbeat_seconds: Seconds = 0.5
    lease_seconds: Seconds = 30
    device_wait_seconds: Seconds = 300
    alive_file: Path | None = None

    @classmethod
    def load(cls, **flags: Any) -> "Settings":
        """From the environment, overridden by those flags that were given."""
        try:
            settings = cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0])
            source = f"--{name.replace('_', '-')}" if flags.get(name) is not None else f"{PREFIX}{name.upper()}"
            raise InputError(f"{source}: {first['msg']}") from None
        if settings.lease_seconds < 2 * settings.heartbeat_seconds:
            raise InputError(f"{PREFIX}LEASE_SECONDS must be at least twice {PREFIX}HEARTBEAT_SECONDS")
        if settings.api_key is not None and not settings.api_keys:
            raise InputError(f"{PREFIX}API_KEY is set, but holds no key")
        with naming(f"{PREFIX}ENCODERS"):
            settings.declared_encoders()
        return settings

    def declared_encoders(self) -> list[Encoder]:
        """Read at each use, so that the operator's changes need no restart."""
        return [] if self.encoders is None else read_encoders(self.encoders.expanduser(), self.job_memory_bytes)

    @property
    def api_keys(self) -> list[str]:
        """Several, with commas between, let a key be replaced without a gap."""
        return _comma_list(self.api_key.get_secret_value()) if self.api_key else []

    @property
    def store_location(self) -> str:
        return self.store_url.get_secret_value() if self.store_url else (self.data_dir / "store").as_uri()

    @property
    def store_timeouts(self) -> Timeouts:
        return Timeouts(self.store_idle_seconds, self.store_min_upload_rate)

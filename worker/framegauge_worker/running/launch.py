"""Starts a worker: finds its backend and store, loads what every job needs, and takes jobs until told to stop."""

import gc
import importlib
import os
import pkgutil
import signal
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from pydantic import SecretStr
from redis import AuthenticationError, RedisError

import framegauge
from framegauge.errors import FramegaugeError, InputError
from framegauge.registry import all_metrics
from framegauge_gpu import BackendUnavailableError, get_backend
from framegauge_gpu.warm import warm
from framegauge_worker import logs
from framegauge_worker.errors import OUTAGES
from framegauge_worker.processes import in_child
from framegauge_worker.queue import keys
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.running.runner import Runner, touch_alive_file
from framegauge_worker.running.supervisor import Supervisor
from framegauge_worker.settings import Settings
from framegauge_worker.store.storage import Storage

PATIENCE_BEATS = 60


def run_worker(settings: Settings) -> None:
    logs.configure(settings.log_format)
    _exit_on_signals()
    settings = settings.model_copy(update={"backend": in_child(partial(_backend_name, settings.backend))})
    settings = _with_the_services_store(settings)
    _preload(settings.backend)
    with closing(Supervisor(settings)) as supervisor:
        _take_jobs(settings, supervisor)


def _take_jobs(settings: Settings, supervisor: Supervisor) -> None:
    while True:
        try:
            if Runner(settings, supervisor).run():
                return
        except OUTAGES as error:
            logs.warn("waiting for Redis", error=str(error))
        _exit_on_signals()
        touch_alive_file(settings)
        time.sleep(2 * settings.heartbeat_seconds)


def _exit_on_signals() -> None:
    """For while it holds no job. A container's first process has no default action, and Numba swallows exceptions."""
    for signum in (signal.SIGTERM, signal.SIGINT):
        signal.signal(signum, lambda *_: os._exit(0))


def _backend_name(asked: str) -> str:
    try:
        return get_backend(asked, check_everything=True).name
    except BackendUnavailableError as error:
        raise InputError(str(error)) from None


def _with_the_services_store(settings: Settings) -> Settings:
    """A worker with the wrong store would fail every job that it took, so it does not start."""
    ledger = Ledger(settings)
    published = _published_store(ledger, settings)
    folder = published[b"folder"].decode()
    if settings.store_url is None and folder and Path(folder).is_dir():
        settings = settings.model_copy(update={"store_url": SecretStr(Path(folder).as_uri())})
    if in_child(partial(_store_id, settings)) != published[b"id"].decode():
        raise InputError("this worker's store is not the service's; give both the same FRAMEGAUGE_STORE_URL")
    ledger.redis.close()
    return settings


def _store_id(settings: Settings) -> str | None:
    return Storage(settings).store_id()


def _published_store(ledger: Ledger, settings: Settings) -> dict[bytes, bytes]:
    """Waits for a service to use this Redis, and a short while for Redis itself."""
    failures, said = 0, False
    while True:
        try:
            if published := ledger.redis.hgetall(keys.STORE):
                return dict(published)
            cause = "none has used this Redis yet"
        except AuthenticationError:
            raise InputError("Redis refused the password in FRAMEGAUGE_REDIS_URL") from None
        except RedisError as error:
            failures += 1
            cause = f"Redis does not answer: {error}"
            if settings.redis_url is None:
                cause = f"no service runs on {settings.data_dir}; give its --data-dir, or set FRAMEGAUGE_REDIS_URL"
            if failures > PATIENCE_BEATS:
                raise FramegaugeError(cause) from None
        if not said:
            said = True
            logs.warn("waiting for a service", cause=cause)
        time.sleep(settings.heartbeat_seconds)


def _preload(backend: str) -> None:
    """What the parent loads, no job pays for. What fails to load here fails only the jobs that need it."""
    if backend == "numpy":  # it is for checking, where a quick start counts for more
        return
    logs.event("worker is loading its kernels, which the first time means compiling them")
    folders = {f"framegauge.{name}.": [str(Path(framegauge.__file__).parent / name)] for name in ("align", "metrics")}
    modules = [module.name for prefix, path in folders.items() for module in pkgutil.walk_packages(path, prefix)]
    steps: list[Callable[[], object]] = [partial(importlib.import_module, name) for name in modules]
    for step in (*steps, all_metrics, *([warm] if backend == "numba" else [])):
        try:
            step()
        except Exception as error:
            logs.warn("could not preload", error=f"{type(error).__name__}: {error}")
    gc.freeze()  # or each child's first collection would copy every page of the heap

"""Runs the whole service: Redis where it is embedded, the API, the upkeep and the local workers."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import uvicorn

from framegauge.errors import FramegaugeError, InputError
from framegauge_service.app import create_app
from framegauge_service.server.embedded_redis import EmbeddedRedis
from framegauge_service.server.listener import address_of, listen, lock_folder
from framegauge_service.server.local_workers import LocalWorkers
from framegauge_service.state import Service
from framegauge_service.upkeep.chores import repeat
from framegauge_service.upkeep.cleanup import clean
from framegauge_service.upkeep.recovery import Recovery
from framegauge_worker import logs
from framegauge_worker.errors import OUTAGES, NoBucketError
from framegauge_worker.settings import Settings

GRACE_SECONDS = 10
LOOK_SECONDS = 0.1


def serve(settings: Settings, on_ready: Callable[[str], None], *, or_any_port: bool = False) -> None:
    """Returns after SIGINT or SIGTERM, with everything stopped. `on_ready` gets the address, in a thread."""
    logs.configure(settings.log_format)
    signals: list[int] = []
    for signum in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signum, lambda signum, _: signals.append(signum))
    with ExitStack() as stack:
        if settings.redis_url is None or settings.store_url is None:
            stack.enter_context(lock_folder(settings.data_dir))
        listener = listen(settings.host, settings.port, has_key=bool(settings.api_keys), or_any_port=or_any_port)
        stack.enter_context(listener)
        service = Service(settings)
        redis = EmbeddedRedis(settings.data_dir) if settings.redis_url is None else None
        if redis is not None:
            stack.callback(redis.stop)
            redis.start()
        stack.enter_context(_upkeep(service, owns_redis=redis is not None))
        workers = LocalWorkers(settings)
        stack.callback(workers.stop)
        stack.enter_context(_api(service, listener))
        threading.Thread(target=on_ready, args=(address_of(listener),), daemon=True).start()
        # Children are started from this thread alone: Linux ends them when the thread that made them ends.
        while not signals:
            if redis is not None and redis.has_ended:
                _restart(redis)
            workers.restart_dead()
            time.sleep(LOOK_SECONDS)
    logs.event("service stopped")


def _restart(redis: EmbeddedRedis) -> None:
    logs.warn("the embedded Redis died, and is started again")
    try:
        redis.start()
    except (FramegaugeError, OSError) as error:
        logs.warn("the embedded Redis cannot start", error=str(error))
        time.sleep(2)


@contextmanager
def _upkeep(service: Service, *, owns_redis: bool) -> Iterator[None]:
    settings, recovery, stop = service.settings, Recovery(service.storage), threading.Event()
    try:
        recovery.check_store(take_over=owns_redis)
        recovery.step()
    except NoBucketError as error:
        raise InputError(str(error)) from None
    except OUTAGES as error:
        logs.warn("starting without Redis or the store; the API answers 503 until they do", error=str(error))
    repeat("recovery", recovery.step, settings.upkeep_seconds, stop)
    pause = min(settings.cleanup_seconds, max(1, (settings.retention_days or 1) * 86400 / 4))
    repeat("cleanup", partial(clean, service.storage, settings.retention_days), pause, stop)
    try:
        yield
    finally:
        stop.set()
        with suppress(*OUTAGES):  # such as the jobs that the workers have just handed back
            recovery.save_changes()


@contextmanager
def _api(service: Service, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        create_app(service),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        ws="none",
        timeout_keep_alive=30,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="api", daemon=True)
    thread.start()
    try:
        while not server.started:
            if not thread.is_alive():
                raise FramegaugeError("the API did not start")
            time.sleep(0.01)
        logs.event("service started", address=address_of(listener))
        yield
    finally:
        server.should_exit = True
        thread.join(GRACE_SECONDS + 2)

"""Runs the service's background chores."""

import logging
import threading
from collections.abc import Callable

from framegauge.errors import InputError
from framegauge_worker import logs
from framegauge_worker.errors import OUTAGES


def repeat(name: str, chore: Callable[[], None], seconds: float, stop: threading.Event) -> None:
    """Run `chore` in a thread every `seconds`. An error never ends it, and is logged once for as long as it lasts."""

    def loop() -> None:
        last_error = None
        while not stop.wait(seconds):
            try:
                chore()
            except Exception as error:
                if str(error) != last_error and not stop.is_set():
                    is_bug = not isinstance(error, (*OUTAGES, InputError))
                    logs.event(f"{name} failed", level=logging.WARNING, trace=is_bug, error=str(error))
                last_error = str(error)
            else:
                if last_error is not None:
                    logs.event(f"{name} works again")
                last_error = None

    threading.Thread(target=loop, name=name, daemon=True).start()

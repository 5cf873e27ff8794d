"""A worker that `framegauge serve` starts. Its argument is the service's process id."""

import sys

from framegauge.errors import FramegaugeError
from framegauge_worker import logs
from framegauge_worker.launch import run_worker
from framegauge_worker.processes import die_with
from framegauge_worker.settings import Settings

if __name__ == "__main__":
    die_with(int(sys.argv[1]))
    try:
        run_worker(Settings.load())
    except FramegaugeError as error:
        logs.warn("worker cannot start", error=str(error))
        sys.exit(2)

"""A worker that `framegauge serve` starts. Its argument is the service's process id."""

import signal
import sys


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a stop during the imports below prints no traceback
    from framegauge.errors import FramegaugeError
    from framegauge_worker import logs
    from framegauge_worker.errors import DeviceError
    from framegauge_worker.processes import die_with
    from framegauge_worker.running.launch import run_worker
    from framegauge_worker.settings import Settings

    die_with(int(sys.argv[1]))
    try:
        run_worker(Settings.load())
    except DeviceError as error:
        logs.warn("worker gives up", error=str(error))
        sys.exit(3)
    except FramegaugeError as error:
        logs.warn("worker cannot start", error=str(error))
        sys.exit(2)


if __name__ == "__main__":
    main()

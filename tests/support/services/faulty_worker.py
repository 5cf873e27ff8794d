"""The real worker, with faults that a job's labels ask for. Run it as a script.

`gate=PATH` holds the job half done until that file exists. `fault` is `crash`, `hang`, `hog`, `bug` or `full`.
With `part=N` they concern only that part of a split job, or with `part=None` its join. With `part=opened` a
whole job opens its PVS first.
"""

import ctypes
import resource
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, "-P", __file__]


def misbehave(task):
    labels = task.job.labels
    if labels.get("part") == "opened":
        task.open(task.job.pvs)
    elif labels.get("part", "whole") != (str(task.job.part) if task.job.kind == "part" else "whole"):
        return
    while "gate" in labels and not Path(labels["gate"]).exists():
        task.progress(0.5)
        time.sleep(0.05)
    match labels.get("fault"):
        case "crash":
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            ctypes.string_at(0)
        case "hang":
            ctypes.PyDLL(None).sleep(3600)  # in C, and holding the GIL
        case "hog":
            ballast = b"x" * (int(labels.get("megabytes", 400)) << 20)
            time.sleep(len(ballast))
        case "full":
            Path("/dev/full").write_bytes(b"x")
        case "bug":
            raise ZeroDivisionError("a fault of ours")


if __name__ == "__main__":
    from framegauge_cli.main import run
    from framegauge_worker.work.kinds import KINDS

    KINDS["compare"] = lambda task, compare=KINDS["compare"]: misbehave(task) or compare(task)
    KINDS["part"] = lambda task, part=KINDS["part"]: misbehave(task) or part(task)
    sys.exit(run(["worker"]))

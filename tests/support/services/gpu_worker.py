"""The faulty worker on the stand-in GPU. Run it as a script, with a folder through which a test works the device.

While the folder has a file `lost`, `hung` or `wrong`, the device raises, does not answer, or miscounts. As with CUDA,
a process that has met an error keeps it. `starts` and `checks` get a line for each start of CUDA and each parity check.
A job's label `device` is `poison` to break the context that it runs in, or `leak` to leave memory behind.
"""

import os
import sys
import time
from pathlib import Path

LEAKED = []


def command(folder):
    return [sys.executable, "-P", __file__, folder]


def main(folder):
    import cupy

    from framegauge_cli.main import run
    from framegauge_gpu import admission, parity
    from framegauge_worker.work.kinds import KINDS
    from tests.gpu.emulation import stand_in
    from tests.support.services.faulty_worker import misbehave

    started, broken = set(), set()

    def count(name):
        with (folder / name).open("a") as file:
            file.write(f"{os.getpid()}\n")

    def on_device(function):
        def call(*args, **kwargs):
            if os.getpid() not in started:
                assert not started, "CUDA does not survive a fork"
                started.add(os.getpid())
                count("starts")
            while (folder / "hung").exists():
                time.sleep(0.05)
            if broken or (folder / "lost").exists():
                broken.add(True)
                raise cupy.cuda.runtime.CUDARuntimeError(719)  # cudaErrorLaunchFailure
            return function(*args, **kwargs)

        return call

    def check(backend):
        count("checks")
        return parity.Check(1, ["squared_error is off"]) if (folder / "wrong").exists() else parity.short_check(backend)

    def work(task, compare=KINDS["compare"]):
        misbehave(task)
        if task.job.labels.get("device") == "poison":
            broken.add(True)
        if task.job.labels.get("device") == "leak":
            LEAKED.append(b"x" * (300 << 20))
            time.sleep(1)
        return compare(task)

    KINDS["compare"], parity.families = work, lambda: ["measures.difference", "pictures.thumbnails"]
    stand_in.device.Device.use = on_device(stand_in.device.Device.use)
    with stand_in.emulated_gpu(vetted=False):
        admission.short_check = check
        return run(["worker", "--backend", "cupy"])


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[3]))
    sys.exit(main(Path(sys.argv[1])))

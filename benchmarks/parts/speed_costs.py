"""The time and memory of whole processes."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

FRAMEGAUGE = [str(Path(sys.executable).with_name("framegauge"))]
V1_FILTER = "libvmaf=model=version=vmaf_v1.0.16_3d0h"
MOST_RUNS = 5


def baseline(spec: str, src: Path, pvs: Path) -> list[object]:
    """The command that decodes both files and, unless `spec` is `decode`, feeds that filter of FFmpeg's."""
    return [sys.executable, "-m", "benchmarks.parts.baselines", spec, src, pvs]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost_of(command: list[object]) -> Cost:
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{command} exited with {child.returncode}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6)


def typical_costs(commands: dict[str, list[object]], seconds: float) -> dict[str, Cost]:
    """The median time and the most memory, running each command again until it has had `seconds`.

    The commands take turns, so that a slow spell hits them alike.
    """
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(MOST_RUNS):
        for name, costs in runs.items():
            if sum(cost.seconds for cost in costs) <= seconds:
                costs.append(cost_of(commands[name]))
    return {
        name: Cost(statistics.median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))
        for name, costs in runs.items()
    }

"""Times framegauge against decoding alone and FFmpeg's filters, as whole processes on all cores: `make bench`."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed_clips import PVS_CRFS, SHAPES, SRC_CRF, Shape, clip_file
from framegauge.text import columns
from framegauge_gpu import get_backend
from tests.support.clips import BUNNY

FRAMEGAUGE = [str(Path(sys.executable).with_name("framegauge"))]
MOST_RUNS = 5
BASELINES = ("decode", "psnr", "libvmaf")
RUNS = {
    "default set": [],
    "-m dmos": ["-m", "dmos"],
    "-m vmaf:engine=fast": ["-m", "vmaf:engine=fast"],
    "-m psnr --align none": ["-m", "psnr", "--align", "none"],
    "-m opvq:size=native": ["-m", "opvq:size=native"],
    "-m psnr_const": ["-m", "psnr_const"],
    "-m vmaf": ["-m", "vmaf"],
}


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


def commands_for(clip: Path, folder: Path, shape: Shape, backends: list[str]) -> dict[str, list[object]]:
    src, pvs = (clip_file(clip, folder, shape, crf) for crf in (SRC_CRF, PVS_CRFS[0]))
    commands: dict[str, list[object]] = {
        name: [sys.executable, "-m", "benchmarks.baselines", name, src, pvs] for name in BASELINES
    }
    for backend in backends:
        compare = [*FRAMEGAUGE, "compare", "--backend", backend]
        suffix = f" ({backend})" if len(backends) > 1 else ""
        commands |= {name + suffix: [*compare, src, pvs, *flags] for name, flags in RUNS.items()}
        if shape.name == "1080p":
            commands[f"four PVS{suffix}"] = [*compare, src, *(clip_file(clip, folder, shape, crf) for crf in PVS_CRFS)]
            longer = (clip_file(clip, folder, shape, crf, times=10) for crf in (SRC_CRF, PVS_CRFS[0]))
            commands[f"ten times as long{suffix}"] = [*compare, *longer]
    return commands


def table(costs: dict[str, Cost]) -> str:
    rows = [["", "seconds", *(f"÷ {name}" for name in BASELINES), "peak MB"]]
    for name, cost in costs.items():
        ratios = (f"{cost.seconds / costs[base].seconds:.2f}" if base in costs else "" for base in BASELINES)
        rows.append([name, f"{cost.seconds:.2f}", *ratios, f"{cost.megabytes:.0f}"])
    return columns(rows, right=range(1, 6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, default=BUNNY, help="the footage to make the videos from")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()) / f"framegauge-bench-{os.getuid()}")
    parser.add_argument("--shapes", nargs="*", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="time only the rows whose name holds one of these")
    parser.add_argument("--seconds", type=float, default=20, help="repeat each command until it has had this long")
    parser.add_argument("--no-kernels", action="store_true", help="leave out the timing of each kernel")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    backends = list(dict.fromkeys(["numba", get_backend("auto").name]))
    for shape in map(SHAPES.get, arguments.shapes):
        # Encoded in another process, since a child's peak memory counts from its parent's.
        with ProcessPoolExecutor(1) as encoder:
            commands = encoder.submit(commands_for, arguments.clip, arguments.folder, shape, backends).result()
        if arguments.only:
            commands = {name: command for name, command in commands.items() if any(t in name for t in arguments.only)}
        costs = typical_costs(commands, arguments.seconds)
        print(
            f"\n{shape.width}x{shape.height} {shape.pix_fmt}, at least {shape.frames} frames\n{table(costs)}",
            flush=True,
        )
    print(f"\n--help: {typical_costs({'help': [*FRAMEGAUGE, '--help']}, 20)['help'].seconds:.2f} s\n", flush=True)
    if not arguments.no_kernels:
        subprocess.run([sys.executable, "-m", "benchmarks.kernels"], check=True)


if __name__ == "__main__":
    main()

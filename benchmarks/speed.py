"""Times framegauge against decoding alone and FFmpeg's filters, as whole processes on all cores: `make bench`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed_clips import PVS_CRFS, SHAPES, SRC_CRF, Shape, clip_file
from framegauge.report.text import columns
from framegauge_gpu import get_backend
from tests.support.clips import BUNNY

FRAMEGAUGE = [str(Path(sys.executable).with_name("framegauge"))]
BASELINES = ("decode", "psnr", "libvmaf")
RUNS = {
    "default set": [],
    "-m psnr --align none": ["-m", "psnr", "--align", "none"],
    "-m opvq:size=native": ["-m", "opvq:size=native"],
    "-m psnr_const": ["-m", "psnr_const"],
    "-m vmaf": ["-m", "vmaf"],
}


@dataclass(frozen=True, order=True)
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


def best_costs(commands: dict[str, list[object]], repeats: int) -> dict[str, Cost]:
    """The least time and the most memory. The commands take turns, so that a slow spell hits them alike."""
    rounds = [{name: cost_of(command) for name, command in commands.items()} for _ in range(repeats)]
    return {
        name: Cost(min(costs[name].seconds for costs in rounds), max(costs[name].megabytes for costs in rounds))
        for name in commands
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
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-kernels", action="store_true", help="leave out the timing of each kernel")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    backends = list(dict.fromkeys(["numba", get_backend("auto").name]))
    for shape in map(SHAPES.get, arguments.shapes):
        commands = commands_for(arguments.clip, arguments.folder, shape, backends)
        if arguments.only:
            commands = {name: command for name, command in commands.items() if any(t in name for t in arguments.only)}
        long_runs = {name: commands.pop(name) for name in list(commands) if name.startswith(("four", "ten"))}
        costs = best_costs(commands, arguments.repeats) | best_costs(long_runs, 1)
        print(
            f"\n{shape.width}x{shape.height} {shape.pix_fmt}, at least {shape.frames} frames\n{table(costs)}",
            flush=True,
        )
    print(f"\n--help: {best_costs({'help': [*FRAMEGAUGE, '--help']}, 5)['help'].seconds:.2f} s\n", flush=True)
    if not arguments.no_kernels:
        subprocess.run([sys.executable, "-m", "benchmarks.kernels"], check=True)


if __name__ == "__main__":
    main()

"""Times framegauge against decoding alone and FFmpeg's filters, on all cores: `make bench`.

`commands` times the main uses as whole processes. `metrics` times each metric through the command, the library and the
service, on shorter videos. `kernels` times each kernel.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.parts import speed_metrics
from benchmarks.parts.speed_clips import PVS_CRFS, SHAPES, SRC_CRF, Shape, clip_file
from benchmarks.parts.speed_costs import FRAMEGAUGE, V1_FILTER, Cost, baseline, typical_costs
from framegauge.text import columns
from framegauge_gpu import get_backend
from tests.support.clips import BUNNY

TABLES = ("commands", "metrics", "kernels")
BASELINES = {"decode": "decode", "psnr": "psnr", "libvmaf": "libvmaf", "libvmaf v1": V1_FILTER}
RUNS = {
    "default set": [],
    "-m dmos": ["-m", "dmos"],
    "-m vmaf": ["-m", "vmaf"],
    "-m vmaf:model=v1": ["-m", "vmaf:model=v1"],
    "-m vmaf,vmaf:model=neg,vmaf:model=v1,dmos": ["-m", "vmaf,vmaf:model=neg,vmaf:model=v1,dmos"],
    "-m psnr --align none": ["-m", "psnr", "--align", "none"],
    "-m opvq:size=native": ["-m", "opvq:size=native"],
    "-m psnr_const": ["-m", "psnr_const"],
    "-m vmaf:engine=libvmaf": ["-m", "vmaf:engine=libvmaf"],
}


def commands_for(
    clip: Path, folder: Path, shape: Shape, backends: list[str], only: list[str] | None
) -> dict[str, list[object]]:
    def wanted(name: str) -> bool:
        return not only or name in only

    src, pvs = (clip_file(clip, folder, shape, crf) for crf in (SRC_CRF, PVS_CRFS[0]))
    commands = {name: baseline(spec, src, pvs) for name, spec in BASELINES.items() if wanted(name)}
    for backend in backends:
        compare = [*FRAMEGAUGE, "compare", "--backend", backend]
        suffix = f" ({backend})" if len(backends) > 1 else ""
        commands |= {name + suffix: [*compare, src, pvs, *flags] for name, flags in RUNS.items() if wanted(name)}
        if shape.name == "1080p" and wanted("four PVS"):
            commands[f"four PVS{suffix}"] = [*compare, src, *(clip_file(clip, folder, shape, crf) for crf in PVS_CRFS)]
        if shape.name == "1080p" and wanted("ten times as long"):
            longer = (clip_file(clip, folder, shape, crf, times=10) for crf in (SRC_CRF, PVS_CRFS[0]))
            commands[f"ten times as long{suffix}"] = [*compare, *longer]
    return commands


def table(costs: dict[str, Cost]) -> str:
    rows = [["", "seconds", *(f"÷ {name}" for name in BASELINES), "peak MB"]]
    for name, cost in costs.items():
        ratios = (f"{cost.seconds / costs[base].seconds:.2f}" if base in costs else "" for base in BASELINES)
        rows.append([name, f"{cost.seconds:.2f}", *ratios, f"{cost.megabytes:.0f}"])
    return columns(rows, right=range(1, len(rows[0])))


def time_commands(arguments: argparse.Namespace) -> None:
    backends = list(dict.fromkeys(["numba", get_backend("auto").name]))
    for shape in (SHAPES[name] for name in arguments.shapes):
        # Encoded in another process, since a child's peak memory counts from its parent's.
        with ProcessPoolExecutor(1) as encoder:
            made = encoder.submit(commands_for, arguments.clip, arguments.folder, shape, backends, arguments.only)
        costs = typical_costs(made.result(), arguments.seconds)
        print(f"\n{shape.title}\n{table(costs)}", flush=True)
    print(f"\n--help: {typical_costs({'help': [*FRAMEGAUGE, '--help']}, 20)['help'].seconds:.2f} s\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    rows = [*BASELINES, *RUNS, "four PVS", "ten times as long"]
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--clip", type=Path, default=BUNNY, help="the footage to make the videos from")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()) / f"framegauge-bench-{os.getuid()}")
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES), help="`metrics` has vga and 1080p")
    parser.add_argument("--only", nargs="+", choices=rows, metavar="ROW", help="the rows of `commands`, by their names")
    parser.add_argument("--metrics", nargs="+", metavar="NAME", help="the rows of `metrics`")
    parser.add_argument(
        "--seconds", type=float, default=20, help="repeat each of `commands` until it has had this long"
    )
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    if "commands" in arguments.tables:
        time_commands(arguments)
    if "metrics" in arguments.tables:
        speed_metrics.print_tables(arguments.clip, arguments.folder, arguments.shapes, arguments.metrics)
    if "kernels" in arguments.tables:
        subprocess.run([sys.executable, "-m", "benchmarks.kernels"], check=True)


if __name__ == "__main__":
    main()

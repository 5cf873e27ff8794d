"""Checks the GPU path on this machine's device, and times it, in under eight minutes and with no network.

It exits with 1 if a step fails or runs out of time. A missed target is no failure, since the targets are an H100's.
`--tiny --backend numba` tries the check itself, with no GPU.
"""

import argparse
import os
import sys
import tempfile
import textwrap
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.gpu_check.clips import Clips
from benchmarks.gpu_check.processes import Deadline, StepError
from benchmarks.gpu_check.steps import MANY_DECODERS, RUNS, Run, Steps
from benchmarks.gpu_check.table import table
from tests.support.clips import BUNNY

WHOLE_SECONDS = 465
CHECKS_SECONDS = 270
"""Of those, for the checks, which run side by side. The timings follow, one at a time."""


class Report:
    """Prints each step as it ends."""

    def __init__(self) -> None:
        self.failed: list[str] = []
        self._began = time.monotonic()

    def step(self, name: str, work: Callable[..., Any], *arguments: Any) -> Any:
        """What `work` returns, or None where it fails."""
        try:
            outcome = work(*arguments)
            said = outcome.rstrip() if isinstance(outcome, str) else "done"
        except Exception as error:  # whatever it is, the other steps' findings are still wanted
            outcome, said = None, f"FAILED: {error if isinstance(error, StepError) else traceback.format_exc()}"
            self.failed.append(name)
        detail = f"\n{textwrap.indent(said, ' ' * 9)}" if "\n" in said else f" {said}"
        print(f"{time.monotonic() - self._began:5.0f} s  {name}:{detail}\n", end="", flush=True)
        return outcome


def check(steps: Steps, runs: list[Run], report: Report) -> bool:
    """False where there is no device or no clips, and so nothing to time."""
    if report.step("backend", steps.start_backend) is None:
        return False
    with ThreadPoolExecutor() as threads:
        clips = threads.submit(report.step, "clips", steps.make_clips)
        report.step("doctor", steps.doctor)  # first, since it compiles the kernels for the rest
        others = []
        if steps.backend == "cupy":
            others.append(threads.submit(report.step, "pytest -m gpu", steps.gpu_tests))
            for tool in ("memcheck", "racecheck"):
                others.append(threads.submit(report.step, f"compute-sanitizer {tool}", steps.sanitizer, tool))
        has_clips = clips.result() is not None
        for run in dict.fromkeys(Run(run.pair, run.metric) for run in runs if has_clips):
            report.step(f"scores of {run.name}", steps.scores_agree, run.pair, run.metric)
        for other in others:
            other.result()
    return has_clips


def measure(steps: Steps, runs: list[Run], report: Report) -> str:
    timings = {run: report.step(f"timing {run.name}", steps.timing, run) for run in runs}
    limits = {
        (pair, decoders): report.step(f"decoding {pair} with {decoders}", steps.decoding_rate, pair, decoders)
        for decoders in (MANY_DECODERS, 1)
        for pair in dict.fromkeys(run.pair for run in runs)
    }
    return table(timings, limits, judged=steps.clips.size == "full")


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog=f"python -m {__package__}", description=__doc__)
    footage, folder = os.environ.get("CLIP") or BUNNY, Path(tempfile.gettempdir()) / f"framegauge-bench-{os.getuid()}"
    parser.add_argument("--clip", type=Path, default=footage, help="the footage to make the videos from; or set CLIP")
    parser.add_argument("--folder", type=Path, default=folder, help="where the videos are kept")
    parser.add_argument("--backend", choices=("cupy", "numba", "numpy"), default="cupy")
    parser.add_argument("--tiny", action="store_true", help="on a few small frames, whose timings mean nothing")
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="only the rows whose name holds one of these")
    arguments = parser.parse_args(argv)
    runs = [run for run in RUNS if any(text in run.name for text in arguments.only or [""])]
    if not runs:
        parser.error(f"no row's name holds that; they are: {'; '.join(run.name for run in RUNS)}")
    if not arguments.clip.is_file():
        parser.error(f"there is no file {arguments.clip}")
    clips = Clips(arguments.clip.resolve(), arguments.folder.resolve(), "tiny" if arguments.tiny else "full")
    whole, steps, report = Deadline(WHOLE_SECONDS), Steps(arguments.backend, clips, Deadline(CHECKS_SECONDS)), Report()
    if check(steps, runs, report):
        print(f"\n{measure(replace(steps, deadline=whole), runs, report)}")
    print(f"\nFailed: {'; '.join(report.failed)}" if report.failed else "\nEvery step passed.")
    return 1 if report.failed else 0


if __name__ == "__main__":
    sys.exit(main())

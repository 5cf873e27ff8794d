"""What the check runs, and what each step must find."""

import json
import math
import os
import shutil
import sys
from dataclasses import dataclass, field

from benchmarks.gpu_check.clips import Clips, Pair
from benchmarks.gpu_check.processes import Deadline, Finished, StepError
from tests.support.cli import COMMAND

TOLERANCE = 1e-4
STEP_SECONDS = 60
WARM_JOBS = 3
MANY_DECODERS = 4
# CuPy's pool would hide a kernel's step past the end of one array into the next.
UNPOOLED = "import cupy; cupy.cuda.set_allocator(None); from framegauge_cli.main import main; main()"


@dataclass(frozen=True)
class Run:
    """A row of the table. The targets are for an H100."""

    pair: str
    metric: str | None
    """None for the default set."""
    target_rate: float | None = None
    target_cores: float | None = None
    target_seconds: float | None = None
    short: bool = False
    as_job: bool = False

    @property
    def name(self) -> str:
        how = ", ten seconds" * self.short + ", as a job" * self.as_job
        return f"{self.pair}, {f'-m {self.metric}' if self.metric else 'default set'}{how}"


RUNS = (
    Run("1080p", None, target_seconds=2, short=True),
    Run("1080p", None, target_seconds=0.8, short=True, as_job=True),
    Run("1080p", "vmaf", 1300, 4),
    Run("1080p", "vmaf:model=v1"),
    Run("1080p", "dmos", 1300, 4),
    Run("1080p", None, 800, 4),
    Run("720p rendition", "vmaf", 1300, 4),
    Run("720p rendition", "dmos", 1300, 4),
    Run("2160p", "vmaf", 550),
    Run("1080p", None, as_job=True),
)


@dataclass(frozen=True)
class Timing:
    frames: int
    seconds: float
    cpu_seconds: float | None = None


@dataclass
class Steps:
    backend: str
    clips: Clips
    deadline: Deadline
    commands_results: dict[tuple[Pair, str | None], dict] = field(default_factory=dict)

    @property
    def reference(self) -> str:
        """The backend whose scores the checked one must give."""
        return "numpy" if self.backend == "numba" else "numba"

    def make_clips(self) -> str:
        self.deadline.run(_module("clips", self.clips.footage, self.clips.folder, self.clips.size))
        return f"in {self.clips.folder}"

    def start_backend(self) -> str:
        code = f"import sys, framegauge_gpu; sys.tracebacklimit = 0; framegauge_gpu.get_backend({self.backend!r})"
        self.deadline.run([sys.executable, "-c", code])
        return f"{self.backend} starts"

    def doctor(self) -> str:
        return self.deadline.run([*COMMAND, "doctor", "--backend", self.backend]).stdout

    def gpu_tests(self) -> str:
        return self.deadline.run([sys.executable, "-m", "pytest", "-q", "-m", "gpu", "tests/gpu"]).stdout.splitlines()[
            -1
        ]

    def sanitizer(self, tool: str) -> str:
        program = shutil.which("compute-sanitizer", path=f"{os.environ['PATH']}{os.pathsep}/usr/local/cuda/bin")
        if program is None:
            return "skipped, as there is no compute-sanitizer"
        options = ["--tool", tool, "--error-exitcode", 1, "--report-api-errors", "no"]
        finished = self.deadline.run([program, *options, sys.executable, "-c", UNPOOLED, "doctor", "--backend", "cupy"])
        return finished.stdout.splitlines()[-1].strip("= ")

    def scores_agree(self, name: str, metric: str | None) -> str:
        """On the short pair. NVDEC is asked for by name, so that a warning tells if software stood in for it."""
        pair = self.clips.pair(name, short=True)
        expected = json.loads(self._compare(pair, metric, self.reference).stdout)
        hwaccel = "cuda" if self.backend == "cupy" else "none"
        actual = json.loads(self._compare(pair, metric, self.backend, hwaccel=hwaccel).stdout)
        self._check_run(actual, pair)
        return f"within {largest_difference(actual, expected):.0e} of {self.reference}'s"

    def timing(self, run: Run) -> Timing:
        pair = self.clips.pair(run.pair, short=run.short)
        if run.as_job:
            command = _module("jobs", self.backend, WARM_JOBS if run.short else 1, pair.src, pair.pvs)
            job = json.loads(self.deadline.run(command, STEP_SECONDS).stdout)
            self._check_run(job["result"], pair)
            if expected := self.commands_results.get((pair, run.metric)):
                largest_difference(job["result"], expected)
            return Timing(pair.frames, job["seconds"])
        finished = self._compare(pair, run.metric, self.backend, STEP_SECONDS)
        result = self.commands_results[pair, run.metric] = json.loads(finished.stdout)
        self._check_run(result, pair)
        return Timing(pair.frames, finished.seconds, finished.cpu_seconds)

    def decoding_rate(self, name: str, decoders: int) -> float:
        pair = self.clips.pair(name)
        command = _module("decoding", self.backend, decoders, pair.frames // MANY_DECODERS, pair.src, pair.pvs)
        return float(self.deadline.run(command, STEP_SECONDS).stdout)

    def _compare(
        self, pair: Pair, metric: str | None, backend: str, seconds: float = math.inf, **settings: str
    ) -> Finished:
        options = ["--backend", backend, "--format", "json", *(["-m", metric] if metric else [])]
        return self.deadline.run([*COMMAND, "compare", pair.src, pair.pvs, *options], seconds, **settings)

    def _check_run(self, result: dict, pair: Pair) -> None:
        backend, frames = result["backend"], len(result["alignment"]["src_frame"])
        if (backend, frames) != (self.backend, pair.frames):
            raise StepError(f"{backend} scored {frames} frames of {pair.frames}")


def largest_difference(actual: dict, expected: dict) -> float:
    """Between two results' scores, relative. Raises `StepError` past the tolerance, or where their warnings differ."""
    if actual["warnings"] != expected["warnings"]:
        raise StepError(f"it warned of {actual['warnings']}, not {expected['warnings']}")
    largest = 0.0
    for name, metric in expected["metrics"].items():
        got, wanted = actual["metrics"][name]["score"], metric["score"]
        if got != wanted:
            if None in (got, wanted) or not math.isclose(got, wanted, rel_tol=TOLERANCE):
                raise StepError(f"{name} is {got}, not {wanted}")
            largest = max(largest, abs(got / wanted - 1))
    return largest


def _module(name: str, *arguments: object) -> list[object]:
    return [sys.executable, "-m", f"{__package__}.{name}", *arguments]

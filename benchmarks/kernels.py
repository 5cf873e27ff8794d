"""Times every kernel case on every backend that runs here: `python -m benchmarks.kernels`.

Inputs are on the backend beforehand, so a GPU's times leave out the transfers.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from framegauge.text import columns
from framegauge_gpu import Backend, get_backend
from framegauge_gpu.backend import tuned_version
from framegauge_gpu.cases import Case, Sample, cases_of, families
from framegauge_gpu.parity import uploaded_arguments


class Timing(NamedTuple):
    case: str
    speedups: dict[str, float | None]
    """The definition's time on NumPy over each backend's. None where the CPU runs the definition itself."""


def available_backends() -> list[Backend]:
    return list({backend.name: backend for backend in map(get_backend, ("numba", "auto"))}.values())


def best_seconds(backend: Backend, case: Case, repeats: int) -> float:
    """A CPU kernel is timed by its thread's clock, which other programs do not move; a GPU's by the wall's."""
    clock: Callable[[], float] = time.perf_counter if backend.name == "cupy" else time.thread_time
    arguments, times = uploaded_arguments(backend, case), []
    for _ in range(repeats + 1):
        backend.wait()
        start = clock()
        backend.run(case.kernel, *arguments)
        backend.wait()
        times.append(clock() - start)
    return max(min(times[1:]), 1e-9)  # the first run compiles


def time_kernels(sample: Sample, only: Sequence[str] = (), repeats: int = 3) -> Iterator[Timing]:
    backends = available_backends()
    for family in only or families():
        for case in cases_of(family, sample):
            definition = best_seconds(Backend(), case, repeats)
            speedups: dict[str, float | None] = {}
            for backend in backends:
                same = backend.name != "cupy" and tuned_version(backend.tuned_package, case.kernel) is case.kernel
                speedups[backend.name] = None if same else definition / best_seconds(backend, case, repeats)
            yield Timing(_label(family, case), speedups)


def _label(family: str, case: Case) -> str:
    first = next(argument for argument in case.args if isinstance(argument, np.ndarray))
    return f"{family}.{case.kernel.__name__} {first.dtype} {'x'.join(map(str, first.shape))}"


def table(timings: Sequence[Timing]) -> str:
    names = list(timings[0].speedups)
    rows = [["times as fast as NumPy", *names]]
    rows += [[t.case, *("-" if s is None else f"{s:.1f}" for s in t.speedups.values())] for t in timings]
    return columns(rows, right=range(1, len(names) + 1))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=families(), default=(), metavar="FAMILY")
    parser.add_argument("--width", type=int, default=640)
    parser.add_argument("--height", type=int, default=480)
    parser.add_argument("--depth", type=int, choices=(8, 10), default=8)
    parser.add_argument("--frames", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args(arguments)
    sample = Sample(given.width, given.height, given.depth, given.frames)
    print(table(list(time_kernels(sample, given.only, given.repeats))))


if __name__ == "__main__":
    main()

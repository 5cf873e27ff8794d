"""Compiles the CPU kernels ahead of their first use: `python -m framegauge_gpu.warm`."""

import logging
import os
import sys
from concurrent.futures import ProcessPoolExecutor

from framegauge_gpu.backend import NumbaBackend
from framegauge_gpu.cases import Sample, cases_of, families
from framegauge_gpu.parity import run_case

MAX_PROCESSES = 8


def warm() -> None:
    """Load every kernel into this process, compiling those that are not yet on disk."""
    for family in families():
        _warm_family(family)
    _warm_packing()


def _warm_packing() -> None:
    """It has no cases, since no other backend packs."""
    backend, stacks = NumbaBackend(), [Sample(176, 144).pair()[0]] * 3
    backend.unpack(backend.pack(stacks, stacks), [stack.shape for stack in stacks])


def _warm_family(family: str) -> None:
    for depth in (8, 10):
        for case in cases_of(family, Sample(176, 144, depth)):
            run_case(NumbaBackend(), case)


if __name__ == "__main__":
    print("framegauge: preparing the CPU kernels, which takes a minute or two the first time", file=sys.stderr)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, MAX_PROCESSES), initializer=logging.disable) as pool:
        for task in [pool.submit(_warm_packing), *(pool.submit(_warm_family, family) for family in families())]:
            task.result()

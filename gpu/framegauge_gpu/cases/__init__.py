"""Inputs on which every backend's version of a kernel must agree with its definition.

Each module in these folders has `cases(sample) -> Iterable[Case]`. The tests, `framegauge doctor`, the kernel benchmark
and the compilation at install time all run these.
"""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array


@dataclass(frozen=True)
class Sample:
    """The kind of planes to make."""

    width: int
    height: int
    depth: int = 8
    frames: int = 2
    extremes: bool = False
    """Only black and white pixels, to provoke overflow."""

    def pair(self, seed: int = 0) -> tuple[Array, Array]:
        """Seeded stacks: a textured source, and a noisy copy of it."""
        generator = np.random.default_rng(seed)
        shape, peak = (self.frames, self.height, self.width), (1 << self.depth) - 1
        dtype = np.uint8 if self.depth == 8 else np.uint16
        if self.extremes:
            src, pvs = generator.integers(0, 2, (2, *shape)) * peak
        else:
            time, y, x = np.indices(shape, sparse=True)
            waves = 0.5 + 0.3 * np.sign(np.sin((x + time) / 5 + seed)) * np.cos(y / 7)
            src = (waves + generator.normal(0, 0.05, shape)) * peak
            pvs = src + generator.normal(0, 0.03 * peak, shape)
        return np.clip(src, 0, peak).astype(dtype), np.clip(pvs, 0, peak).astype(dtype)


@dataclass(frozen=True)
class Case:
    """One call of a kernel. Its array arguments are uploaded first; a tolerance of 0 means exact."""

    kernel: Callable[..., Any]
    args: tuple[Any, ...]
    rtol: float = 0.0
    atol: float = 0.0


def families() -> list[str]:
    return sorted(f"{path.parent.name}.{path.stem}" for path in Path(__file__).parent.glob("*/[a-z]*.py"))


def cases_of(family: str, sample: Sample) -> Iterator[Case]:
    yield from importlib.import_module(f"{__name__}.{family}").cases(sample)

"""Checks a backend's kernels against their definitions."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.backend import Backend
from framegauge_gpu.cases import Case, Sample, cases_of, families

SHORT_SAMPLES = (Sample(97, 65), Sample(67, 71, depth=10))


def uploaded_arguments(backend: Backend, case: Case) -> list[Any]:
    return [backend.upload([arg])[0] if isinstance(arg, np.ndarray) else arg for arg in case.args]


def run_case(backend: Backend, case: Case) -> list[Array]:
    """The arrays that the kernel returns, on the host."""
    result = backend.run(case.kernel, *uploaded_arguments(backend, case))
    outputs = result if isinstance(result, tuple) else (result,)
    return list(backend.download(dict(enumerate(outputs))).values())


def disagreement(backend: Backend, case: Case) -> str | None:
    """How the backend's result differs from the definition's, or None where they agree."""
    name = case.kernel.__name__
    for actual, expected in zip(run_case(backend, case), run_case(Backend(), case), strict=True):
        if (actual.shape, actual.dtype) != (expected.shape, expected.dtype):
            return f"{name} gave {actual.dtype}{actual.shape}, not {expected.dtype}{expected.shape}"
        if case.rtol == case.atol == 0:
            agree = np.array_equal(actual, expected)
        else:
            agree = np.allclose(actual, expected, rtol=case.rtol, atol=case.atol)
        if not agree:
            return f"{name} is off by up to {np.abs(actual.astype(float) - expected).max():.3g}"
    return None


@dataclass(frozen=True)
class Check:
    cases: int
    problems: list[str]


def short_check(backend: Backend) -> Check:
    """Run each kernel once for each of its types, on small frames. One that raises is a problem like any other."""
    cases: dict[tuple[Any, ...], Case] = {}
    for sample, family in itertools.product(SHORT_SAMPLES, families()):
        for case in cases_of(family, sample):
            cases.setdefault((case.kernel, *(arg.dtype for arg in case.args if isinstance(arg, np.ndarray))), case)
    problems = []
    for case in cases.values():
        try:
            problem = disagreement(backend, case)
        except Exception as error:
            problem = f"{case.kernel.__name__} failed ({one_line(error)})"
        if problem:
            problems.append(problem)
    return Check(len(cases), problems)


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__

"""Checks a backend's kernels against their definitions."""

from collections.abc import Callable, Sequence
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


def problem_with(backend: Backend, case: Case, *, raise_if_full: bool = False) -> str | None:
    """As `disagreement`, where a kernel that raises is a problem like any other."""
    try:
        return disagreement(backend, case)
    except Exception as error:
        if raise_if_full and backend.out_of_memory(error):
            raise
        return f"{case.kernel.__name__} failed ({one_line(error)})"


def array_types(arguments: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(argument.dtype for argument in arguments if getattr(argument, "shape", ()))


def short_cases(family: str) -> list[Case]:
    """On small frames, of 8 and of 10 bits."""
    return [case for sample in SHORT_SAMPLES for case in cases_of(family, sample)] if family in families() else []


@dataclass(frozen=True)
class Check:
    cases: int
    problems: list[str]
    signatures: frozenset[tuple[Callable[..., Any], tuple[Any, ...]]] = frozenset()
    """Each kernel that was run, with the types of its arrays."""


def short_check(backend: Backend) -> Check:
    """Run every kernel on its short cases."""
    cases = [case for family in families() for case in short_cases(family)]
    problems = [problem for case in cases if (problem := problem_with(backend, case))]
    return Check(len(cases), problems, frozenset((case.kernel, array_types(case.args)) for case in cases))


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__

"""Compiles the CPU kernels ahead of their first use: `python -m framegauge_gpu.warm`."""

from framegauge_gpu.backend import NumbaBackend
from framegauge_gpu.cases import Sample, cases_of, families
from framegauge_gpu.parity import run_case


def warm() -> None:
    for family in families():
        for depth in (8, 10):
            for case in cases_of(family, Sample(176, 144, depth)):
                run_case(NumbaBackend(), case)


if __name__ == "__main__":
    warm()

import dataclasses
from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.ciede import mean_difference

# Tuned versions work in float32.
TOLERANCE = 1e-5


def cases(sample: Sample) -> Iterator[Case]:
    for step_x, step_y in ((2, 2), (2, 1), (1, 1)):
        chroma = dataclasses.replace(sample, width=-(-sample.width // step_x), height=-(-sample.height // step_y))
        src, pvs = zip(sample.pair(), chroma.pair(1), chroma.pair(2), strict=True)
        yield Case(mean_difference, (*src, *pvs, sample.depth, step_x, step_y), rtol=TOLERANCE)

import dataclasses
from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.itp import delta_e_itp

# BT.2020 in full range, from samples between 0 and 1.
TO_RGB = np.array([[1, 0, 1.4746, -0.7373], [1, -0.1646, -0.5714, 0.368], [1, 1.8814, 0, -0.9407]])


def cases(sample: Sample) -> Iterator[Case]:
    peak = (1 << sample.depth) - 1
    for hlg, (step_x, step_y) in ((False, (2, 2)), (True, (2, 1)), (False, (1, 1))):
        chroma = dataclasses.replace(sample, width=-(-sample.width // step_x), height=-(-sample.height // step_y))
        src, pvs = zip(sample.pair(), chroma.pair(1), chroma.pair(2), strict=True)
        yield Case(delta_e_itp, (*src, *pvs, TO_RGB / [peak, peak, peak, 1], hlg, step_x, step_y), rtol=1e-4)

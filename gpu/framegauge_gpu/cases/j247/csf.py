from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.cases.j247.qcif import qcif_pair
from framegauge_gpu.reference.j247.csf import adapted_error, band_errors


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = qcif_pair(sample)
    u, v = qcif_pair(sample, 1)[1], qcif_pair(sample, 2)[1]
    flat, two_levels = np.full_like(pvs, 128), 128 + (u > 200).astype(np.uint8)
    for planes in ((pvs, u, v), (pvs, flat, flat), (pvs, two_levels, two_levels), (flat, flat, flat)):
        yield Case(adapted_error, (src, *planes), atol=1e-4)
    error = src.astype(np.float32) - pvs
    for bands in (((2, 2), (0, 2)), ((1, 3), (0, 2)), ((2, 1), (0, 1))):
        yield Case(band_errors, (error, bands), rtol=1e-5)

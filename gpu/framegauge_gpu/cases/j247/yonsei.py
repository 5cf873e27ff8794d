from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.yonsei import edge_mask, edge_mse, edge_sample, hv_changes, sample_errors
from framegauge_gpu.reference.pictures.resample import to_8_bit

BORDER = 4
LEAST = 92


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = (to_8_bit(planes, sample.depth) for planes in sample.pair())
    mask = edge_mask(src, BORDER, LEAST)
    yield Case(edge_mask, (src, BORDER, LEAST))
    yield Case(edge_mask, (src // 8, BORDER, LEAST))  # so faint that the threshold falls
    yield Case(edge_mse, (src, pvs, mask, BORDER))
    yield Case(hv_changes, (src, pvs, BORDER), rtol=1e-12)
    yield Case(edge_sample, (src, mask, BORDER, LEAST))
    candidates = np.arange(3 * len(pvs)).reshape(-1, 3) % len(src)
    yield Case(sample_errors, (pvs, *edge_sample(src, mask, BORDER, LEAST), candidates))

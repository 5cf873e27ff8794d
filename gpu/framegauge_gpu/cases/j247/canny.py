from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.cases.j247.qcif import qcif_pair
from framegauge_gpu.reference.j247.canny import canny_edges, edge_errors


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = qcif_pair(sample)
    yield Case(canny_edges, (pvs,))
    yield Case(canny_edges, (src // 3,))  # mostly weak edges, in long chains
    yield Case(edge_errors, ((src > 150).astype(np.uint8), (pvs > 150).astype(np.uint8)), rtol=1e-12)

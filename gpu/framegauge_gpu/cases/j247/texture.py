from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.cases.j247.qcif import qcif_pair
from framegauge_gpu.reference.j247.texture import block_error_deviation, dct_histogram, sign_changes


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = qcif_pair(sample)
    yield Case(block_error_deviation, (src, pvs), rtol=1e-12)
    yield Case(dct_histogram, (pvs,))
    yield Case(sign_changes, (pvs,))

from collections.abc import Iterator

import numpy as np

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.radial import radial_spectra


def cases(sample: Sample) -> Iterator[Case]:
    luma, _ = sample.pair()
    for side, last_bin in ((256, 80), (128, 40)):
        short = [(0, max(side + 1 - length, 0)) for length in luma.shape[1:]]
        planes = np.pad(luma, [(0, 0), *short], "reflect")
        origins = ((0, 0), (planes.shape[1] - side, planes.shape[2] - side))
        yield Case(radial_spectra, (planes, origins, side, last_bin), rtol=1e-5)

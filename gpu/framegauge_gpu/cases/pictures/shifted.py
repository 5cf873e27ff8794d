from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.resample import to_8_bit
from framegauge_gpu.reference.pictures.shifted import shifted_errors, shifted_moments, shifted_products


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = sample.pair()
    for across, down in ((1, 1), (2, 3), (1, 0)):
        box, reach = (across, down, sample.width - 2 * across, sample.height - 2 * down), (across, down)
        yield Case(shifted_products, (src, pvs, box, reach, sample.depth))
        yield Case(shifted_moments, (src, box, reach))
    box = (7, 5, sample.width - 14, sample.height - 10)
    yield Case(shifted_errors, (to_8_bit(src, sample.depth), to_8_bit(pvs, sample.depth), box, (4, 4)))

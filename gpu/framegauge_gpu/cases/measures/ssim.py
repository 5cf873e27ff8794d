from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.ssim import halve, mean_contrast_structure, mean_ssim

# Tuned versions filter in float32, and the definition in float64.
TOLERANCE = 1e-6


def cases(sample: Sample) -> Iterator[Case]:
    peak = (1 << sample.depth) - 1
    whole = sample.pair()
    for src, pvs in (whole, map(halve, whole)):
        yield Case(mean_ssim, (src, pvs, peak), atol=TOLERANCE)
        yield Case(mean_contrast_structure, (src, pvs, peak), atol=TOLERANCE)
        yield Case(halve, (src,))

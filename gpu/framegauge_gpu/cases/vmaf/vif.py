from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.lowpass import COARSE_DEPTH, coarser_scales
from framegauge_gpu.reference.vmaf.vif import fidelity

# Tuned versions take their logarithms in float32, and on the CPU the moments of the two fine scales too.
TOLERANCES = (2e-5, 2e-5, 2e-6, 2e-6)
GAIN_LIMITS = ((0, (1.0,)), (0, (100.0, 1.0)), (1, (1.0, 1.2)), (2, (100.0,)), (3, (1.0,)), (3, (100.0, 1.0)))
"""By scale."""


def cases(sample: Sample) -> Iterator[Case]:
    (src, pvs), depth = sample.pair(), sample.depth
    if not sample.extremes:
        src[:, : sample.height // 2, : sample.width // 2] = 100 << (depth - 8)  # flat pixels have a rule of their own
    pairs = [(src, pvs), *zip(coarser_scales(src, depth), coarser_scales(pvs, depth), strict=True)]
    for scale, gain_limits in GAIN_LIMITS:
        arguments = (*pairs[scale], COARSE_DEPTH if scale else depth, scale, gain_limits)
        yield Case(fidelity, arguments, atol=TOLERANCES[scale])

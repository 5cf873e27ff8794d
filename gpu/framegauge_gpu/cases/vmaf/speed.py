from collections.abc import Iterator
from dataclasses import replace

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.speed import entropic_difference

# Tuned versions reduce the planes in float32.
TOLERANCE = 2e-4
SHORTEST_SIDE = 240
"""After the prescale. It gives enough patches for a covariance that is far from singular."""


def cases(sample: Sample) -> Iterator[Case]:
    for prescale in (1.0, 0.6):
        least = round(SHORTEST_SIDE / prescale)
        width, height = (max(side, least + side % 32) for side in (sample.width, sample.height))
        src, pvs = replace(sample, width=width, height=height).pair()
        arguments = sample.depth, (height - 1, width - 1), prescale
        yield Case(entropic_difference, (src, pvs, *arguments), rtol=TOLERANCE)
    yield Case(entropic_difference, (src, src, *arguments))
    yield Case(entropic_difference, (src, pvs * 0, *arguments))

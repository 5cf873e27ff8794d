import dataclasses
from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.edginess import chroma_edginess_change, luma_edginess_change, motion_change


def cases(sample: Sample) -> Iterator[Case]:
    sample = dataclasses.replace(sample, depth=8)
    (src, pvs), (other_src, other_pvs) = sample.pair(), sample.pair(seed=1)
    extent = (sample.width, sample.height)
    yield Case(luma_edginess_change, (src, pvs, 3), rtol=1e-5)
    yield Case(motion_change, (src, pvs, other_src[:1], other_pvs[:1], 3), rtol=1e-5)
    for step_x, step_y, border in ((1, 1, 12), (2, 2, 3), (4, 1, 6)):
        chroma = [planes[:, ::step_y, ::step_x].copy() for planes in (src, other_src, pvs, other_pvs)]
        yield Case(chroma_edginess_change, (*chroma, step_x, step_y, extent, border), rtol=1e-5)

from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.ntt import block_motion, cross_median, edge_energies, moving_energy
from framegauge_gpu.reference.pictures.resample import to_8_bit


def cases(sample: Sample) -> Iterator[Case]:
    now, before = (to_8_bit(planes, sample.depth) for planes in sample.pair())
    yield Case(cross_median, (now,))
    yield Case(edge_energies, (now,), rtol=1e-12)
    yield Case(block_motion, (now, before))
    yield Case(moving_energy, (block_motion(now, before), block_motion(now, cross_median(before))), rtol=1e-12)

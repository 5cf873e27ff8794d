from collections.abc import Iterator

from framegauge_gpu.arrays import Array
from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.j247.qcif import blank_frames, block_sums, resize_to_qcif
from framegauge_gpu.reference.pictures.resample import to_8_bit


def qcif_pair(sample: Sample, seed: int = 0) -> tuple[Array, Array]:
    """The sample's pair as Annex C's features see it."""
    src, pvs = (resize_to_qcif(to_8_bit(planes, sample.depth)) for planes in sample.pair(seed))
    return src, pvs


def cases(sample: Sample) -> Iterator[Case]:
    planes = to_8_bit(sample.pair()[0], sample.depth)
    yield Case(resize_to_qcif, (planes,))
    for side in (8, 4, 21):
        yield Case(block_sums, (planes, side))
    faint = planes // 128
    for y, limit in ((planes, 0.2), (faint, 0.2), (faint, 0.6)):
        yield Case(blank_frames, (y, faint, faint, 8, limit))

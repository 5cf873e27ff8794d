from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.added import added_steps
from framegauge_gpu.reference.pictures.thumbnails import box_means


def cases(sample: Sample) -> Iterator[Case]:
    pair = sample.pair()
    yield Case(added_steps, (*pair, sample.depth, 50.0, 255.0, 3), rtol=1e-5)
    src, pvs = (box_means(planes, sample.depth, 8, 8) for planes in pair)
    yield Case(added_steps, (src, pvs, 12, 0.02, 255.0, 1), rtol=1e-4)
    yield Case(added_steps, (*pair, sample.depth, 100.0, 1.5, 1), rtol=1e-5)

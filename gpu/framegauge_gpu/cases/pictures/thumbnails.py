from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.thumbnails import box_means, cross_products


def cases(sample: Sample) -> Iterator[Case]:
    src, pvs = sample.pair()
    yield Case(box_means, (src, sample.depth, 18, 18))
    yield Case(box_means, (src, sample.depth, 2, 3))
    yield from (Case(box_means, (src, sample.depth, *box)) for box in ((2, 2), (4, 8), (8, 4)))
    these, those = (box_means(planes, sample.depth, 4, 4).reshape(sample.frames, -1) for planes in (src, pvs))
    yield Case(cross_products, (these, those))
    yield Case(cross_products, (these.astype("int16") - 2048, 2048 - those.astype("int16")))  # edges have a sign

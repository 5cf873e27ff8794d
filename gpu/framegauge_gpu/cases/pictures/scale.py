from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.scale import resized


def cases(sample: Sample) -> Iterator[Case]:
    planes, _ = sample.pair()
    width, height, depth = sample.width, sample.height, sample.depth
    yield Case(resized, (planes, depth, width * 3 // 2, height * 9 // 4, depth))
    yield Case(resized, (planes, depth, width * 2 // 3, height // 5, 16))
    yield Case(resized, (planes, depth, width, height, max(depth, 12)))

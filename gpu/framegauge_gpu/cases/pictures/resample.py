from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.pictures.resample import area_reduce, repeat_chroma, to_8_bit


def cases(sample: Sample) -> Iterator[Case]:
    luma, _ = sample.pair()
    chroma = luma[:, ::2, ::2].copy()
    extent = (sample.width, sample.height)
    size = (sample.width * 5 // 13, sample.height * 5 // 13)
    yield Case(area_reduce, (luma, sample.depth, 1, 1, extent, size))
    yield Case(area_reduce, (chroma, sample.depth, 2, 2, extent, size))
    yield Case(repeat_chroma, (chroma, 2, 2, *extent))
    yield Case(repeat_chroma, (luma[:, :, ::4].copy(), 4, 1, *extent))
    yield Case(to_8_bit, (luma, sample.depth))

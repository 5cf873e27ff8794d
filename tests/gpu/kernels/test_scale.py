"""The scaler gives FFmpeg's own samples, wherever it says that it does."""

import random
from fractions import Fraction

import av
import numpy as np
import pytest
from av.filter import Graph

from framegauge.video.pixels import planar_name, plane_arrays
from framegauge_gpu import get_backend
from framegauge_gpu.cases import Case
from framegauge_gpu.parity import run_case
from framegauge_gpu.reference.pictures import scale

STEPS = [(2, 2), (2, 1), (1, 1)]
DEPTHS = [8, 8, 8, 9, 10, 10, 12, 14, 16]
TRIALS = 600


def noise_frame(size, step, depth, seed, name=None):
    """Noise, half of it black and white, which overshoots both ways."""
    frame = av.VideoFrame(*size, name or planar_name(depth, step))
    generator, peak = np.random.default_rng(seed), (1 << depth) - 1
    for plane in frame.planes:
        values = generator.integers(-peak // 2, peak * 3 // 2, plane.buffer_size // (1 if depth == 8 else 2))
        plane.update(values.clip(0, peak).astype(scale.sample_type(depth)))
    return frame


def by_ffmpeg(frame, size, step, depth, full_range):
    graph, levels = Graph(), "full" if full_range else "limited"
    source = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1, 25))
    options = f"flags={scale.FLAGS}:in_range={levels}:out_range={levels}:in_color_matrix=bt709:out_color_matrix=bt709"
    filters = [("scale", f"{size[0]}:{size[1]}:{options}"), ("format", planar_name(depth, step))]
    graph.link_nodes(source, *(graph.add(*spec) for spec in filters), graph.add("buffersink")).configure()
    graph.push(frame)
    return plane_arrays(graph.pull(), depth)


def agrees(backend, size, step, depth, new_size, new_step, new_depth, full_range, name=None):
    frame = noise_frame(size, step, depth, seed=sum(size), name=name)
    sizes = [new_size, *[scale.plane_size(new_size, new_step)] * 2]
    ours = [
        run_case(backend, Case(scale.resized, (plane[np.newaxis], depth, *to, new_depth)))[0][0]
        for plane, to in zip(plane_arrays(frame, depth), sizes, strict=True)
    ]
    theirs = by_ffmpeg(frame, new_size, new_step, new_depth, full_range)
    return all(np.array_equal(*pair) for pair in zip(ours, theirs, strict=True))


def random_conversion(chance):
    def side():
        return round(2 ** chance.uniform(1, 8.5))

    def layout():
        depth = chance.choice(DEPTHS)
        return chance.choice(STEPS), depth

    size, before = (side(), side()), layout()
    new_size = tuple(chance.choice([old, old, side(), side(), old * 3 // 2, max(2, old // 2), old + 1]) for old in size)
    after = chance.choice([before, layout(), (before[0], 10)])
    return size, *before, new_size, *after, chance.random() < 0.5


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_every_conversion_that_is_said_to_match_does(backend):
    chance = random.Random(1)
    conversions = [random_conversion(chance) for _ in range(TRIALS)]
    matching = [conversion for conversion in conversions if scale.matches_ffmpeg(*conversion)]
    assert len(matching) > TRIALS / 4
    assert [conversion for conversion in matching if not agrees(get_backend(backend), *conversion)] == []


@pytest.mark.parametrize(
    ("length", "new_length"),
    [(1280, 1920), (720, 1080), (854, 1920), (360, 1080), (640, 3840), (3840, 1920), (2160, 720), (1918, 1920)],
)
def test_the_sides_of_a_ladders_rungs_match(length, new_length):
    for size, new_size in (((length, 16), (new_length, 16)), ((16, length), (16, new_length))):
        conversion = (size, (2, 2), 8, new_size, (2, 2), 8, False)
        assert scale.matches_ffmpeg(*conversion)
        assert agrees(get_backend("numpy"), *conversion) and agrees(get_backend("numba"), *conversion)


@pytest.mark.parametrize(
    "conversion",
    [
        ((64, 48), (2, 2), 8, (64, 48), (2, 2), 10, True),
        ((64, 48), (2, 2), 10, (96, 72), (2, 2), 8, False),
        ((4, 48), (1, 1), 8, (64, 48), (1, 1), 8, False),
        ((7680, 16), (1, 1), 8, (7681, 16), (1, 1), 8, False),
    ],
    ids=["full range made deeper", "dithered", "narrower than the taps", "too slight for FFmpeg"],
)
def test_what_ffmpeg_does_another_way_is_not_said_to_match(conversion):
    assert not scale.matches_ffmpeg(*conversion)
    assert not agrees(get_backend("numpy"), *conversion)


@pytest.mark.parametrize(
    "conversion",
    [
        ((65, 37), (2, 2), 8, (97, 151), (2, 1), 10, False),
        ((40, 290), (1, 1), 16, (33, 50), (2, 2), 16, False),
        ((64, 36), (2, 2), 8, (96, 54), (2, 2), 8, True, "yuvj420p"),
    ],
)
def test_a_device_gives_ffmpegs_samples(cuda_backend, conversion):
    assert scale.matches_ffmpeg(*conversion[:7])
    assert agrees(cuda_backend, *conversion)

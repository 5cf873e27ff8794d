"""FFmpeg's `scale` filter with `flags=bicubic+accurate_rnd+bitexact`, for one plane at a time.

Keys's cubic with the parameter -0.6, in whole numbers: along the rows first, and then down the columns.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array, array_module, constant

FLAGS = "bicubic+accurate_rnd+bitexact"
ACROSS_BITS, DOWN_BITS = 14, 12
"""Each output's taps sum to 2 to the power of these."""
MAX_REDUCTION = 12
# FFmpeg takes a step that is closer to 1 than this, in 65536ths, for no scaling at all.
UNIT_STEP_MARGIN = 10

_STEP_BITS, _DISTANCE_BITS = 16, 30
_SHARPNESS = int(0.6 * 2**24) / 2**24
_NEGLIGIBLE = 1 / 3000

Size = tuple[int, int]


def matches_ffmpeg(
    size: Size, chroma_step: Size, depth: int, new_size: Size, new_chroma_step: Size, new_depth: int, full_range: bool
) -> bool:
    """Whether `resized` gives each plane of a planar YUV frame as FFmpeg does, when range and matrix stay.

    Sizes and steps are (x, y). A subsampled side has the luma's length over the step, rounded up.
    """
    if new_depth < depth:
        return False  # FFmpeg dithers
    if (size, chroma_step) == (new_size, new_chroma_step):
        return depth == new_depth or not full_range  # it stretches full-range luma, though only if nothing is scaled
    luma = zip(size, new_size, strict=True)
    chroma = zip(plane_size(size, chroma_step), plane_size(new_size, new_chroma_step), strict=True)
    return all(_side_matches(*lengths) for lengths in (*luma, *chroma))


def plane_size(size: Size, step: Size) -> Size:
    return -(-size[0] // step[0]), -(-size[1] // step[1])


def _side_matches(length: int, new_length: int) -> bool:
    return length == new_length or (
        _support(length, new_length) <= length - 2
        and length <= MAX_REDUCTION * new_length
        and abs(_step(length, new_length) - (1 << _STEP_BITS)) >= UNIT_STEP_MARGIN
    )


def resized(planes: Array, depth: int, width: int, height: int, new_depth: int) -> Array:
    """Scale planes of `depth` bits to `width` by `height`, at `new_depth` bits. See `matches_ffmpeg`."""
    xp = array_module(planes)
    bits = intermediate_bits(new_depth)
    across = _filtered(planes, *constant(planes, taps, planes.shape[2], width, ACROSS_BITS))
    across = xp.minimum(across >> (depth + ACROSS_BITS - bits), (1 << bits) - 1)
    down = _filtered(across.swapaxes(1, 2), *constant(planes, taps, planes.shape[1], height, DOWN_BITS))
    shift = bits + DOWN_BITS - new_depth
    rounded = ((down.swapaxes(1, 2) + (1 << (shift - 1))) >> shift).clip(0, (1 << new_depth) - 1)
    scaled: Array = xp.ascontiguousarray(rounded.astype(sample_type(new_depth)))
    return scaled


def sample_type(depth: int) -> type[np.unsignedinteger]:
    return np.uint8 if depth == 8 else np.uint16


def intermediate_bits(new_depth: int) -> int:
    """The depth of the picture between the two passes."""
    return 15 if new_depth <= 14 else 19


def _filtered(planes: Array, first: Array, weights: Array) -> Array:
    total: Array = planes[..., first] * weights[0].astype(np.int64)
    for tap in range(1, len(weights)):
        total += planes[..., first + tap] * weights[tap].astype(np.int64)
    return total


@functools.lru_cache(maxsize=64)
def taps(length: int, new_length: int, bits: int) -> tuple[Array, Array]:
    """For each output along a side: its first input, and weights as (taps, outputs) that sum to 2**bits.

    All the inputs are inside the picture, and the first ones never go back.
    """
    inputs, weights = _cubic(length, new_length)
    weights = np.where(kept := _kept(inputs, weights), weights, 0)
    running = np.cumsum(weights, axis=1)
    whole = np.diff(np.rint(running / running[:, -1:] * (1 << bits)), axis=1, prepend=0).astype(np.int32)
    # Past an edge the edge repeats, so the taps there are added to its own.
    inputs = inputs.clip(0, length - 1)
    outputs, columns = np.nonzero(kept)
    first = np.minimum.accumulate(np.where(kept, inputs, length).min(axis=1)[::-1])[::-1]
    count = int((inputs[outputs, columns] - first[outputs]).max()) + 1
    first = np.minimum(first, length - count)
    table = np.zeros((count, new_length), np.int32)
    np.add.at(table, (inputs[outputs, columns] - first[outputs], outputs), whole[outputs, columns])
    return first.astype(np.int32), table


def _step(length: int, new_length: int) -> int:
    return ((length << _STEP_BITS) + new_length // 2) // new_length


def _support(length: int, new_length: int) -> int:
    return 1 - (-4 * max(length, new_length) // new_length)


def _cubic(length: int, new_length: int) -> tuple[Array, Array]:
    """Each output's inputs and their weights. The truncations are FFmpeg's, and each can move a tap by 1."""
    support, fraction = _support(length, new_length), _STEP_BITS + 1
    centres = (2 * np.arange(new_length, dtype=np.int64) + 1) * _step(length, new_length) - (1 << _STEP_BITS)
    first = np.trunc(centres / (1 << fraction) + 1 - support / 2).astype(np.int64)
    inputs = first[:, np.newaxis] + np.arange(support)
    distance = np.abs((inputs << fraction) - centres[:, np.newaxis]) << (_DISTANCE_BITS - fraction)
    if length > new_length:
        distance = distance * new_length // length
    distance = np.where(distance < 2 << _DISTANCE_BITS, distance, 1 << _DISTANCE_BITS)  # where the cubic is 0 too
    squared = distance * distance >> _DISTANCE_BITS
    t, t2, t3 = (power / (1 << _DISTANCE_BITS) for power in (distance, squared, distance * squared >> _DISTANCE_BITS))
    c = _SHARPNESS
    return inputs, np.where(t < 1, (2 - c) * t3 + (c - 3) * t2 + 1, c * (4 - 8 * t + 5 * t2 - t3))


def _kept(inputs: Array, weights: Array) -> Array:
    """Negligible taps are dropped from both ends, as long as every output keeps a run of the same length."""
    from_left = np.cumsum(np.abs(weights), axis=1) > _NEGLIGIBLE
    from_right = np.cumsum(np.abs(weights[:, ::-1]), axis=1) > _NEGLIGIBLE
    first = np.minimum.accumulate((inputs[:, 0] + from_left.argmax(axis=1))[::-1])[::-1, np.newaxis]
    last = (inputs[:, -1] - from_right.argmax(axis=1))[:, np.newaxis]
    kept: Array = (inputs >= first) & (inputs <= first + (last - first).max())
    return kept

"""Radial spectra through an FFT that runs down LANES columns at once, on only the frequencies that the bins need.

A strip is `side` cells, and a cell is one vector of real parts followed by one of imaginary parts.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lanes import LANES, PHASES, Lanes, aligned_zeros, load, load_phases, store
from framegauge_gpu.cpu.simd.transpose import transpose
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.measures.radial import Origins, rings

CELL = 2 * LANES
BLOCK = PHASES * LANES * CELL
"""The cells of the columns that one load takes in."""
HALF = np.float32(0.5)


def radial_spectra(planes: Array, origins: Origins, side: int, last_bin: int) -> Array:
    spectra = np.empty((len(planes), len(origins), last_bin + 1))
    _radial_spectra(readonly(planes), np.array(origins), *_tables(side, last_bin), *_workspace(side, last_bin), spectra)
    return spectra


@per_thread
def _workspace(side: int, last_bin: int) -> tuple[Array, Array]:
    strips = last_bin // LANES + 1
    return aligned_zeros((strips + 1) * side * CELL), aligned_zeros(strips * BLOCK).reshape(strips, -1, LANES)


@functools.cache
def _tables(side: int, last_bin: int) -> tuple[Array, Array, Array, Array]:
    """The twiddle factors, where the FFT leaves each frequency, and the rings."""
    angles = -2 * np.pi * np.arange(side // 2) / side
    twiddles = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    places = np.array([int(f"{k % side:0{side.bit_length() - 1}b}"[::-1], 2) * CELL for k in range(side + 1)])
    members, weights = rings(last_bin)
    i, j = np.divmod(members, last_bin + 1)
    # Folding across or down gives a ring the same sum. Here i runs across, and the lanes are j.
    return twiddles, places, ((j // LANES * (last_bin + 1) + i) * LANES + j % LANES).astype(np.uint32), weights


@jit
def _radial_spectra(
    planes: Array,
    origins: Array,
    twiddles: Array,
    places: Array,
    members: Array,
    weights: Array,
    work: Array,
    blocks: Array,
    spectra: Array,
) -> None:
    side, bins = places.size - 1, spectra.shape[2]
    strips, columns = (bins - 1) // LANES + 1, planes.shape[2]
    powers = np.empty((2, strips * bins * LANES), np.float32)
    quadrant = np.empty(strips * bins * LANES, np.float32)
    turned = work.reshape(-1, LANES, PHASES * CELL)
    for frame in range(planes.shape[0]):
        for tile in range(origins.shape[0]):
            corner = (frame * planes.shape[1] + origins[tile, 0]) * columns + origins[tile, 1]
            for left in range(0, side, PHASES * LANES):
                for phase in range(0, PHASES, 2):
                    for y in range(side):  # two real columns make one complex one
                        a, b, c, d = load_phases(planes, corner + y * columns + left)
                        _put(work, y * CELL, c if phase else a, d if phase else b)
                    _fft(work, 0, twiddles)
                    _separate(work, places, blocks, phase)
                for strip in range(strips):
                    transpose(blocks[strip], turned[((strip + 1) * side + left) * CELL // BLOCK])
            for strip in range(strips):
                start = (strip + 1) * side * CELL
                _fft(work, start, twiddles)
                for i in range(bins):
                    at = (strip * bins + i) * LANES
                    store(powers, at, _power(work, start + places[i]))
                    store(powers, quadrant.size + at, _power(work, start + places[side - i]))
            for at in range(quadrant.size):
                quadrant[at] = np.sqrt(powers[0, at]) + np.sqrt(powers[1, at])
            for ring in range(bins):
                mean, member = 0.0, 0
                while member < members.shape[1] and weights[ring, member]:
                    mean += quadrant[members[ring, member]] * weights[ring, member]
                    member += 1
                spectra[frame, tile, ring] = mean


@called
def _fft(work: Array, start: int, twiddles: Array) -> None:
    """In place, by decimation in frequency. Two radix-2 stages share each load and store."""
    side = 2 * twiddles.shape[0]
    span, turn = side, 1
    while span >= 4:
        quarter = span // 4 * CELL
        for first in range(start, start + side * CELL, span * CELL):
            for k in range(span // 4):
                at = first + k * CELL
                a, b = _get(work, at), _get(work, at + quarter)
                c, d = _get(work, at + 2 * quarter), _get(work, at + 3 * quarter)
                a, c = _butterfly(a, c, twiddles[k * turn, 0], twiddles[k * turn, 1])
                b, d = _butterfly(b, d, twiddles[k * turn, 1], -twiddles[k * turn, 0])
                a, b = _butterfly(a, b, twiddles[2 * k * turn, 0], twiddles[2 * k * turn, 1])
                c, d = _butterfly(c, d, twiddles[2 * k * turn, 0], twiddles[2 * k * turn, 1])
                _put(work, at, a[0], a[1])
                _put(work, at + quarter, b[0], b[1])
                _put(work, at + 2 * quarter, c[0], c[1])
                _put(work, at + 3 * quarter, d[0], d[1])
        span, turn = span // 4, turn * 4
    if span == 2:
        for at in range(start, start + side * CELL, 2 * CELL):
            a, b = _get(work, at), _get(work, at + CELL)
            _put(work, at, a[0] + b[0], a[1] + b[1])
            _put(work, at + CELL, a[0] - b[0], a[1] - b[1])


@inlined
def _separate(work: Array, places: Array, blocks: Array, phase: int) -> None:
    """Split the first strip into the spectra of its two real columns, laid out to be transposed into cells."""
    side = places.size - 1
    for k in range(blocks.shape[0] * LANES):
        (real, imaginary), (mirror_real, mirror_imaginary) = _get(work, places[k]), _get(work, places[side - k])
        at = k // LANES * BLOCK + (phase * CELL + k % LANES) * LANES
        store(blocks, at, (real + mirror_real) * HALF)
        store(blocks, at + LANES * LANES, (imaginary - mirror_imaginary) * HALF)
        store(blocks, at + 2 * LANES * LANES, (imaginary + mirror_imaginary) * HALF)
        store(blocks, at + 3 * LANES * LANES, (mirror_real - real) * HALF)


@inlined
def _butterfly(
    a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes], cosine: float, sine: float
) -> tuple[tuple[Lanes, Lanes], tuple[Lanes, Lanes]]:
    real, imaginary = a[0] - b[0], a[1] - b[1]
    return (a[0] + b[0], a[1] + b[1]), (real * cosine - imaginary * sine, real * sine + imaginary * cosine)


@inlined
def _get(work: Array, at: int) -> tuple[Lanes, Lanes]:
    return load(work, at), load(work, at + LANES)


@inlined
def _put(work: Array, at: int, real: Lanes, imaginary: Lanes) -> None:
    store(work, at, real)
    store(work, at + LANES, imaginary)


@inlined
def _power(work: Array, at: int) -> Lanes:
    real, imaginary = _get(work, at)
    return real * real + imaginary * imaginary

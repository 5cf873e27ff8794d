"""The spatial indicators of J.247 C.5.1 to C.5.5."""

from collections.abc import Mapping, Sequence

import numpy as np

from framegauge.measure.meter import Measured
from framegauge_gpu import Array, Backend
from framegauge_gpu.reference.j247.canny import canny_edges, edge_errors
from framegauge_gpu.reference.j247.csf import Band, adapted_error, band_errors
from framegauge_gpu.reference.j247.qcif import HEIGHT, WIDTH
from framegauge_gpu.reference.j247.texture import block_error_deviation, dct_histogram, sign_changes

NAMES = ("pyr_snr1", "pyr_snr2", "edge_error", "blur", "block_dist", "spatial_comp")

BANDS: dict[str, tuple[Band, Band]] = {  # Table C.4
    "qcif": ((2, 1), (0, 1)),
    "cif": ((1, 3), (0, 2)),
    "vga": ((2, 2), (0, 2)),
}

# C.5.4's weights depend only on the distance from the diagonal.
BLUR_WEIGHTS = np.array([149, 130, 112, 93, 74, 56, 37, 19])[np.abs(np.arange(8)[:, np.newaxis] - np.arange(8))]


def measure_frames(backend: Backend, format: str, src_y: Array, src_v: Array, pvs: Sequence[Array]) -> Measured:
    """The kernels' numbers for QCIF stacks, still on the backend. `pvs` holds Y, U and V."""
    run, (y, u, v) = backend.run, pvs
    grid, blocks = run(edge_errors, run(canny_edges, src_y), run(canny_edges, y))
    return {
        "band_errors": run(band_errors, run(adapted_error, src_y, y, u, v), BANDS[format]),
        "edge_error": blocks if format == "qcif" else grid,
        "src_dct": run(dct_histogram, src_y),
        "pvs_dct": run(dct_histogram, y),
        "block_dist": run(block_error_deviation, src_v, v),
        "sign_changes": run(sign_changes, y),
    }


def frame_indicators(format: str, measured: Measured) -> dict[str, Array]:
    """Each frame's indicators, from what `measure_frames` gave."""
    return {
        "pyr_snr1": pyramid_snr(measured["band_errors"][:, 0], BANDS[format][0]),
        "pyr_snr2": pyramid_snr(measured["band_errors"][:, 1], BANDS[format][1]),
        "edge_error": measured["edge_error"],
        "blur": np.maximum(blurriness(measured["pvs_dct"]) - blurriness(measured["src_dct"]), 0),
        "block_dist": measured["block_dist"],
        "spatial_comp": spatial_complexity(measured["sign_changes"]),
    }


def pyramid_snr(mse: Array, band: Band) -> Array:
    """C.5.1.3. The floor is the value that the annex gives to an error of 0; the colour fit never leaves exactly 0."""
    stage, quadrant = band
    max_mse = (255 * (4 if quadrant == 3 else 2)) ** 2
    size_xy = WIDTH * HEIGHT / 4 ** (stage + 1)
    snr: Array = 10 * np.log10(max_mse / np.maximum(mse, 1 / size_xy))
    return snr


def blurriness(histograms: Array) -> Array:
    """Bl of C.5.4: the weight of the coefficients that are null in more than nine blocks of ten, from 0 to 100."""
    rare = 10 * histograms < np.maximum(histograms[:, :1, :1], 1)
    rare[:, 0, 0] = False
    rounded: Array = ((rare * BLUR_WEIGHTS).sum(axis=(1, 2)) + 32) // 64
    return rounded


def spatial_complexity(changes: Array) -> Array:
    """C.5.5."""
    percent: Array = 100 * changes / (2 * (HEIGHT - 1) * (WIDTH - 1))
    return percent


def pool_frames(frames: Mapping[str, Array]) -> dict[str, float]:
    """Means over time. BlockDist is √(mean² + deviation²) by C.5.3, which is the root mean square."""
    pooled = {name: float(frames[name].mean()) for name in NAMES}
    return pooled | {"block_dist": float(np.sqrt(np.mean(frames["block_dist"] ** 2)))}

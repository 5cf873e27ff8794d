"""What is measured of each frame for the faults: colour, added structure, banding and flicker."""

import numpy as np

from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Measured
from framegauge.metrics._banding import SHORTEST_SIDE
from framegauge.video.frames import Layout
from framegauge_gpu import Array
from framegauge_gpu.reference.measures.added import added_steps
from framegauge_gpu.reference.measures.difference import squared_error
from framegauge_gpu.reference.pictures.thumbnails import MEANS_DEPTH, STEPS_PER_LEVEL, box_means
from framegauge_gpu.reference.vmaf import cambi

COARSE = 8
"""The side of a coarse sample, in luma pixels."""
NOISE_MASKING, BLOCK_MASKING, CHROMA_MASKING, CONTOUR_MASKING = 50.0, 100.0, 10.0, 0.02
"""The SRC's texture that halves an added step's square. The least of texture hides a contour."""
LOCAL_LIMIT, NO_LIMIT = 4.0, 255.0
"""The most that a block of coarse samples counts for. With no limit, the edges of a small logo would ruin the frame."""
NOISE_EVERY = 3
"""Noise is spread out, so one row of blocks in so many will do."""
CAMBI_SIDE = 320
"""CAMBI is costly, and bands are wide, so it takes only so many samples along the longer side."""
CELLS_ACROSS, CELLS_DOWN = 8, 4
"""Flicker is looked for in about so many parts of the picture."""
FLICKER_FPS = 25
"""Faster video is also compared over several frames, up to this rate's period."""
OWN_CHANGE_ALLOWED = 0.25
"""The share by which the PVS may differ from a change that the SRC has, as at a cut or in a fade."""


def cambi_settings(layout: Layout) -> cambi.Settings:
    share = min(CAMBI_SIDE / max(layout.width, layout.height), 1)
    width, height = (max(round(side * share), SHORTEST_SIDE) for side in (layout.width, layout.height))
    dithered = (layout.pvs_depth or layout.depth) < cambi.DEPTH
    window = cambi.window_side(CAMBI_SIDE, CAMBI_SIDE * 9 // 16, halved=False)
    visible = cambi.visible_codes("pq" if layout.transfer == "PQ" else "bt1886")
    return cambi.Settings(width, height, dithered, False, window, *visible)


def measure_faults(batch: Batch, banding: cambi.Settings) -> Measured:
    """For `fault_entries`."""
    src, pvs, run, depth = batch.src, batch.pvs, batch.pvs.backend.run, batch.pvs.layout.depth
    luma, cb, cr, cells = zip(_reduced(src), _reduced(pvs), strict=True)
    return {
        "noise": run(added_steps, src.y, pvs.y, depth, NOISE_MASKING, NO_LIMIT, NOISE_EVERY),
        "blocks": run(added_steps, *luma, MEANS_DEPTH, BLOCK_MASKING, LOCAL_LIMIT, 1),
        "contours": run(added_steps, *luma, MEANS_DEPTH, CONTOUR_MASKING, LOCAL_LIMIT, 1),
        "cb edges": run(added_steps, *cb, MEANS_DEPTH, CHROMA_MASKING, LOCAL_LIMIT, 1),
        "cr edges": run(added_steps, *cr, MEANS_DEPTH, CHROMA_MASKING, LOCAL_LIMIT, 1),
        "cb error": run(squared_error, *(run(box_means, plane, MEANS_DEPTH, 2, 2) for plane in cb)),
        "cr error": run(squared_error, *(run(box_means, plane, MEANS_DEPTH, 2, 2) for plane in cr)),
        "src cambi": run(cambi.banding, src.y, depth, banding),
        "pvs cambi": run(cambi.banding, pvs.y, depth, banding),
        "src cells": cells[0],
        "pvs cells": cells[1],
    }


def fault_entries(measured: Measured, layout: Layout) -> dict[str, Array]:
    """The features that need one row alone, and the cells for `flashes`."""
    (rows, columns), (box_x, box_y) = layout.plane_shape(1), _chroma_box(layout)
    chroma_mse = (measured["cb error"] + measured["cr error"]) / (rows // (2 * box_y) * (columns // (2 * box_x)))
    return {
        **{name: np.sqrt(measured[name]) for name in ("noise", "blocks", "contours")},
        "chroma_error": np.sqrt(chroma_mse) / STEPS_PER_LEVEL,
        "chroma_edges": np.sqrt(measured["cb edges"] + measured["cr edges"]),
        "added_cambi": np.maximum(measured["pvs cambi"] - measured["src cambi"], 0),
        **{name: measured[name] for name in ("src cells", "pvs cells")},
    }


def flashes(src_cells: Array, pvs_cells: Array, fps: float) -> Array:
    """For each row, the RMS change of the PVS's brightness that the SRC does not have, in 8-bit levels."""
    src, pvs = (cells.astype(np.float32) / STEPS_PER_LEVEL for cells in (src_cells, pvs_cells))
    largest = np.zeros(len(src))
    for lag in range(1, max(round(fps / FLICKER_FPS), 1) + 1):
        due, shown = src[lag:] - src[:-lag], pvs[lag:] - pvs[:-lag]
        added = np.clip(abs(shown - due) - OWN_CHANGE_ALLOWED * abs(due), 0, abs(shown))
        largest[lag:] = np.maximum(largest[lag:], np.sqrt(np.mean(added**2, axis=(1, 2))))
    return largest


def _reduced(pictures: Pictures) -> tuple[Array, ...]:
    """Y, Cb and Cr in coarse samples, and the luma's cells."""
    run, layout = pictures.backend.run, pictures.layout
    luma = run(box_means, pictures.y, layout.depth, COARSE, COARSE)
    cb, cr = (run(box_means, plane, layout.depth, *_chroma_box(layout)) for plane in (pictures.cb, pictures.cr))
    cell = max(luma.shape[2] // CELLS_ACROSS, 1), max(luma.shape[1] // CELLS_DOWN, 1)
    return luma, cb, cr, run(box_means, luma, MEANS_DEPTH, *cell)


def _chroma_box(layout: Layout) -> tuple[int, int]:
    return COARSE // layout.chroma_step[0], COARSE // layout.chroma_step[1]

"""The means of a frame's columns and rows. The aligner's evidence about a shift."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.pictures.thumbnails import fine_mean


def column_means(planes: Array, depth: int, strips: int) -> Array:
    """Each column's mean within each of `strips` equal strips, one above another: (frames, strips, columns)."""
    frames, rows, columns = len(planes), planes.shape[1] // strips, planes.shape[2]
    parts = planes[:, : strips * rows].reshape(frames, strips, rows, columns)
    return fine_mean(parts.sum(axis=2, dtype=array_module(planes).int64), rows, depth)


def row_means(planes: Array, depth: int, strips: int) -> Array:
    """Each row's mean within each of `strips` equal strips, side by side: (frames, strips, rows)."""
    xp = array_module(planes)
    frames, rows, columns = len(planes), planes.shape[1], planes.shape[2] // strips
    parts = planes[:, :, : strips * columns].reshape(frames, rows, strips, columns)
    return fine_mean(xp.ascontiguousarray(parts.sum(axis=3, dtype=xp.int64).transpose(0, 2, 1)), columns, depth)

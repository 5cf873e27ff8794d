"""The steps that a codec leaves between its blocks (Punchihewa 2009, §5.1).

A pair of neighbours with a pixel in an ignored area counts in neither the sums nor the denominators.
"""

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric, Option
from framegauge.measure.patches import Patch
from framegauge.measure.row_meter import RowMeter
from framegauge.result import Notice
from framegauge.video.pixels import luma_levels
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.measures.steps import step_sums

MEASURES = {
    "b1": "Mean step at block boundaries, counted where it is larger than the source's",
    "b2": "Mean step of the error at block boundaries",
    "b3": "As b1, between all neighbouring pixels, for an unknown block size",
    "b4": "As b2, between all neighbouring pixels",
}


class BlockinessMeter(RowMeter):
    def __init__(self, context: Context, block: int) -> None:
        super().__init__(context)
        width, height = context.layout.width, context.layout.height
        columns, rows = _block_boundaries(context, block)
        on_grid = int(columns.sum()) * height + int(rows.sum()) * width  # the denominator of (5.7)
        if not on_grid:
            raise NotApplicableError(
                f"a picture of {width}x{height} has no boundary between blocks of {block} pixels; "
                "give a smaller block, as in blockiness:block=4"
            )
        everywhere = (width - 1) * height + (height - 1) * width
        self._pairs = np.array([on_grid, on_grid, everywhere, everywhere])
        self._boundaries = [self.backend.place(marks) for marks in (columns, rows)]
        self._ignored: list[Array] = []
        if (patch := context.patches[0]).areas:
            places, *marks = _ignored_pairs(patch, columns, rows)
            self._pairs -= np.repeat([np.count_nonzero(it) for it in marks], 2)
            if not self._pairs.all():
                raise NotApplicableError("the areas to ignore cover every boundary between blocks")
            self._ignored = [self.backend.place(array) for array in (places, *marks)]

    def measure(self, batch: Batch) -> Measured:
        sums = self.backend.run(step_sums, batch.src.y, batch.pvs.y, *self._boundaries)
        if self._ignored:
            places, *marks = self._ignored
            src, pvs = (side.y.reshape(batch.size, 1, -1).take(places, axis=2) for side in (batch.src, batch.pvs))
            parts = [self.backend.run(step_sums, src, pvs, it, it[:0])[:, :2] for it in marks]
            sums = sums - array_module(sums).concatenate(parts, axis=1)
        return {"sums": sums}

    def finish(self) -> Outcome:
        layout = self.context.layout
        _, span = luma_levels(layout.depth, layout.full_range)
        traces = dict(zip(MEASURES, (self.collected("sums") / self._pairs * (255 / span)).T, strict=True))
        values = {name: float(trace.mean()) for name, trace in traces.items()}
        return Outcome(values["b1"], values, traces, warnings=_scaling_notices(self.context))


def _block_boundaries(context: Context, block: int) -> tuple[Array, Array]:
    """Where the PVS's own blocks end, across and down, in the picture that is measured."""
    whole, recipe, pairing = context.whole_layout, context.pvs_recipe, context.pairing
    size, crop, turn = recipe.size, recipe.crop, recipe.orientation
    columns = (_block_starts(size[0], block, turn.flip_x) - crop.x) * whole.width / crop.width
    rows = (_block_starts(size[1], block, turn.flip_y) - crop.y) * whole.height / crop.height
    return (
        _marked(columns - max(-pairing.dx, 0), context.layout.width),
        _marked(rows - max(-pairing.dy, 0), context.layout.height),
    )


def _block_starts(side: int, block: int, mirrored: bool) -> Array:
    starts = np.arange(block, side, block)
    return side - starts if mirrored else starts


def _marked(starts: Array, side: int) -> Array:
    """For each pair of neighbours along a side, 1 where the second starts a block."""
    return np.isin(np.arange(1, side), np.rint(starts)).astype(np.uint8)


def _ignored_pairs(patch: Patch, columns: Array, rows: Array) -> tuple[Array, ...]:
    """The places of the pairs that touch an ignored area, two by two in one row.

    Then that row's boundaries for `step_sums`: within the pairs on the grid, and within all of them.
    """
    flags, width = patch.flags, patch.shape[1]
    (y, x), (top, left) = np.nonzero(flags[:, :-1] | flags[:, 1:]), np.nonzero(flags[:-1] | flags[1:])
    across, down = (y * width + x)[:, np.newaxis] + [0, 1], (top * width + left)[:, np.newaxis] + [0, width]
    on_grid = np.concatenate([columns[x], rows[top]])
    marks = (np.kron(it, [1, 0])[:-1].astype(np.uint8) for it in (on_grid, np.ones_like(on_grid)))
    return np.concatenate([across, down]).ravel(), *marks


def _scaling_notices(context: Context) -> list[Notice]:
    whole, recipe = context.whole_layout, context.pvs_recipe
    if (recipe.crop.width, recipe.crop.height) == (whole.width, whole.height):
        return []
    message = "the PVS was scaled, which softens its block edges; compare blockiness only between encodes of one size"
    return [Notice("blocks_scaled", message)]


METRIC = Metric(
    name="blockiness",
    summary="Steps at a codec's block boundaries, in luma levels of 0 to 255; made for the radial pattern",
    unit="",
    range=(0, None),
    higher_is_better=False,
    meter=lambda context, options: BlockinessMeter(context, options["block"]),
    values=MEASURES | {"b1": f"{MEASURES['b1']} (the score)"},
    traces=MEASURES,
    options=(Option("block", int, 8, "The side of the codec's blocks or tiles, in pixels", minimum=1, maximum=8192),),
    prefers_full_range=True,
)

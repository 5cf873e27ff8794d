"""What row meters have measured, found again by the frames that it was measured on."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.row_meter import RowMeter
from framegauge_gpu import Array

KEY = "key of the unit"
"""The column that says, for each row, which frames its entries came from."""

Table = dict[str, Array]


class Measurements:
    """For one pair under one framing. `origin` is where in the files a meter's SRC and PVS frames count from."""

    def __init__(self) -> None:
        self._tables: dict[str, list[Table]] = defaultdict(list)

    def __iter__(self) -> Iterator[tuple[str, Table]]:
        return ((metric, table) for metric, tables in self._tables.items() for table in tables)

    def add(self, metric: str, table: Table) -> None:
        self._tables[metric].append(table)

    def save(self, metric: str, meter: RowMeter, fed_src: Array, restored: Array, origin: tuple[int, int]) -> None:
        """Keep the units that `meter` was fed whole, with their context. `fed_src` is the SRC frame of each row.

        The `restored` rows are left out: their entries are of the schedule's frames, whatever they were fed since.
        """
        starts, stops = _spans(meter, meter.units).clip(0, len(fed_src)).T
        unfed = np.concatenate([[0], np.cumsum(fed_src == NO_FRAME)])
        sound = (unfed[starts] == unfed[stops]) & (meter.known & ~restored)[_places(meter)]
        if sound.any():
            lengths = np.diff(meter.units).ravel()
            keys, kept = _keys(meter, meter.units[sound], fed_src, origin), np.repeat(sound, lengths)
            columns = {name: entries[kept] for name, entries in meter.columns.items()}
            self.add(metric, {KEY: np.repeat(keys, lengths[sound]), **columns})

    def restore(self, metric: str, meter: RowMeter, origin: tuple[int, int]) -> None:
        """Give `meter` each of its units that has been measured on the same frames."""
        if not self._tables[metric]:
            return
        lengths = np.diff(meter.units).ravel()
        keys = np.repeat(_keys(meter, meter.units, meter.schedule.src, origin), lengths)
        within = np.arange(len(keys)) - np.repeat(_places(meter), lengths)
        for table in self._tables[metric]:
            known, firsts = np.unique(table[KEY], return_index=True)
            nearest = np.searchsorted(known, keys).clip(max=len(known) - 1)
            places = np.flatnonzero(known[nearest] == keys)
            if len(places):
                rows = firsts[nearest[places]] + within[places]
                meter.restore(places, {name: entries[rows] for name, entries in table.items() if name != KEY})


def rows_to_feed(meter: RowMeter, pvs_frames: range | None = None) -> Array:
    """Flags the rows and context of the units that it lacks. With `pvs_frames`, only of those that start there."""
    lacking, count = ~meter.known[_places(meter)], len(meter.schedule)
    if pvs_frames is not None:
        firsts = meter.schedule.pvs[meter.units[:, 0]]
        lacking &= (firsts >= pvs_frames.start) & (firsts < pvs_frames.stop)
    starts, stops = (
        np.bincount(edges, minlength=count + 1) for edges in _spans(meter, meter.units[lacking]).clip(0, count).T
    )
    rows: Array = np.cumsum(starts - stops)[:count] > 0
    return rows


def _spans(meter: RowMeter, units: Array) -> Array:
    spans: Array = units + np.array([-meter.history, meter.lookahead])
    return spans


def _places(meter: RowMeter) -> Array:
    return np.searchsorted(meter.rows, meter.units[:, 0])


def _keys(meter: RowMeter, units: Array, src: Array, origin: tuple[int, int]) -> Array:
    """A digest of each unit's shift and pairs. Context past either end of the schedule counts as no frames."""
    pairs = np.stack([src, meter.schedule.pvs], axis=1).astype(np.int64) + origin
    padded = np.pad(pairs, ((meter.history, meter.lookahead), (0, 0)), constant_values=NO_FRAME).tobytes()
    shift = np.array([meter.schedule.dx, meter.schedule.dy], np.int64).tobytes()
    spans = (_spans(meter, units) + meter.history) * 2 * pairs.itemsize
    digests = (hashlib.blake2b(shift + padded[start:stop], digest_size=16).digest() for start, stop in spans.tolist())
    return np.frombuffer(b"".join(digests), "S16")

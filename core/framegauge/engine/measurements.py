"""What the meters have measured, found again by the frames that it was measured on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.meter import Meter
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.row_meter import RowMeter
from framegauge.measure.runs import frames_in
from framegauge.version import __version__
from framegauge.video.pair import Pair
from framegauge_gpu import Array

KEY = "key of the unit"
"""The column that says, for each row, which frames its entries came from."""
# Odd, so that they have inverses. Each gives 64 of a key's 128 bits.
_BASES = (0x9E3779B97F4A7C15, 0xD1B54A32D192ED03)

Table = dict[str, Array]
Whole = Meter | NotApplicableError
"""A meter that cannot be split is one unit, which is kept as it was fed; or why it could not be made."""


def reading_of(pair: Pair) -> str:
    """All that decides which pictures the frames' numbers stand for."""
    sides = ((it.recipe, it.whole_length, it.fps, it.observed.whole is not None) for it in (pair.src, pair.pvs))
    return repr([__version__, *sides])


class Measurements:
    """By reading and by metric, so that what was measured under one reading is never found under another."""

    def __init__(self) -> None:
        self._tables: dict[tuple[str, str], list[Table]] = defaultdict(list)
        self._whole: dict[tuple[str, str], list[tuple[slice, Pairing, Whole]]] = defaultdict(list)

    def __iter__(self) -> Iterator[tuple[str, str, Table]]:
        return ((*key, table) for key, tables in self._tables.items() for table in tables)

    def add(self, reading: str, metric: str, table: Table) -> None:
        self._tables[reading, metric].append(table)

    def of(self, pair: Pair) -> "PairMeasurements":
        return PairMeasurements(self._tables, self._whole, reading_of(pair), pair.src.clip, pair.pvs.clip)


@dataclass(frozen=True)
class PairMeasurements:
    """The measurements as they are seen from meters whose frames count from the start of these clips."""

    _tables: dict[tuple[str, str], list[Table]]
    _whole: dict[tuple[str, str], list[tuple[slice, Pairing, Whole]]]
    reading: str
    src_clip: slice
    pvs_clip: slice

    def save(self, metric: str, meter: RowMeter, fed_src: Array, restored: Array) -> None:
        """Keep the units that `meter` was fed whole, with their context. `fed_src` is the SRC frame of each row.

        The `restored` rows are left out: their entries are of the schedule's frames, whatever they were fed since.
        """
        starts, stops = _spans(meter, meter.units).clip(0, len(fed_src)).T
        unfed = np.concatenate([[0], np.cumsum(fed_src == NO_FRAME)])
        sound = (unfed[starts] == unfed[stops]) & (meter.known & ~restored)[_places(meter)]
        if sound.any():
            lengths = np.diff(meter.units).ravel()
            keys, kept = self._keys(meter, meter.units[sound], fed_src), np.repeat(sound, lengths)
            columns = {name: entries[kept] for name, entries in meter.columns.items()}
            self._tables[self.reading, metric].append({KEY: np.repeat(keys, lengths[sound]), **columns})

    def restore(self, metric: str, meter: RowMeter) -> None:
        """Give `meter` each of its units that has been measured on the same frames."""
        if not (tables := list(self._tables[self.reading, metric])):
            return
        lengths = np.diff(meter.units).ravel()
        keys = np.repeat(self._keys(meter, meter.units, meter.schedule.src), lengths)
        within = np.arange(len(keys)) - np.repeat(_places(meter), lengths)
        for table in tables:
            known, firsts = np.unique(table[KEY], return_index=True)
            nearest = np.searchsorted(known, keys).clip(max=len(known) - 1)
            places = np.flatnonzero(known[nearest] == keys)
            if len(places):
                rows = firsts[nearest[places]] + within[places]
                meter.restore(places, {name: entries[rows] for name, entries in table.items() if name != KEY})

    def save_whole(self, metric: str, pairing: Pairing, meter: Whole) -> None:
        self._whole[self.reading, metric].append((self.src_clip, pairing, meter))

    def whole(self, metric: str, pairing: Pairing) -> Whole | None:
        """The meter that was fed just what it would be under `pairing`."""
        for clip, fed_under, meter in self._whole[self.reading, metric]:
            same = pairing.measures_as(fed_under) and list(pairing.events) == list(fed_under.events)
            if clip == self.src_clip and (same or (isinstance(meter, Meter) and not meter.uses_alignment)):
                return meter
        return None

    def _keys(self, meter: RowMeter, units: Array, src: Array) -> Array:
        """A digest of each unit's shift and pairs. Context past either end of the schedule counts as no frames.

        It is a polynomial in the rows' own digests, so that running sums give it for every unit at once.
        """
        schedule, context = meter.schedule, (meter.history, meter.lookahead)
        rows = np.zeros(len(schedule) + sum(context), np.uint64)
        for side, clip in ((src, self.src_clip), (schedule.pvs, self.pvs_clip)):
            rows = _mixed(rows, np.pad(side + clip.start, context, constant_values=NO_FRAME))
        rows = _mixed(rows, np.array([(int(schedule.dx) << 20) + int(schedule.dy)]))
        starts, stops = (_spans(meter, units) + meter.history).T
        halves = []
        for base in _BASES:
            powers, inverses = (np.cumprod(np.full(len(rows), it, np.uint64)) for it in (base, pow(base, -1, 1 << 64)))
            sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(rows * powers)])
            halves.append((sums[stops] - sums[starts]) * inverses[starts])
        return np.stack(halves, axis=1).view("S16").ravel()


def rows_to_feed(meter: RowMeter, pvs_frames: range) -> Array:
    """Flags the rows and context of the units that it lacks, of those that start in `pvs_frames`."""
    firsts, count = meter.schedule.pvs[meter.units[:, 0]], len(meter.schedule)
    lacking = ~meter.known[_places(meter)] & (firsts >= pvs_frames.start) & (firsts < pvs_frames.stop)
    starts, stops = _spans(meter, meter.units[lacking]).clip(0, count).T
    return np.bincount(frames_in(starts, stops - 1), minlength=count) > 0


def _spans(meter: RowMeter, units: Array) -> Array:
    spans: Array = units + np.array([-meter.history, meter.lookahead])
    return spans


def _places(meter: RowMeter) -> Array:
    return np.searchsorted(meter.rows, meter.units[:, 0])


def _mixed(digests: Array, numbers: Array) -> Array:
    """Digests that take in one more number each, through the finalizer of SplitMix64."""
    mixed: Array = digests + numbers.astype(np.int64).view(np.uint64) + np.uint64(_BASES[0])
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed

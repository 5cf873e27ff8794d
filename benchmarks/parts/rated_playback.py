"""Reads the four sets of ratings of stalls and frame rates. docs/metrics/dmos.md credits them.

Each gives, for a video with damaged timing, its rating and the rating that its pictures alone would have had. Both are
counted from the set's lowest rating, over the set's range.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.parts.rated_video import frames_shown
from framegauge.metrics.dmos.playback import Playback
from framegauge.tables import read_table

CLIP_SECONDS = 8
Row = dict[str, str]


@dataclass(frozen=True)
class RatedPlayback:
    content: str
    playback: Playback
    rating: float
    undisturbed: float


def read_sets(folder: Path) -> dict[str, list[RatedPlayback]]:
    readers = {"waterloo-sqoe4": _waterloo, "live-nflx1": _netflix, "live-yt-hfr": _high_rates, "etri-live": _etri}
    sets = {}
    for name, read in readers.items():
        table = read_table(folder / name / "scores.csv", [("distorted",)])
        sets[name] = read([{column: row[column] for column in table.columns} for row in table.rows])
    return sets


def _waterloo(rows: list[Row]) -> list[RatedPlayback]:
    def playback(row: Row) -> Playback | None:
        stalls = json.loads(row["stall_list"])
        return _stalled(float(row["duration_s"]), float(row["fps_max"]), stalls) if stalls else None

    # A file does not show a wait before its first frame.
    started_at_once = [row for row in rows if float(row["initial_s"]) == 0]
    return _rated(started_at_once, "mos", playback, lambda row: row["device"], lambda row: float(row["vmaf"]))


def _netflix(rows: list[Row]) -> list[RatedPlayback]:
    """Where the stalls fell is not given, so they are spread evenly."""

    def playback(row: Row) -> Playback | None:
        count, fps, stalled = int(row["stalls"]), float(row["fps"]), float(row["stall_s"])
        seconds = float(row["frames_with_stalls"]) / fps - stalled
        stalls = [(seconds * (index + 1) / (count + 1), stalled / count) for index in range(count)]
        return _stalled(seconds, fps, stalls) if stalls else None

    return _rated(rows, "mos_z", playback, lambda row: row["source"], lambda row: float(row["vmaf"]))


def _high_rates(rows: list[Row]) -> list[RatedPlayback]:
    def playback(row: Row) -> Playback | None:
        return _slowed(120, float(row["fps"]) / 120)

    return _rated(rows, "mos", playback, lambda row: row["source"], lambda row: 0, lambda row: float(row["crf"]) == 0)


def _etri(rows: list[Row]) -> list[RatedPlayback]:
    def playback(row: Row) -> Playback | None:
        return _slowed(float(row["source_fps"]), float(row["fps_ratio"]))

    def quantiser(row: Row) -> float:
        return float(re.findall(r"\d+", row["distorted"])[-1])

    return _rated(rows, "mos", playback, lambda row: (row["source"], row["height"]), quantiser)


def _rated(
    rows: list[Row],
    rating: str,
    playback: Callable[[Row], Playback | None],
    group: Callable[[Row], Hashable],
    picture: Callable[[Row], float],
    wanted: Callable[[Row], bool] = lambda row: True,
) -> list[RatedPlayback]:
    """Within each `group`, a line through the undisturbed rows gives the rating that goes with a `picture` measure."""
    lowest, highest = (extreme(float(row[rating]) for row in rows) for extreme in (min, max))
    undisturbed, disturbed = defaultdict(list), []
    for row in filter(wanted, rows):
        share = (float(row[rating]) - lowest) / (highest - lowest)
        if (played := playback(row)) is None:
            undisturbed[group(row)].append((picture(row), share))
        else:
            disturbed.append((row, played, share))
    return [
        RatedPlayback(row["source"], played, share, _on_the_line(undisturbed[group(row)], picture(row)))
        for row, played, share in disturbed
        if undisturbed[group(row)]
    ]


def _on_the_line(points: Sequence[tuple[float, float]], at: float) -> float:
    x, y = np.array(points).T
    return float(np.clip(np.polyval(np.polyfit(x, y, 1), at) if np.ptp(x) else y.mean(), 0, 1))


def _stalled(seconds: float, fps: float, stalls: Sequence[Sequence[float]]) -> Playback:
    showings = np.ones(round(seconds * fps), np.int64)
    for position, length in stalls:
        showings[min(round(position * fps), len(showings) - 2)] += round(length * fps)
    return Playback.of(np.repeat(np.arange(len(showings)), showings), fps)


def _slowed(fps: float, pace: float) -> Playback | None:
    return Playback.of(frames_shown(round(CLIP_SECONDS * fps), pace), fps) if pace < 1 else None

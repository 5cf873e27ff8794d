"""Fits the coding and the time of `dmos` again, and cross-validates them: `python -m benchmarks.dmos_fit FOLDER`.

FOLDER holds the eight rated sets that docs/metrics/dmos.md lists, each in a folder of its name.
"""

import argparse
import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from benchmarks.dmos import agreement_table
from benchmarks.parts.rated_playback import RatedPlayback, read_sets
from benchmarks.parts.rated_video import RatedEncode, read_rated
from framegauge.metrics._j247.windows import cut_windows
from framegauge.metrics.dmos.coefficients import FILE, Coefficients, Picture, Time, shipped
from framegauge.metrics.dmos.picture import Features, coding_quality, scene_motion
from framegauge.metrics.dmos.playback import Playback
from framegauge.text import columns
from framegauge_gpu import Array

PICTURE_SETS = ("avt-uhd1", "avt-appeal", "avt-hdr", "avt-vd")
SOURCE_MOS = 4.75
"""What viewers give to a flawless picture, which is a DMOS of 5."""
FRAMES_SAMPLED = 100
CREDITS = {
    "picture": [
        "Rao Ramachandra Rao, Göring, Robitza, Feiten and Raake, AVT-VQDB-UHD-1, IEEE ISM 2019",
        "Rao Ramachandra Rao, Göring, Elmeligy and Raake, IEEE MMSP 2023",
        "Rao Ramachandra Rao, Herb, Takala, Ahmed and Raake, QoMEX 2024",
        "Keller, Ramachandra Rao, Prenzel and Raake, 2026",
    ],
    "time": [
        "Duanmu and others, Waterloo SQoE-IV, University of Waterloo",
        "Bampis, Bovik and others, LIVE-NFLX-I, LIVE at UT Austin",
        "Madhusudana and others, LIVE-YT-HFR, LIVE at UT Austin, 2021",
        "Lee and others, ETRI-LIVE, ETRI and LIVE at UT Austin, 2022",
    ],
    "faults": ["Sheikh, Wang, Cormack and Bovik, LIVE Image Quality Assessment Database Release 2, UT Austin"],
}


def time_quality(fit: Time, playback: Playback) -> float:
    smoothness = playback.smoothness(fit)
    return float(np.mean([playback.quality(fit, w, smoothness) for w in cut_windows(len(playback), playback.fps)]))


def fit_time(sets: Sequence[Sequence[RatedPlayback]]) -> Time:
    """Least squares, in which every set weighs the same."""

    def misses(logarithms: Array) -> Array:
        fit = Time(*np.exp(logarithms))
        return np.array(
            [(c.undisturbed * time_quality(fit, c.playback) - c.rating) / len(own) ** 0.5 for own in sets for c in own]
        )

    return Time(*np.exp(least_squares(misses, np.log([0.1, 0.3, 1.0])).x).tolist())


def fit_picture(encodes: Sequence[RatedEncode], time: Time) -> Picture:
    """Least squares, in which every experiment weighs the same and has an offset, as each panel has its own habits."""
    samples = [np.linspace(0, len(e.playback) - 1, FRAMES_SAMPLED).round().astype(int) for e in encodes]
    features = Features(*np.stack([np.array(e.features)[:, at] for e, at in zip(encodes, samples, strict=True)], 1))
    motion, distance_ratio = np.array([[[scene_motion(e.motion)], [e.distance_ratio]] for e in encodes]).swapaxes(0, 1)
    timing, mos = np.array([(time_quality(time, e.playback), e.mos) for e in encodes]).T
    _, experiment, counts = np.unique([e.experiment for e in encodes], return_inverse=True, return_counts=True)

    def misses(logarithms: Array) -> Array:
        quality = coding_quality(Picture(*np.exp(logarithms)), features, motion, distance_ratio).mean(axis=1) * timing
        miss = 1 + (SOURCE_MOS - 1) * quality - mos
        return (miss - (np.bincount(experiment, miss) / counts)[experiment]) / np.sqrt(counts[experiment])

    return Picture(*np.exp(least_squares(misses, np.log([1.0, 3.0, 3.0, 0.4])).x).tolist())


def held_out_predictions(encodes: Sequence[RatedEncode], time: Time) -> list[float]:
    """Each encode's DMOS under a fit that saw nothing of its content, in any experiment."""
    contents = {encode.content for encode in encodes}
    fits = {left_out: fit_picture([e for e in encodes if e.content != left_out], time) for left_out in contents}
    return [encode.dmos(Coefficients(fits[encode.content], time, shipped().faults)) for encode in encodes]


def time_table(sets: dict[str, list[RatedPlayback]], fit: Time) -> str:
    rows = [["set", "ratings", "Spearman without time", "with", "RMSE without time", "with"]]
    for name, cases in sets.items():
        rating, without = np.array([(case.rating, case.undisturbed) for case in cases]).T
        both = without, without * [time_quality(fit, case.playback) for case in cases]
        figures = [spearmanr(own, rating)[0] for own in both] + [np.sqrt(np.mean((own - rating) ** 2)) for own in both]
        rows.append([name, str(len(cases)), *(f"{figure:.3f}" for figure in figures)])
    return columns(rows, right=range(1, 6))


def as_json(fit: Coefficients) -> str:
    """With the credits, to four digits."""
    fitted = dataclasses.asdict(fit) | {"faults": {name: fault._asdict() for name, fault in fit.faults.items()}}
    rounded = json.loads(json.dumps(fitted), parse_float=lambda value: float(f"{float(value):.4g}"))
    return json.dumps({**rounded, "fitted_to_ratings_by": CREDITS}, indent=2, ensure_ascii=False)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--output", type=Path, metavar="FILE", help=f"write them here; the product reads {FILE.name}")
    given = parser.parse_args(arguments)
    playbacks = read_sets(given.folder)
    time = fit_time(list(playbacks.values()))
    encodes = [encode for name in PICTURE_SETS for encode in read_rated(given.folder / name) if not encode.suspect]
    text = as_json(Coefficients(fit_picture(encodes, time), time, shipped().faults))
    if given.output:
        given.output.write_text(text + "\n", encoding="utf-8")
    print(f"{text}\n\nTime, on the ratings that it was fitted to:\n{time_table(playbacks, time)}\n", flush=True)
    print(f"With each content left out of the fit:\n{agreement_table(encodes, held_out_predictions(encodes, time))}")


if __name__ == "__main__":
    main()

"""Reads rated encodes: `scores.csv` with a row for each rating, and `frames.npz` with libvmaf's per-frame features.

`benchmarks.dmos` describes both.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from framegauge.errors import InputError
from framegauge.metrics.dmos.coefficients import Coefficients
from framegauge.metrics.dmos.model import score_windows
from framegauge.metrics.dmos.picture import FITTED_FPS, FITTED_HEIGHTS, Features, motion_at_fitted_rate
from framegauge.metrics.dmos.playback import Playback
from framegauge.tables import Table, read_table
from framegauge_gpu import Array

SAME_RATE = 0.98
# Where a set lacks the NEG forms: by how much they fall short at each loss, in the median of avt-vd's frames.
NEG_SHORTFALL = {
    "adm2": {0: 0, 0.002: 0.0023, 0.007: 0.0035, 0.015: 0.0049, 0.06: 0.0054, 0.12: 0.0053, 0.23: 0.004, 0.4: 0.0023},
    "vif_scale3": {0: 0, 0.002: 0.0017, 0.015: 0.0045, 0.06: 0.0078, 0.12: 0.0092, 0.23: 0.0109, 0.5: 0.011},
}


@dataclass(frozen=True)
class RatedEncode:
    distorted: str
    experiment: str
    content: str
    suspect: bool
    mos: float | None
    vmaf: float | None
    distance_ratio: float
    estimated: bool
    """Whether a NEG form had to be estimated from the plain one."""
    playback: Playback
    features: Features
    motion: Array
    """It and the features have an entry for each period of the playback."""

    def dmos(self, fit: Coefficients) -> float:
        windows = score_windows(fit, self.playback, self.features, self.motion, self.distance_ratio)
        return float(np.mean([window.dmos for window in windows]))


def read_rated(folder: Path) -> list[RatedEncode]:
    """In the order of `scores.csv`. Only its column `distorted` is needed."""
    table = read_table(folder / "scores.csv", [("distorted",)])
    numbers = {
        name: table.numbers(column) if (column := table.find(name)) else [None] * len(table.rows)
        for name in ("mos", "vmaf", "fps", "source_fps", "distance_h", "suspect")
    }
    names, encodes = _texts(table, "distorted", ""), []
    experiments, contents = _texts(table, "experiment", folder.absolute().name), _texts(table, "content", "")
    try:
        archive = np.load(folder / "frames.npz")
    except (OSError, ValueError) as error:
        raise InputError(f"frames.npz: cannot be read ({error})") from None
    with archive:
        for index, name in enumerate(names):
            own = {key: column[index] for key, column in numbers.items()}
            source_fps = own["source_fps"] or FITTED_FPS
            features, motion = _stored_features(archive, name)
            shown, pairs = _as_played(features.mse, (own["fps"] or source_fps) / source_fps)
            encodes.append(
                RatedEncode(
                    distorted=name,
                    experiment=experiments[index],
                    content=contents[index],
                    suspect=bool(own["suspect"]),
                    mos=own["mos"],
                    vmaf=own["vmaf"],
                    distance_ratio=(own["distance_h"] or FITTED_HEIGHTS) / FITTED_HEIGHTS,
                    estimated=any(f"{name}|{feature}_neg" not in archive for feature in NEG_SHORTFALL),
                    playback=Playback.of(shown, source_fps),
                    features=Features(*(feature[pairs] for feature in features)),
                    motion=motion_at_fitted_rate(motion, 1 / source_fps),
                )
            )
    return encodes


def frames_shown(count: int, pace: float) -> Array:
    """The SRC frame on screen in each of `count` periods, where the PVS has `pace` times the SRC's frames."""
    periods = np.arange(count)
    if pace >= SAME_RATE:
        return periods
    picture = np.floor(periods * pace + 1e-6)
    return np.searchsorted(picture, picture)


def _texts(table: Table, name: str, otherwise: str) -> list[str]:
    column = table.find(name)
    return [row[column] if column else otherwise for row in table.rows]


def _stored_features(archive: np.lib.npyio.NpzFile, distorted: str) -> tuple[Features, Array]:
    def stored(feature: str) -> Array:
        if (key := f"{distorted}|{feature}") not in archive:
            raise InputError(f"frames.npz: there is no {key}")
        return archive[key].astype(np.float64)

    def limited_and_overshoot(feature: str) -> tuple[Array, Array]:
        plain = stored(feature)
        if f"{distorted}|{feature}_neg" in archive:
            limited = stored(f"{feature}_neg")
        else:
            loss = np.abs(1 - plain)  # over 1 is sharpening, which must not pass for perfect
            limited = 1 - loss - np.interp(loss, *zip(*NEG_SHORTFALL[feature].items(), strict=True))
        return limited, plain - limited

    (adm2, adm2_overshoot), (vif, vif_overshoot) = map(limited_and_overshoot, ("adm2", "vif_scale3"))
    mse = 255**2 / 10 ** (stored("psnr_y") / 10)
    return Features(adm2, vif, mse, adm2_overshoot, vif_overshoot), stored("motion2")


def _as_played(mse: Array, pace: float) -> tuple[Array, Array]:
    """For each period, the SRC frame on screen, and the stored frame that pairs it with its own picture.

    A slower encode was compared with its frames repeated, so only the best frame of each cycle is a true pair.
    """
    shown = frames_shown(len(mse), pace)
    return shown, np.lexsort((mse, shown))[shown]

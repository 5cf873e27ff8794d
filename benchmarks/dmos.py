"""Holds `dmos` against viewers' ratings, from stored libvmaf features: `python -m benchmarks.dmos FOLDER`.

FOLDER/frames.npz has libvmaf's per-frame adm2, vif_scale3, motion2 and psnr_y under DISTORTED|FEATURE. It should have
adm2_neg and vif_scale3_neg too, or they are estimated. Of the columns of FOLDER/scores.csv, only the first is needed:

  distorted            the encode's name in the archive
  mos, vmaf            the rating, and the VMAF to set beside dmos
  experiment, suspect  which rows are correlated together, and 1 for those to leave out
  fps, source_fps      the encode's frame rate, and the source's (default 60)
  distance_h           the viewing distance, in heights of a 2160-line picture (default 1.5)
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import pearsonr, spearmanr

from benchmarks.parts.rated_video import RatedEncode, read_rated
from framegauge.errors import InputError
from framegauge.metrics.dmos.coefficients import shipped
from framegauge.text import columns, to_csv

FEWEST_RATINGS = 3


def agreement_table(encodes: Sequence[RatedEncode], predictions: Sequence[float]) -> str:
    """A row for each experiment, without the encodes that are marked `suspect`. Nothing is mapped before Pearson."""
    figures, counts = {}, {}
    for experiment in dict.fromkeys(encode.experiment for encode in encodes):
        rated = [
            (encode.mos, dmos, encode.vmaf)
            for encode, dmos in zip(encodes, predictions, strict=True)
            if encode.experiment == experiment and encode.mos is not None and not encode.suspect
        ]
        if len(rated) >= FEWEST_RATINGS:
            mos, *scores = np.array(rated, float).T
            figures[experiment] = [test(score, mos)[0] for test in (spearmanr, pearsonr) for score in scores]
            counts[experiment] = len(rated)
    if not figures:
        return f"No experiment has {FEWEST_RATINGS} ratings to compare with."
    figures["mean"], counts["mean"] = list(np.mean(list(figures.values()), axis=0)), sum(counts.values())
    rows = [["experiment", "ratings", "dmos Spearman", "VMAF Spearman", "dmos Pearson", "VMAF Pearson"]]
    rows += [[name, str(counts[name]), *(f"{figure:.3f}" for figure in own)] for name, own in figures.items()]
    suspect = sum(encode.suspect for encode in encodes)
    return columns(rows, right=range(1, 6)) + (f"\n{suspect} suspect rows are left out." if suspect else "")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="with scores.csv and frames.npz")
    parser.add_argument("--predictions", type=Path, metavar="FILE", help="write each row's dmos here, as CSV")
    given = parser.parse_args(arguments)
    try:
        encodes = [encode for folder in given.folders for encode in read_rated(folder)]
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    if estimated := sum(encode.estimated for encode in encodes):
        print(
            f"warning: {estimated} of {len(encodes)} rows lack adm2_neg or vif_scale3_neg. They are estimated as for a "
            "plain encode, so dmos can differ from what compare gives, most for a sharpened one.",
            file=sys.stderr,
        )
    predictions = [encode.dmos(shipped()) for encode in encodes]
    if given.predictions:
        rows = ((e.distorted, e.experiment, dmos) for e, dmos in zip(encodes, predictions, strict=True))
        given.predictions.write_text(to_csv([("distorted", "experiment", "dmos"), *rows]), "utf-8", newline="")
    print(agreement_table(encodes, predictions))


if __name__ == "__main__":
    main()

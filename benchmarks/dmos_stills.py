"""Fits the weights of added structure in `dmos`, and cross-validates them: `python -m benchmarks.dmos_stills FOLDER`.

FOLDER/scores.csv names still images in `reference` and `distorted`, with their rating in `dmos`.
"""

import argparse
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr

import framegauge
from benchmarks.dmos_fit import as_json
from framegauge.metrics.dmos.coefficients import FILE, Coefficients, shipped
from framegauge.metrics.dmos.faults import fault_quality, joined, squared_damage
from framegauge.tables import read_table
from framegauge_gpu import Array

FITTED = ("noise", "blocks", "chroma_edges")

Values = Mapping[str, Array]
"""Those of `dmos`, with an entry for each image."""


def quality(fit: Coefficients, values: Values) -> Array:
    squared = np.sum(list(squared_damage(fit, values, motion=0, distance_ratio=1).values()), axis=0)
    return joined((values["coding"] - 1) / 4, fault_quality(squared))


def fit_weights(values: Values, ratings: Array) -> Coefficients:
    """Least squares. The ratings have a scale of their own: a straight line in some power of the quality."""

    def with_weights(logarithms: Array) -> Coefficients:
        faults = shipped().faults
        new = {name: faults[name]._replace(weight=w) for name, w in zip(FITTED, np.exp(logarithms), strict=True)}
        return dataclasses.replace(shipped(), faults={**faults, **new})

    def misses(logarithms: Array) -> Array:
        predicted = quality(with_weights(logarithms[1:]), values) ** np.exp(logarithms[0])
        miss: Array = np.polyval(np.polyfit(predicted, ratings, 1), predicted) - ratings
        return miss

    return with_weights(least_squares(misses, np.zeros(1 + len(FITTED))).x[1:])


def held_out_quality(values: Values, ratings: Array, references: Array) -> Array:
    """Each image's, under a fit that saw nothing of its reference."""
    qualities = np.empty(len(ratings))
    for own in references == np.unique(references)[:, None]:
        fit = fit_weights({name: entries[~own] for name, entries in values.items()}, ratings[~own])
        qualities[own] = quality(fit, values)[own]
    return qualities


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--output", type=Path, metavar="FILE", help=f"write them here; the product reads {FILE.name}")
    given = parser.parse_args(arguments)
    table = read_table(given.folder / "scores.csv", [("reference",), ("distorted",), ("dmos",)])
    src, pvs, rating = map(table.require, ("reference", "distorted", "dmos"))
    rated = [(row, dmos) for row, dmos in zip(table.rows, table.numbers(rating), strict=True) if dmos is not None]
    pairs = ((given.folder / row[src], given.folder / row[pvs]) for row, _ in rated)
    measured = [framegauge.compare(*pair, metrics="dmos", align="none").metrics["dmos"].values for pair in pairs]
    values = {name: np.array([own[name] for own in measured]) for name in ("coding", *shipped().faults)}
    ratings, references = np.array([dmos for _, dmos in rated]), np.array([row[src] for row, _ in rated])
    fit = fit_weights(values, ratings)
    if given.output:
        given.output.write_text(as_json(fit) + "\n", encoding="utf-8")
    print(as_json(fit))
    for name, scores in (
        ("coding alone", values["coding"]),
        ("fitted to all", quality(fit, values)),
        ("each reference left out", held_out_quality(values, ratings, references)),
    ):
        print(f"Spearman, {name}: {abs(spearmanr(scores, ratings)[0]):.3f}")


if __name__ == "__main__":
    main()

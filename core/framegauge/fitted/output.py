"""A fit as tables to read in a terminal."""

from framegauge.fitted.fitting import Fit
from framegauge.fitted.model import CubicMapping, Model
from framegauge.stats.columns import Remarks
from framegauge.stats.output import HEADINGS, agreement_cells, remark_blocks
from framegauge.text import columns, printable


def fit_table(fit: Fit, remarks: Remarks) -> str:
    model, training = fit.model, fit.training
    title = printable(f"{model.name}: {model.metric} to {model.scale}, from {training.sources} sources")
    figures = {
        f"cross-validated, {training.folds} folds of whole sources": training.cross_validated,
        "J.247's mapping and a cubic, the same folds": training.published,
        "on the clips that it was fitted to": training.fitted,
    }
    rows = [["", *HEADINGS], *([label, *agreement_cells(own)] for label, own in figures.items() if own)]
    blocks = [f"{title}\n{columns(rows, right={1, 5})}", _mapping(model), *remark_blocks(remarks)]
    return "\n\n".join(filter(None, blocks))


def _mapping(model: Model) -> str:
    mapping = model.mapping
    if isinstance(mapping, CubicMapping):
        scores = [mapping.low + (mapping.high - mapping.low) * step / 5 for step in range(6)]
        ratings = [f"{mapping.cubic.at(score):.4g}" for score in scores]
        return columns([[model.metric, *(f"{score:.4g}" for score in scores)], [model.scale, *ratings]], range(1, 7))
    rows = [["indicator", "up to", "weight", "alpha", "beta"]]
    for name, term in mapping.terms.items():
        rows.append([name, *(f"{number:.4g}" for number in (term.high, term.weight, term.alpha, term.beta))])
    return columns([*rows, ["offset", "", f"{mapping.offset:.4g}", "", ""]], range(1, 5))

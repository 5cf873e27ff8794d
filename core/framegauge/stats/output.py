"""A validation as tables to read in a terminal."""

from collections.abc import Sequence

from framegauge.stats.agreement import Agreement, Estimate
from framegauge.stats.columns import Remarks
from framegauge.stats.document import Rating, Validation
from framegauge.text import columns, printable

STATISTICS = ("pearson", "rmse", "outlier_ratio")
HEADINGS = ("clips", "Pearson", "RMSE", "outlier ratio", "Spearman")


def validation_table(validation: Validation, *, each_hrc: bool = False) -> str:
    if validation.metrics:
        blocks = [_statistics(validation), _per_hrc(validation), _each_hrc(validation) if each_hrc else ""]
    else:
        blocks = [_ratings(validation.ratings, validation.scale), "The table has no objective scores to judge."]
    return "\n\n".join(filter(None, [*blocks, *remark_blocks(validation)]))


def agreement_cells(figures: Agreement, tied: Sequence[str] = ()) -> list[str]:
    """What goes under `HEADINGS`."""
    cells = [_estimate(getattr(figures, name)) + (" *" if name in tied else "") for name in STATISTICS]
    return [str(figures.pearson.n), *cells, f"{figures.spearman:.3f}"]


def remark_blocks(remarks: Remarks | Validation) -> list[str]:
    """The rows that were left out, and then the notes and warnings. Either may be empty."""
    rows = [[f"{row.table}, row {row.row}", row.name, row.reason] for row in remarks.left_out]
    lines = [*(f"{note}." for note in remarks.notes), *(f"warning: {text}" for text in remarks.warnings)]
    return [f"Left out\n{columns(rows)}" if rows else "", "\n".join(map(printable, lines))]


def remark_lines(remarks: Remarks | Validation) -> list[str]:
    """For stderr, where the output is not a table on the screen."""
    rows = [f"left out: {row.table}, row {row.row}: {row.name} {row.reason}" for row in remarks.left_out]
    return [*(f"warning: {warning}" for warning in remarks.warnings), *rows]


def _estimate(estimate: Estimate | None) -> str:
    return "–" if estimate is None else f"{estimate.value:.3f} ({estimate.low:.3f} to {estimate.high:.3f})"


def _statistics(validation: Validation) -> str:
    several = len(validation.metrics) > 1
    rows = [["metric", *HEADINGS, f"{validation.scale} as it rises"]]
    for name, metric in validation.metrics.items():
        cells = agreement_cells(metric, metric.tied_with_best if several else ())
        rows.append([name, *cells, "rises" if metric.cubic.increasing else "falls"])
    lines = [f"Against {validation.scale}, after a monotone cubic fit, with 95% intervals", columns(rows, right={1, 5})]
    if several:
        lines.append("* the best, or statistically tied with it")
    if not any(metric.outlier_ratio for metric in validation.metrics.values()):
        lines.append("The outlier ratio needs votes, or each rating's deviation or confidence interval.")
    return "\n".join(lines)


def _per_hrc(validation: Validation) -> str:
    rows = [
        [name, str(len(own.means)), _estimate(own.pearson), f"{own.rmse:.3f}", f"{own.spearman:.3f}"]
        for name, metric in validation.metrics.items()
        if (own := metric.per_hrc)
    ]
    heads = ["metric", "HRCs", "Pearson", "RMSE", "Spearman"]
    return f"Averaged per HRC\n{columns([heads, *rows], right={1, 3, 4})}" if rows else ""


def _each_hrc(validation: Validation) -> str:
    means = {name: {m.hrc: m for m in own.per_hrc.means} for name, own in validation.metrics.items() if own.per_hrc}
    if not means:
        return "No HRCs are known; see --hrc-column."
    rows = [["hrc", "clips", validation.scale, *means]]
    for hrc in dict.fromkeys(hrc for own in means.values() for hrc in own):
        fullest = max((own[hrc] for own in means.values() if hrc in own), key=lambda mean: mean.clips)
        errors = [f"{own[hrc].predicted - own[hrc].subjective:+.3f}" if hrc in own else "" for own in means.values()]
        rows.append([hrc, str(fullest.clips), f"{fullest.subjective:.3f}", *errors])
    return f"Each HRC's mean prediction, less its mean rating\n{columns(rows, right=range(1, len(rows[0])))}"


def _ratings(ratings: Sequence[Rating], scale: str) -> str:
    rows = [["clip", "source", "hrc", "viewers", scale, "±"]]
    for r in ratings:
        interval = "" if r.interval is None else f"{r.interval:.3f}"
        rows.append([r.name, r.source or "", r.hrc or "", str(r.viewers or ""), f"{r.subjective:.3f}", interval])
    return columns(rows, right={3, 4, 5})

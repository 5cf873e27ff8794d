"""What the columns of a table of ratings or scores are called, and the user's word where a guess would be unsafe."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from framegauge.errors import InputError
from framegauge.stats.document import LeftOut
from framegauge.tables import Table, name_key


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


NAME = _names(
    "pvs distorted dist processed video_name pvs_name file_name name file stimulus video image image_name "
    "dis_path path sequence clip"
)
ID = _names("asset_id id")
SOURCE = _names("src reference ref source original src_name ref_path content content_name content_id scene src_id")
HRC = _names("hrc hrc_id hrc_name hrc_num condition")
MEAN = _names("dmos mos mean_opinion_score subjective subjective_score")
VOTE = _names("vote rating score acr acr_score opinion_score opinion")
VIEWER = _names("subject viewer observer participant rater user subject_id viewer_id observer_id user_id worker_id")
INTERVAL = _names("ci ci95 95ci ci_95pct confidence_interval 95_confidence_interval conf_int")
DEVIATION = _names("std stdev stddev std_dev sd standard_deviation sos sigma")
STANDARD_ERROR = _names("se sem stderr standard_error")
VARIANCE = _names("var variance")
VIEWERS = _names("n viewers votes n_votes num_votes n_viewers num_viewers subjects n_subjects num_subjects count")
BOUNDS = (_names("ci_low ci_lower ci_lo ci95_low lower_ci"), _names("ci_high ci_upper ci_hi ci95_high upper_ci"))
KNOWN = (*NAME, *ID, *HRC, *MEAN, *VIEWER, "src", "scene")
"""What marks a header. Words that are also cells, such as `reference`, would not."""
LARGEST = 1e12
NO_VOTE = -9999
"""In VQEG's spreadsheets."""
_FACTS = _names(
    "index no row column1 unnamed0 test lab session order trial repetition timestamp width height frames bytes size "
    "duration fps frame_rate resolution bitrate bitrate_kbps kbps source_kbps bits_per_pixel bpp compression_ratio "
    "encode_seconds coverage picture_coverage rate_coverage crf qp is_reference"
)
_SPREADS = (*INTERVAL, *DEVIATION, *STANDARD_ERROR, *VARIANCE, *VIEWERS, *BOUNDS[0], *BOUNDS[1])
_NOT_SCORES = {
    *map(name_key, (*NAME, *ID, *SOURCE, *HRC, *MEAN, *VIEWER, *_SPREADS, *_FACTS)),
    *(name_key(a + b) for mean in MEAN for spread in _SPREADS for a, b in ((mean, spread), (spread, mean))),
}
_NUMBERED_VIEWER = re.compile(r"([opsuv]|obs|subj?|subject|viewer|user|observer|rater|participant|vote|)(\d+)")


@dataclass(frozen=True, kw_only=True)
class Hints:
    """The options of `validate` and `fit` that say how to read the tables."""

    name_column: str | None = None
    source_column: str | None = None
    hrc_column: str | None = None
    subjective_column: str | None = None
    interval_column: str | None = None
    deviation_column: str | None = None
    vote_columns: str | None = None
    viewers: int | None = None
    hidden_reference: str = "auto"
    scale_top: float | None = None

    def __post_init__(self) -> None:
        if self.viewers is not None and self.viewers < 2:
            raise InputError(f"an interval needs at least 2 viewers, not {self.viewers}")
        if self.scale_top is not None and not abs(self.scale_top) < 1e6:
            raise InputError(f"the top of the scale is a number such as 5 or 100, not {self.scale_top}")


@dataclass
class Remarks:
    """All that the user is told of the reading."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def leave_out(self, table: Table, row: int, name: str, reason: str) -> None:
        self.left_out.append(LeftOut(table.name, row, name, reason))


def find(table: Table, usual: tuple[str, ...], hint: str | None = None) -> str | None:
    """A hint may name a column of either table, or of each with a comma between. Empty columns don't count."""
    for name in (*hinted(hint), *(f"label.{name}" if _is_our_dmos(table, name) else name for name in usual)):
        if (column := table.find(name)) and any(table.texts(column)):
            return column
    return None


def named_ratings(table: Table, name: str) -> str:
    """A manifest's ratings keep the name that they had there, though the metric `dmos` now has that column."""
    return (_is_our_dmos(table, name) and table.find(f"label.{name}")) or table.require(name)


def hinted(hint: str | None) -> list[str]:
    return [] if hint is None else [part.strip() for part in hint.split(",")]


def numbers_in(table: Table, column: str) -> list[float | None]:
    numbers = table.numbers(table.require(column))
    for row, number in zip(table.rows, numbers, strict=True):
        if abs(number or 0) > LARGEST:  # some programs write infinity as the largest float
            raise table.error(f"{column} is {number:g}, which is too large for a score or a rating", row)
    return numbers


def ratings_in(table: Table, column: str) -> list[float | None]:
    return [None if number == NO_VOTE else number for number in numbers_in(table, column)]


def may_hold_scores(table: Table, column: str) -> bool:
    """Whether it has numbers, and is no identifier, rating or fact of the encode."""
    return (name_key(column) not in _NOT_SCORES or _is_our_dmos(table, column)) and table.is_numeric(column)


def _is_our_dmos(table: Table, column: str) -> bool:
    """In a batch's table that has the metric, `dmos` is no rating. A manifest's column of that name is `label.dmos`."""
    return name_key(column) == "dmos" and table.find("dmos.picture") is not None


def numbered_viewers(table: Table) -> list[str]:
    """Columns such as `s1`, `s2`, `s3` or `Viewer 01`, but not a few metrics such as `p1203` and `p1204`."""
    series = defaultdict[str, dict[str, int]](dict)
    for column in table.columns:
        if match := _NUMBERED_VIEWER.fullmatch(name_key(column)):
            series[match[1]][column] = int(match[2])
    longest = max(series.values(), key=len, default={})
    return list(longest) if len(longest) > 5 or (len(longest) > 2 and min(longest.values()) <= 1) else []


def has_spread(table: Table, mean: str) -> bool:
    """Whether a column gives the mean ratings' interval."""
    return find(table, beside(mean, (*INTERVAL, *BOUNDS[0]))) is not None


def beside(mean: str, usual: tuple[str, ...]) -> tuple[str, ...]:
    """Names such as `mos_ci`, `ci_mos`, and last the bare `ci`."""
    mean = mean.removeprefix("label.")
    return (*(joined for name in usual for joined in (f"{mean} {name}", f"{name} {mean}")), *usual)

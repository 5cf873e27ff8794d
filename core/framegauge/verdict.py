"""Leaving something out never improves a verdict.

A score is taken on what the PVS shows, so it says nothing of what is missing. A gate or a target therefore needs the
whole SRC behind the score, and a ranking needs as much of it as any rival has. All of them ask here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from framegauge.grouping import group_by
from framegauge.measure.percentiles import PERCENTILES
from framegauge.registry import installed_metric
from framegauge.result import Area, Notice, Result
from framegauge.text import percent, rounded_down
from framegauge.warning_codes import ResultCode, read_codes

MIN_COVERAGE = 0.95
MOST_IGNORED = 0.25
"""Of the picture. Room for a logo, a clock and two lines of subtitles."""
SAME_RATE = 0.98
"""29.97 for 30 fps is no lower rate, and 24 for 25 is."""
PLAYBACK_FAULTS: tuple[ResultCode, ...] = ("field_order_differs", "hdr_tags_differ")
"""The samples score well, and a player shows them wrongly."""
SAVES_BITS: dict[ResultCode, str] = {
    "masked": "part of its picture is black",
    "frames_foreign": "some of its frames show nothing of the SRC",
}
"""Damage that the scores count, and that lowers the bit rate."""
RATE = "bitrate"

Allowed = str | Sequence[str] | None


@dataclass(frozen=True)
class Coverage:
    """How much of the SRC lies behind a result's scores. What an earlier release did not record counts as whole."""

    time: float | None
    picture: float | None
    area: Area | None
    rate: float | None
    lower_rate: str | None
    faults: Sequence[str]
    ignored: Sequence[Area] = ()
    ignored_share: float = 0.0

    @classmethod
    def of(cls, result: Result, allowed: Allowed) -> "Coverage":
        return cls.recorded_in(result.alignment, playback_faults(result.warnings, allowed))

    @classmethod
    def recorded_in(cls, own: Any, faults: Sequence[str]) -> "Coverage":
        """`own` is a result's `Alignment`, or a batch's `Measurement`, which copies these fields."""
        return cls(
            own.coverage,
            own.picture_coverage,
            own.area,
            own.rate_coverage,
            own.lower_rate,
            faults,
            own.ignored,
            own.ignored_share,
        )


def playback_faults(warnings: Iterable[Notice], allowed: Allowed) -> list[str]:
    given = {warning.code for warning in warnings}.difference(read_codes(allowed, "allow"))
    return [code for code in PLAYBACK_FAULTS if code in given]


@dataclass(frozen=True)
class Requirement:
    """What a score must cover for it to count."""

    time: float
    picture: float
    area: Area | None
    """Where all rivals are crops, the one that the score must be of."""
    rate: float
    faults: Sequence[str]
    """Those that are no hindrance."""
    ignored_share: float = 1.0
    """The most that may be ignored."""
    ignored_by_rivals: Sequence[Sequence[Area]] = ()

    @classmethod
    def for_gate(cls, min_coverage: float = MIN_COVERAGE) -> "Requirement":
        """Of a gate or a target."""
        return cls(min_coverage, min_coverage, None, SAME_RATE, (), max(MOST_IGNORED, 1 - min_coverage))

    @classmethod
    def for_ranking(cls, rivals: Sequence[Coverage]) -> "Requirement":
        """Among results of one SRC. What all of them leave out favours none."""
        widest = max(rivals, key=lambda rival: _or_whole(rival.picture))
        return cls(
            time=MIN_COVERAGE * max(_or_whole(rival.time) for rival in rivals),
            picture=MIN_COVERAGE * _or_whole(widest.picture),
            area=widest.area if _or_whole(widest.picture) < MIN_COVERAGE else None,
            rate=SAME_RATE * max(_or_whole(rival.rate) for rival in rivals),
            faults=[code for code in PLAYBACK_FAULTS if all(code in rival.faults for rival in rivals)],
            ignored_by_rivals=list({tuple(rival.ignored) for rival in rivals}),
        )

    def shortfalls(self, own: Coverage, metric: str | None = None, pooling: str | None = None) -> Iterator[str]:
        """Why a score of `metric` does not count. With no metric, what holds for all."""
        time, picture, rate = map(_or_whole, (own.time, own.picture, own.rate))
        if time < self.time:
            yield f"coverage is {_under(time, self.time)}"
        if picture < self.picture:
            yield f"picture coverage is {_under(picture, self.picture)}"
        elif own.area and self.area and own.area.share_of(self.area) < MIN_COVERAGE:
            yield "it shows another part of the picture than the others"
        if own.ignored_share > self.ignored_share:
            yield f"it ignores {percent(own.ignored_share)} of the picture, over {percent(self.ignored_share)}"
        if not all(_lies_in(area, areas) for area in own.ignored for areas in self.ignored_by_rivals):
            yield "it ignores an area that others are scored on"
        if rate < self.rate and not own.lower_rate and metric and not _sees_frame_rate(metric, pooling):
            kept = f"only {percent(rate)} of the SRC's frames are scored at its lower frame rate"
            yield f"{kept}; choose --lower-rate repeat or --lower-rate skip"
        for code in own.faults:
            if code not in self.faults:
                yield f"it plays wrongly ({code}); --allow {code} accepts that"

    def reason(self, own: Coverage, metric: str | None = None, pooling: str | None = None) -> str:
        """The shortfalls in one text, which is empty where the score counts."""
        return "; ".join(self.shortfalls(own, metric, pooling))

    def unranked(self, own: Coverage, metrics: Iterable[str]) -> dict[str, str]:
        """The metrics whose scores don't count, each with the reason."""
        return {metric: reason for metric in metrics if (reason := self.reason(own, metric))}


def unranked_results(results: Sequence[Result], allowed: Sequence[Allowed]) -> list[dict[str, str]]:
    """`Requirement.unranked` of each of several results of one SRC. `allowed` has each one's `allow`.

    The key `bitrate` is for their bit rates. One does not count where a score does not, or where damage saves bits.
    """
    rivals = list(map(Coverage.of, results, allowed))
    requirement = Requirement.for_ranking(rivals)
    codes = [{warning.code for warning in result.warnings} for result in results]
    verdicts = []
    for own, result, warned in zip(rivals, results, codes, strict=True):
        unranked = requirement.unranked(own, result.metrics)
        savings = [text for code, text in SAVES_BITS.items() if code in warned - set.intersection(*codes)]
        reason = next(iter([*unranked.values(), *savings]), "")
        verdicts.append(({RATE: reason} if reason else {}) | unranked)
    return verdicts


def not_ranked(unranked: dict[str, str]) -> list[str]:
    """A line for each reason."""
    metrics = group_by(unranked, unranked.__getitem__)
    return [f"not ranked by {', '.join(keys)}: {reason}" for reason, keys in metrics.items()]


def _lies_in(area: Area, areas: Iterable[Area]) -> bool:
    return any(area.within(other) == area for other in areas)


def _or_whole(share: float | None) -> float:
    return 1.0 if share is None else share


def _under(share: float, least: float) -> str:
    return f"{rounded_down(share):g}, under {least:.4g}"


def _sees_frame_rate(metric: str, pooling: str | None) -> bool:
    """A percentile does only if it is of the frames' ratings, and not of a feature such as their PSNR."""
    if (declared := installed_metric(metric)) is None:
        return False
    return declared.sees_frame_rate and (pooling not in PERCENTILES or declared.main_trace == "dmos")

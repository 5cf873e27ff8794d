"""DMOS from a hidden reference, as in P.910: the clip's vote, less the reference's, plus the top mark."""

import dataclasses
import math
import re
import statistics

from framegauge.stats.clips import Clip
from framegauge.stats.columns import Hints, Remarks
from framegauge.stats.names import same_file, stem_of
from framegauge.stats.opinions import Opinion
from framegauge.tables import Table, name_key

_REFERENCE_HRC = re.compile(r"(hrc)?0+|(hidden)?ref(erence)?|orig(inal)?|src|source")
_REFERENCE_NAME = re.compile(r".*[_\- ](ref|reference|orig|original)")
_SCALE_TOPS = (5, 10, 100)


def against_references(
    table: Table, opinions: list[Opinion], hints: Hints, remarks: Remarks, *, differential: bool
) -> list[Opinion] | None:
    """The other clips' DMOS, or None where there is no hidden reference. The references are left out."""
    references = _references(table, opinions, hints, remarks, differential=differential)
    if not references:
        return None
    for reference in references:
        remarks.leave_out(table, reference.clip.line, reference.clip.name, "is a hidden reference")
    chosen = {id(reference) for reference in references}
    others = [opinion for opinion in opinions if id(opinion) not in chosen]
    if differential:
        return others
    by_source: dict[str | None, Opinion] = {}
    for reference in references:
        if reference.clip.source is None:
            cause = f"{reference.clip.name!r} is a hidden reference, but of no known source"
            raise table.error(f"{cause}; use --source-column, or --hidden-reference none")
        if (first := by_source.setdefault(reference.clip.source, reference)) is not reference:
            cause = f"{first.clip.name!r} and {reference.clip.name!r} both look like one source's hidden reference"
            raise table.error(f"{cause}; name its HRC with --hidden-reference, or give it `none`")
    top = _scale_top(opinions) if hints.scale_top is None else hints.scale_top
    remarks.notes.append(f"DMOS is the rating, less that of the source's hidden reference, plus {top:g}")
    differences = []
    for opinion in others:
        own = by_source.get(opinion.clip.source)
        if own and (difference := _difference(opinion, own, top)).mean is not None:
            differences.append(difference)
        else:
            reason = "shares no viewer with its hidden reference" if own else "has no hidden reference"
            remarks.leave_out(table, opinion.clip.line, opinion.clip.name, reason)
    return differences


def _references(
    table: Table, opinions: list[Opinion], hints: Hints, remarks: Remarks, *, differential: bool
) -> list[Opinion]:
    if hints.hidden_reference == "none":
        return []
    if hints.hidden_reference != "auto":
        wanted = name_key(hints.hidden_reference)
        if named := [opinion for opinion in opinions if name_key(opinion.clip.hrc or "") == wanted]:
            return named
        raise table.error(f"no clip has the HRC {hints.hidden_reference!r}; see --hrc-column")
    if flag := table.find("is_reference", "is_ref"):
        return [
            o for o in opinions if o.clip.rows and name_key(table.rows[o.clip.rows[0]][flag]) in ("1", "true", "yes")
        ]
    found = [opinion for opinion in opinions if _looks_like_reference(opinion.clip)]
    if len(found) in (0, len(opinions)):
        return []
    means = [opinion.mean or 0 for opinion in opinions]
    own = statistics.fmean(opinion.mean or 0 for opinion in found)
    low, _, high = statistics.quantiles(means, n=4, method="inclusive")
    # An HRC may be numbered 0 for other reasons. On a scale of DMOS, the best may be at either end.
    if not low < own < high if differential else own >= statistics.median(means):
        if (found[0].clip.hrc or "").isdigit():
            guess = f"HRC {found[0].clip.hrc} was taken as the hidden reference"
            remarks.warnings.append(f"{table.name}: {guess}; if it is not, give --hidden-reference none")
        return found
    looks = f"{found[0].clip.name!r} is named like a hidden reference, but such clips are not among the best rated"
    remarks.warnings.append(f"{table.name}: {looks}, so they count as any other; see --hidden-reference")
    return []


def _looks_like_reference(clip: Clip) -> bool:
    is_its_source = clip.source is not None and same_file(clip.name, clip.source)
    by_hrc = _REFERENCE_HRC.fullmatch(name_key(clip.hrc or ""))
    return bool(is_its_source or by_hrc or _REFERENCE_NAME.fullmatch(stem_of(clip.name)))


def _scale_top(opinions: list[Opinion]) -> float:
    highest = max(vote for opinion in opinions for vote in (opinion.mean or 0, *opinion.votes.values()))
    return next((top for top in _SCALE_TOPS if highest <= top), highest)


def _difference(opinion: Opinion, reference: Opinion, top: float) -> Opinion:
    """Viewer by viewer where that is known. A clip that is rated above its reference keeps its DMOS above `top`."""
    if opinion.votes:
        shared = (viewer for viewer in opinion.votes if viewer in reference.votes)
        return Opinion.of_votes(opinion.clip, {v: opinion.votes[v] - reference.votes[v] + top for v in shared})
    assert opinion.mean is not None and reference.mean is not None
    known = opinion.interval is not None and reference.interval is not None
    interval = math.hypot(opinion.interval or 0, reference.interval or 0) if known else None
    return dataclasses.replace(opinion, mean=opinion.mean - reference.mean + top, interval=interval)

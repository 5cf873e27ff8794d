"""What a batch or a sweep is to do, row by row. The CLI and the service name rows in the same way."""

import dataclasses
import itertools
import os
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from framegauge.batch.search import Search
from framegauge.batch.summary import Row
from framegauge.batch.targets import with_metrics_of
from framegauge.codecs.points import SOURCE_SIZE, Point, SweepPoint
from framegauge.patterns.files import write_pattern
from framegauge.patterns.profile import PROFILE
from framegauge.registry import choose_metrics
from framegauge.text import printable
from framegauge.video.inputs import Input

SWEEP_METRICS = ("vmaf", "psnr")
SWEEP_ALIGN = "none"
"""Frame i of an encode is frame i of its source, so there is nothing to search for."""


@dataclass(frozen=True)
class Item:
    row: Row
    src: Input
    pvs: Input | Point
    options: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `Request.parse` in which this row differs from the batch."""
    search: Search | None = None
    """With one, the item stands for as many rows as it takes tries."""


@dataclass(frozen=True)
class Source:
    """Of a sweep."""

    input: Input
    clip: str
    metrics: list[str] | None = None
    """In place of the sweep's."""


def clip_names(sources: Sequence[tuple[Hashable, str, str]]) -> list[str]:
    """For each (identity, name, longer name): the name, unless another source has it too."""
    firsts = {identity: (name, longer) for identity, name, longer in reversed(sources)}
    counts = Counter(name for name, _ in firsts.values())
    return [name if counts[name] == 1 else longer for name, longer in (firsts[source[0]] for source in sources)]


def identity_of(file: Input) -> str:
    return file.url or os.path.realpath(file.path)


def file_sources(paths: Sequence[Path | str]) -> list[Source]:
    inputs = list({identity_of(file): file for file in map(Input.at, paths)}.values())
    names = clip_names([(src, src.name, printable(src.url or str(src.path))) for src in inputs])
    return [Source(src, name) for src, name in zip(inputs, names, strict=True)]


def pattern_sources(folder: Path, metrics: Sequence[str] | None) -> list[Source]:
    """Draw the patterns of an artefact profile. Each is read by its own metric, and by any `metrics`."""
    asked = {choice.metric.name for choice in choose_metrics(metrics)} if metrics else set()
    sources = []
    for probe in PROFILE:
        path = write_pattern(probe.pattern, folder / f"{probe.label}.png")
        own = [] if probe.metric in asked else [probe.metric]
        sources.append(Source(Input.at(path), probe.label, [*own, *(metrics or ())]))
    return sources


def sweep_items(
    sources: Sequence[Source], points: Sequence[SweepPoint], targets: Sequence[str] = (), samples: int | None = None
) -> list[Item]:
    rows = sweep_rows([(source.input.name, source.clip) for source in sources], points)
    items = []
    for row, (source, point) in zip(rows, itertools.product(sources, points), strict=True):
        options = {"metrics": with_metrics_of(targets, source.metrics)} if source.metrics else {}
        items.append(Item(row, source.input, point.point, options, search_for(point, targets, samples)))
    return items


def search_for(point: SweepPoint, targets: Sequence[str], samples: int | None = None) -> Search | None:
    return None if point.search is None else Search(point.search, list(targets), samples)


def sweep_rows(sources: Sequence[tuple[str, str]], points: Sequence[SweepPoint]) -> Iterator[Row]:
    """Every point of each (name, clip) in turn. A PVS has a name of its own; its suffix comes with the encode."""
    ladder = any(point.point.size for point in points)
    seen = Counter[str]()
    for (src, clip), point in itertools.product(sources, points):
        labels = _labels(point.curve, point.setting, (point.point.size or SOURCE_SIZE) if ladder else "")
        stem = safe_name(f"{clip.removesuffix(PurePath(clip).suffix)} {labels['hrc']}")
        seen[stem.casefold()] += 1
        pvs = stem if seen[stem.casefold()] == 1 else f"{stem}~{seen[stem.casefold()]}"
        yield Row(src=src, pvs=pvs, clip=clip, labels=labels, point=point.point)


def try_row(planned: Row, search: Search, value: str) -> Row:
    """The row of one try, from that of its search."""
    assert planned.point is not None
    setting = f"{search.rates.option}={value}"
    return dataclasses.replace(
        planned,
        pvs=f"{planned.pvs}_{safe_name(setting)}",
        labels=planned.labels | _labels(planned.labels["encoder"], setting, planned.labels.get("size", "")),
        point=try_point(planned.point, search, value),
    )


def try_point(point: Point, search: Search, value: str) -> Point:
    return dataclasses.replace(point, options=point.options | {search.rates.option: value})


def _labels(encoder: str, setting: str, size: str) -> dict[str, str]:
    hrc = " ".join(filter(None, [encoder, setting, size]))
    labels = {"encoder": encoder, "setting": setting, "size": size, "hrc": hrc}
    return {key: text for key, text in labels.items() if text}


def safe_name(text: str) -> str:
    """`text` as part of a file's name, on any system."""
    plain = re.sub(r"[^\w.=+-]+", "_", text).strip("._-")
    return plain.encode()[-180:].decode(errors="ignore")

"""Clips' names: which two mean one clip, and what they tell of its source and HRC."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from framegauge.grouping import group_by
from framegauge.tables import label_key
from framegauge.video.extensions import VIDEO_EXTENSIONS

_TOKEN_ENDS = re.compile(r"[_/\\\s]+")


class _Name(NamedTuple):
    folders: tuple[str, ...]
    stem: str
    extension: str

    @classmethod
    def of(cls, text: str) -> "_Name":
        *folders, file = re.split(r"[/\\]+", label_key(text.strip('"')))
        stem, dot, ending = file.rpartition(".")
        kept = tuple(folder for folder in folders if folder != ".")
        return cls(kept, stem, ending) if stem and dot + ending in VIDEO_EXTENSIONS else cls(kept, file, "")

    def key(self, depth: int, with_extension: bool) -> tuple[str, ...]:
        return (*(self.folders[-depth:] if depth else ()), self.stem, self.extension if with_extension else "")


def stem_of(name: str) -> str:
    return _Name.of(name).stem


def same_file(name: str, other: str) -> bool:
    """An extension may be left off."""
    a, b = _Name.of(name), _Name.of(other)
    return a[:2] == b[:2] and len({a.extension, b.extension} - {""}) < 2


def match_names(left: Sequence[str], right: Sequence[str]) -> tuple[dict[int, int], int]:
    """Each left name's place in `right`, and how many were matched without a folder or an extension.

    What is left of a name must be unique on both sides. Folders or extensions may differ outright only if they agree
    for no clip, so `jpeg/1.png` never takes the rating of `blur/1.png`.
    """
    ours, theirs = [_Name.of(name) for name in left], [_Name.of(name) for name in right]
    matches: dict[int, int] = {}
    deepest = max((len(name.folders) for name in (*ours, *theirs)), default=0)
    for with_extension in (True, False):
        for depth in range(deepest, -1, -1):
            pairs = [(ours[i], theirs[j]) for i, j in matches.items()]
            folders_count = any(a.folders and a.folders[-1:] == b.folders[-1:] for a, b in pairs)
            extensions_count = any(a.extension and a.extension == b.extension for a, b in pairs)
            taken, places = set(matches.values()), _unique_places(theirs, depth, with_extension)
            for key, i in _unique_places(ours, depth, with_extension).items():
                if i in matches or key not in places or places[key] in taken:
                    continue
                a, b = ours[i], theirs[places[key]]
                other_folder = a.folders and b.folders and a.folders[-1] != b.folders[-1]
                other_extension = a.extension and b.extension and a.extension != b.extension
                if not (folders_count and other_folder) and not (extensions_count and other_extension):
                    matches[i] = places[key]
    return matches, sum(ours[i] != theirs[j] for i, j in matches.items())


def _unique_places(names: Sequence[_Name], depth: int, with_extension: bool) -> dict[tuple[str, ...], int]:
    keys = [name.key(depth, with_extension) for name in names]
    counts = Counter(keys)
    return {key: place for place, key in enumerate(keys) if counts[key] == 1}


def numbered_parts(names: Sequence[str], word: str) -> list[str | None] | None:
    """Each name's `src01` or `hrc16`, as VQEG writes them. None unless most names have one."""
    found = [re.search(rf"(?<![a-z]){word}[_-]?\d+", stem_of(name)) for name in names]
    return [match[0] if match else None for match in found] if 2 * sum(map(bool, found)) > len(names) else None


def hrcs_in(names: Sequence[str], sources: Sequence[str | None]) -> list[str | None] | None:
    """What is left of each name without the parts that all clips of its source share. None unless these recur."""
    parts = [_TOKEN_ENDS.split("/".join(name.key(1, False)).strip("/")) for name in map(_Name.of, names)]
    by_source = group_by(zip(sources, parts, strict=True), lambda pair: pair[0])
    shared = {source: set.intersection(*(set(own) for _, own in pairs)) for source, pairs in by_source.items()}
    hrcs = ["_".join(p for p in own if p not in shared[s]) or None for s, own in zip(sources, parts, strict=True)]
    users = Counter(hrc for hrc, _ in set(zip(hrcs, sources, strict=True)))
    recurring = sum(hrc is not None and users[hrc] > 1 for hrc in hrcs)
    # Bare numbers that recur are more likely to be a shuffled order than conditions.
    worded = any(hrc and not hrc.isdigit() for hrc in hrcs)
    return hrcs if worded and 4 * recurring >= 3 * len(names) else None

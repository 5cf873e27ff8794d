"""What the parts of a split comparison are told."""

import dataclasses
from dataclasses import dataclass
from typing import IO, Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from framegauge.engine.part_files import read_records, write_record
from framegauge.measure.pairing import Pairing
from framegauge.version import __version__
from framegauge.video.comparable import Findings, Pair


@dataclass(frozen=True)
class Plan:
    parts: int
    findings: Findings
    reading: str
    """The planner's `reading_of` the pair."""
    pairing: Pairing | None = None
    """None in the first round, whose parts gather the aligner's evidence too."""
    src_clip: slice | None = None
    all_equal: bool | None = None

    def share(self, index: int, frames: int) -> range:
        """The PVS frames of one part."""
        return range(frames * index // self.parts, frames * (index + 1) // self.parts)

    def write(self, file: IO[bytes]) -> None:
        clip = self.src_clip and (self.src_clip.start, self.src_clip.stop)
        write_record(file, vars(self) | {"pairing": None, "src_clip": clip}, {})
        if self.pairing is not None:
            fields = {field.name: getattr(self.pairing, field.name) for field in dataclasses.fields(Pairing)}
            arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
            write_record(file, {name: value for name, value in fields.items() if name not in arrays}, arrays)

    @classmethod
    def read(cls, file: IO[bytes]) -> "Plan":
        (facts, _), *pairings = read_records(file)
        facts["findings"] = TypeAdapter(Findings).validate_python(facts["findings"])
        facts["src_clip"] = facts["src_clip"] and slice(*facts["src_clip"])
        types = get_type_hints(Pairing)
        for fields, arrays in pairings:
            typed: dict[str, Any] = {
                name: TypeAdapter(types[name]).validate_python(value) for name, value in fields.items()
            }
            facts["pairing"] = Pairing(**dict(typed, **arrays))
        return cls(**facts)


def reading_of(pair: Pair) -> str:
    """All that decides which pictures the meters see. Steps that differ in it must not mix their numbers."""
    return repr([__version__, *((track.recipe, track.whole_length, track.fps) for track in (pair.src, pair.pvs))])

"""What a round of measuring is told. A plan never changes: verifying a round gives the result, or a better plan."""

import dataclasses
from dataclasses import dataclass
from typing import IO, Any, get_type_hints

import numpy as np

from framegauge.comparable.opening import Findings
from framegauge.engine.part_files import read_records, write_record
from framegauge.measure.pairing import Pairing
from framegauge.video.tracks.track import Observed


@dataclass(frozen=True)
class Plan:
    findings: Findings
    """How the pictures are cropped and converted."""
    observed: tuple[Observed, Observed] = (Observed(), Observed())
    """Of the SRC and the PVS, in the rounds so far."""
    src_clip: tuple[int, int] | None = None
    """The SRC frames that a stretch of the PVS shows, once the pictures have been searched for them."""
    pairing: Pairing | None = None
    """None until the aligner has decided. Such a round gathers its evidence, and measures the likely pairs."""
    cuts: tuple[int, ...] = ()
    """The SRC frames that start a shot. They are found together with the pairing."""
    lacking: float = 1.0
    """The share of the frames that are still to be measured, by the metrics that can be split."""
    parts: int = 1
    """Among how many workers a round is shared."""

    def write(self, file: IO[bytes]) -> None:
        write_record(file, vars(self) | {"pairing": None}, {})
        if self.pairing is not None:
            fields = {field.name: getattr(self.pairing, field.name) for field in dataclasses.fields(Pairing)}
            arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
            write_record(file, {name: value for name, value in fields.items() if name not in arrays}, arrays)

    @classmethod
    def read(cls, file: IO[bytes]) -> "Plan":
        (facts, _), *pairings = read_records(file)
        del facts["pairing"]
        pairing = next((Pairing(**dict(_typed(Pairing, fields), **arrays)) for fields, arrays in pairings), None)
        return cls(**_typed(cls, facts), pairing=pairing)


def _typed(owner: type, fields: dict[str, Any]) -> dict[str, Any]:
    from pydantic import TypeAdapter  # slow to import, and only a split job reads plans

    types = get_type_hints(owner)
    return {name: TypeAdapter(types[name]).validate_python(value) for name, value in fields.items()}

"""The files that the steps of a split comparison hand on: records of JSON and arrays, which can be streamed.

They last only as long as their job, so this is no stored format.
"""

import json
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from framegauge_gpu import Array


def write_record(file: IO[bytes], facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
    layouts = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    file.write(json.dumps([facts, layouts], default=_plain).encode() + b"\n")
    file.writelines(array.tobytes() for array in arrays.values())


def read_records(file: IO[bytes]) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    while line := file.readline():
        facts, layouts = json.loads(line)
        yield facts, {name: _read_array(file, np.dtype(dtype), shape) for name, (dtype, shape) in layouts.items()}


def _read_array(file: IO[bytes], dtype: np.dtype[Any], shape: list[int]) -> Array:
    return np.frombuffer(bytearray(file.read(dtype.itemsize * int(np.prod(shape)))), dtype).reshape(shape)


def _plain(value: object) -> object:
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value.item() if isinstance(value, np.generic) else vars(value)

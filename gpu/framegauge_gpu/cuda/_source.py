"""The text of the .cu files, and the kernels that each one holds."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent
# No fused multiply-add, so that a value at a threshold falls on the same side of it as in the definition.
OPTIONS = ("--std=c++17", "--fmad=false")

_C_TYPES = {"uint8": "unsigned char", "uint16": "unsigned short", "int16": "short", "float32": "float"}
_NUMPY_TYPES = {"int": "int32", "float": "float32", "double": "float64"}  # common.cuh names the rest as NumPy does
# The name of a kernel's template parameter says which types it is compiled for.
_INSTANCES = {
    "Sample": ("uint8", "uint16"),
    "Coarse": ("uint16",),
    "NewSample": ("uint8", "uint16"),
    "SampleOrFloat": ("uint8", "uint16", "float32"),
    "Short": ("int16", "uint16"),
}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_KERNEL = re.compile(
    r"^(?:template <([^>]+)>\n)?__global__ void (?:__launch_bounds__\(.*\)\n)?(\w+)\(([^)]*)\)", re.MULTILINE
)
_PARAMETER = re.compile(r"(\w+)(\*?) \w+(?:,|$)")


class Instance(NamedTuple):
    """A kernel, or a template for one of its types."""

    name: str
    expression: str
    """As C++ names it."""
    parameters: tuple[str, ...]
    """NumPy's name for each one's type, with a star for an array."""


def source_of(file_name: str) -> str:
    """With its headers pasted in: CuPy's cache of compiled kernels would not notice a change in a header."""
    text = (FOLDER / file_name).read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: source_of(match[1]), text)


def instances(source: str) -> list[Instance]:
    found = []
    for template, name, listed in _KERNEL.findall(source):
        variables = re.findall(r"typename (\w+)", template)
        for dtypes in itertools.product(*(_INSTANCES[variable] for variable in variables)):
            types = _NUMPY_TYPES | dict(zip(variables, dtypes, strict=True))
            parameters = tuple(types.get(declared, declared) + star for declared, star in _PARAMETER.findall(listed))
            expression = f"{name}<{', '.join(_C_TYPES[dtype] for dtype in dtypes)}>" if template else name
            if not _narrows(types):
                found.append(Instance(name, expression, parameters))
    return found


def _narrows(types: dict[str, str]) -> bool:
    """No kernel makes new samples of fewer bits than the old."""
    return (types.get("Sample"), types.get("NewSample")) == ("uint16", "uint8")


def kernel_names(source: str) -> list[str]:
    return [instance.expression for instance in instances(source)]

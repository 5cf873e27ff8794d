"""The text of the .cu files, and the kernels that each one holds."""

import re
from pathlib import Path

FOLDER = Path(__file__).parent
# No fused multiply-add, so that a value at a threshold falls on the same side of it as in the definition.
OPTIONS = ("--std=c++17", "--fmad=false")
C_TYPES = {"uint8": "unsigned char", "uint16": "unsigned short", "float32": "float"}
# The name of a kernel's template parameter says which types it is compiled for.
_INSTANCES = {"Sample": ("uint8", "uint16"), "SampleOrFloat": ("uint8", "uint16", "float32")}

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_KERNEL = re.compile(r"^(?:template <typename (\w+)>\n)?__global__ void (\w+)\(", re.MULTILINE)


def source_of(file_name: str) -> str:
    """With its headers pasted in: CuPy's cache of compiled kernels would not notice a change in a header."""
    text = (FOLDER / file_name).read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: source_of(match[1]), text)


def kernel_names(source: str) -> list[str]:
    """Each kernel as C++ names it. A template counts once for each of its types."""
    names: list[str] = []
    for parameter, name in _KERNEL.findall(source):
        names += [f"{name}<{C_TYPES[dtype]}>" for dtype in _INSTANCES[parameter]] if parameter else [name]
    return names

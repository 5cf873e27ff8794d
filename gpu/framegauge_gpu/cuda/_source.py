"""The text of the .cu files, and the kernels that each one holds."""

import re
from pathlib import Path

FOLDER = Path(__file__).parent
# No fused multiply-add, so that a value at a threshold falls on the same side of it as in the definition.
OPTIONS = ("--std=c++17", "--fmad=false")
SAMPLE_TYPES = {"uint8": "unsigned char", "uint16": "unsigned short"}

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_KERNEL = re.compile(r"^(template <typename Sample>\n)?__global__ void (\w+)\(", re.MULTILINE)


def source_of(file_name: str) -> str:
    """With its headers pasted in: CuPy's cache of compiled kernels would not notice a change in a header."""
    text = (FOLDER / file_name).read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda match: source_of(match[1]), text)


def kernel_names(source: str) -> list[str]:
    """Each kernel as C++ names it. A template over `Sample` counts once for 8 bits and once for deeper samples."""
    names: list[str] = []
    for templated, name in _KERNEL.findall(source):
        names += [f"{name}<{sample}>" for sample in SAMPLE_TYPES.values()] if templated else [name]
    return names

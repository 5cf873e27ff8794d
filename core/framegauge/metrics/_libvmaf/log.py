"""Reads libvmaf's log, the only place where it lists what it has measured."""

import array
from collections import defaultdict
from typing import IO
from xml.parsers import expat

import numpy as np

from framegauge.errors import FramegaugeError
from framegauge_gpu import Array


def read_log(log_file: IO[bytes]) -> dict[str, Array]:
    """Each per-frame number, by name. Streams the XML, since a long video's tree would take hundreds of megabytes."""
    columns: dict[str, array.array[float]] = defaultdict(lambda: array.array("d"))

    def take(tag: str, attributes: dict[str, str]) -> None:
        if tag == "frame":
            frame = int(attributes.pop("frameNum"))
            for name, text in attributes.items():
                columns[name].extend([np.nan] * (frame - len(columns[name])) + [float(text)])

    parser = expat.ParserCreate()
    parser.StartElementHandler = take
    log_file.seek(0)
    try:
        parser.ParseFile(log_file)
    except expat.ExpatError as error:
        raise FramegaugeError("libvmaf's log was cut short; is the temporary folder full?") from error
    frames = max(map(len, columns.values()), default=0)
    return {name: np.append(column, [np.nan] * (frames - len(column))) for name, column in columns.items()}

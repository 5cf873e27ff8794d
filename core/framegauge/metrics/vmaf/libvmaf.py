"""Drives FFmpeg's libvmaf filter, which gives its numbers only in a log that it writes as it is destroyed."""

import array
import gc
import os
import tempfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import IO
from xml.parsers import expat

import av
import av.filter
import av.logging
import numpy as np

from framegauge.errors import FramegaugeError, NotApplicableError
from framegauge.video.frames import Frame, Layout
from framegauge.video.pixels import planar_name, plane_arrays
from framegauge_gpu import Array

AV_LOG_QUIET = -8
TICK = Fraction(1, 25)
PVS_INPUT, SRC_INPUT = 0, 1


@dataclass(frozen=True)
class Log:
    version: str
    traces: dict[str, Array]
    """Each per-frame number, under libvmaf's name for it."""


class Libvmaf:
    """One run of the filter. It holds threads and a file from the first `feed` until `finish` or `close`."""

    def __init__(self, model: str, layout: Layout, threads: int) -> None:
        self._graph: av.filter.Graph | None = None
        self._log_file: IO[bytes] | None = None
        self._model = model
        self._layout = layout
        self._pix_fmt = planar_name(layout.depth, layout.chroma_step)
        self._threads = threads
        self._fed = 0
        self._gave_up = False
        if "libvmaf" not in av.filter.filters_available:
            raise NotApplicableError("this PyAV was built without libvmaf; its binary wheel has it")

    def feed(self, src: Frame, pvs: Frame) -> None:
        """Waits while libvmaf's threads are busy, so frames never pile up."""
        if self._gave_up:
            return
        if self._graph is None:
            self._graph = self._start()
        self._graph.vpush(self._picture(pvs), PVS_INPUT)
        self._graph.vpush(self._picture(src), SRC_INPUT)
        self._fed += 1
        try:
            self._graph.vpull()
        except av.BlockingIOError:
            pass
        except av.ArgumentError:  # On threads of its own it says nothing, and leaves the log empty.
            self._gave_up = True

    def finish(self) -> Log | None:
        """None where libvmaf gave up, as it does on sizes past its limits."""
        if self._gave_up:
            self.close()
            return None
        assert self._graph is not None and self._log_file is not None
        self._graph.vpush(None)
        with suppress(av.EOFError):
            while True:
                self._graph.vpull()
        self._destroy_graph()
        with self._log_file as log_file:
            return read_log(log_file) if os.fstat(log_file.fileno()).st_size else None

    def close(self) -> None:
        self._destroy_graph()
        if self._log_file is not None:
            self._log_file.close()

    def __del__(self) -> None:
        self.close()

    def _start(self) -> av.filter.Graph:
        # A file with no name leaves nothing after a crash, and its path has nothing for FFmpeg to unescape.
        self._log_file = tempfile.TemporaryFile(prefix="framegauge-")  # noqa: SIM115
        # libvmaf prints for itself at libav's level, which PyAV's own logging does not use.
        av.logging.set_libav_level(AV_LOG_QUIET)
        graph = av.filter.Graph()
        graph.threads = 1
        layout = self._layout
        inputs = [
            graph.add_buffer(width=layout.width, height=layout.height, format=self._pix_fmt, time_base=TICK)
            for _ in (PVS_INPUT, SRC_INPUT)
        ]
        vmaf = graph.add(
            "libvmaf",
            model=f"version={self._model}",
            log_path=f"/dev/fd/{self._log_file.fileno()}",
            log_fmt="xml",
            n_threads=str(self._threads if self._threads > 1 else 0),  # with 0 it works on the caller's thread
        )
        for index, source in enumerate(inputs):
            source.link_to(vmaf, 0, index)
        vmaf.link_to(graph.add("buffersink"))
        graph.configure()
        return graph

    def _picture(self, frame: Frame) -> av.VideoFrame:
        picture = av.VideoFrame(self._layout.width, self._layout.height, self._pix_fmt)
        for target, plane in zip(plane_arrays(picture, self._layout.depth), frame, strict=True):
            target[:] = plane
        picture.pts, picture.time_base = self._fed, TICK
        return picture

    def _destroy_graph(self) -> None:
        """PyAV has no call for this, and its graph and filters refer to each other. So empty the graph's registers."""
        for held in gc.get_referents(self._graph):
            if isinstance(held, dict | list):
                held.clear()
        self._graph = None


def read_log(log_file: IO[bytes]) -> Log:
    """Streams the XML, since a long video's log would take hundreds of megabytes as a tree."""
    columns: dict[str, array.array[float]] = defaultdict(lambda: array.array("d"))
    heading: dict[str, str] = {}

    def take(tag: str, attributes: dict[str, str]) -> None:
        if tag == "VMAF":
            heading.update(attributes)
        elif tag == "frame":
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
    traces = {name: np.append(column, [np.nan] * (frames - len(column))) for name, column in columns.items()}
    return Log(heading["version"], traces)

"""One pass of libvmaf over a pair's frames, with a model, extractors of its own, or both."""

import ctypes
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import byref, c_double

import numpy as np

from framegauge.metrics._libvmaf.library import (
    NO_SIMD,
    Configuration,
    Handle,
    LibvmafError,
    Picture,
    check,
    library,
    load_model,
)
from framegauge.metrics._libvmaf.log import read_log
from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array

MODEL = "model"
"""Stands among the extractors for a model's own. Its one option is `version`."""
PIX_FMTS = {(2, 2): 1, (2, 1): 2, (1, 1): 3}
XML = 1
WIDEST_WITH_FAULT = 544


def simd_is_right(width: int) -> bool:
    """Whether libvmaf 3.2's AVX2 and AVX-512 ADM agree with its plain C, which follows the definition.

    They don't where a wavelet band of scale 1, 2 or 3 has 4n + 1 columns, unless the picture is so wide that the
    margin which ADM leaves out covers the fault. This was found by trying every width.
    """
    return width > WIDEST_WITH_FAULT or all(-(-width // reduction) % 4 != 1 for reduction in (4, 8, 16))


class Run:
    """It holds threads and memory from the first `feed` until `finish` or `close`."""

    def __init__(self, layout: Layout, threads: int) -> None:
        self._held = ExitStack()
        self.layout = layout
        self.extractors: dict[str, Mapping[str, str]] = {}
        """The options of each, by libvmaf's name for it. Filled in before the first `feed`."""
        self.fed = 0
        self.traces: dict[str, Array] = {}
        """The log of the last `finish`. Empty where libvmaf gave up, as it does on sizes past its limits."""
        self._threads = threads
        self._lib = library()
        self._context = Handle()
        self._model: Handle | None = None
        self._gave_up = False

    def feed(self, src: Frame, pvs: Frame) -> None:
        """Waits while libvmaf's threads are busy, so frames never pile up."""
        if not self.fed:
            self._start()
        if not self._gave_up:
            pictures = self._picture(src), self._picture(pvs)
            if self._lib.vmaf_read_pictures(self._context, *pictures, self.fed):
                self._gave_up = True
                for picture in pictures:
                    self._lib.vmaf_picture_unref(picture)
        self.fed += 1

    def finish(self) -> None:
        """On threads of its own, libvmaf may give up in silence and leave frames out of the log."""
        frames, self.fed, self.traces = self.fed, 0, {}
        with self._held:
            if self._gave_up or self._lib.vmaf_read_pictures(self._context, None, None, 0) or not self._predict(frames):
                return
            # A file with no name leaves nothing after a crash.
            with tempfile.TemporaryFile(prefix="framegauge-") as file:
                if self._lib.vmaf_write_output(self._context, f"/dev/fd/{file.fileno()}".encode(), XML):
                    raise LibvmafError("libvmaf could not write its log to the temporary folder")
                self.traces = read_log(file)

    def close(self) -> None:
        self._held.close()

    def __del__(self) -> None:
        self.close()

    def _start(self) -> None:
        simd = MODEL not in self.extractors or simd_is_right(self.layout.width)
        lib = self._lib = library(simd=simd)
        if MODEL in self.extractors:
            self._model = load_model(lib, self.extractors[MODEL]["version"])
            self._held.callback(lib.vmaf_model_destroy, self._model)
        threads = self._threads if self._threads > 1 else 0  # with 0 it works on the caller's thread
        check(
            lib.vmaf_init(byref(self._context), Configuration(n_threads=threads, cpumask=0 if simd else NO_SIMD)),
            "start",
        )
        self._held.callback(lib.vmaf_close, self._context)
        for name, options in self.extractors.items():
            if name == MODEL:
                check(lib.vmaf_use_features_from_model(self._context, self._model), "use its model")
                continue
            dictionary = Handle()
            for key, value in options.items():
                check(lib.vmaf_feature_dictionary_set(byref(dictionary), key.encode(), value.encode()), f"take {key}")
            check(lib.vmaf_use_feature(self._context, name.encode(), dictionary), f"use {name}")

    def _picture(self, frame: Frame) -> Picture:
        layout, picture = self.layout, Picture()
        # libvmaf rounds the chroma's size down, and then its CIEDE2000 reads past it. So the planes get spare rows.
        shape = PIX_FMTS[layout.chroma_step], layout.depth, layout.width, layout.height + 2
        check(self._lib.vmaf_picture_alloc(picture, *shape), "get memory for a picture")
        for index, plane in enumerate(frame):
            picture.h[index] = layout.height // layout.plane_step(index)[1]
            rows, columns, stride = len(plane), picture.w[index], picture.stride[index]
            memory = (ctypes.c_char * (rows * stride)).from_address(picture.data[index])
            np.ndarray((rows, columns), plane.dtype, memory, 0, (stride, plane.itemsize))[:] = plane[:, :columns]
        return picture

    def _predict(self, frames: int) -> bool:
        """Puts the model's scores in the log."""
        score, scored = c_double(), range(frames if self._model else 0)
        return not any(self._lib.vmaf_score_at_index(self._context, self._model, score, frame) for frame in scored)

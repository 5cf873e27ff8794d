"""One pass of libvmaf over a pair's frames, for one model."""

import ctypes
import locale
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from functools import partial

import numpy as np

from framegauge.metrics.vmaf.bindings.library import (
    NO_SIMD,
    Configuration,
    Handle,
    LibvmafError,
    Picture,
    c_locale,
    check,
    each_frame,
    library,
    start,
)
from framegauge.video.frames import Frame, Layout
from framegauge_gpu import Array

MODEL = "vmaf"
"""The name of the model's own score among the traces."""
PIX_FMTS = {(2, 2): 1, (2, 1): 2, (1, 1): 3}
WIDEST_WITH_FAULT = 544


def simd_is_right(width: int) -> bool:
    """Whether libvmaf 3.2's AVX2 and AVX-512 ADM agree with its plain C, which follows the definition.

    They don't where a wavelet band of scale 1, 2 or 3 has 4n + 1 columns, unless the picture is so wide that the
    margin which ADM leaves out covers the fault. This was found by trying every width.
    """
    return width > WIDEST_WITH_FAULT or all(-(-width // reduction) % 4 != 1 for reduction in (4, 8, 16))


def _as_logged(numbers: Array) -> Array:
    """libvmaf's log has six decimals, unless they would all be 0."""
    return np.where(abs(np.modf(numbers)[0]) < 1e-6, numbers, numbers.round(6))


class Run:
    """It holds threads and memory from the first `feed` until `finish` or `close`.

    `model` is as `start` takes it. `features` has the name in libvmaf of each trace to give, and `cambi` more options
    for that extractor.
    """

    def __init__(
        self, layout: Layout, threads: int, model: str | bytes, features: Mapping[str, str], **cambi: int
    ) -> None:
        self._held = ExitStack()
        self.layout = layout
        self.fed = 0
        self.traces: dict[str, Array] = {}
        """Of the last `finish`. Empty where libvmaf gave up, as at a size past its limits."""
        self._source, self._features, self._cambi = model, features, cambi
        self._threads = threads
        self._lib = library()
        self._gave_up = False

    def feed(self, src: Frame, pvs: Frame) -> None:
        """Waits while libvmaf's threads are busy, so frames never pile up."""
        if not self.fed:
            # libvmaf's own threads would put the process's decimal mark in the names of a model's features.
            threaded = self._threads > 1 and locale.localeconv()["decimal_point"] == "."
            self._start(self._threads if threaded else 0)  # with 0 it works on the caller's thread
        if not self._gave_up:
            pictures = self._picture(src), self._picture(pvs)
            with c_locale():
                self._gave_up = bool(self._lib.vmaf_read_pictures(self._context, *pictures, self.fed))
            for picture in pictures if self._gave_up else ():
                self._lib.vmaf_picture_unref(picture)
        self.fed += 1

    @c_locale()
    def finish(self) -> None:
        """On threads of its own, libvmaf may give up in silence and leave frames without a number."""
        lib, frames, self.fed, self.traces = self._lib, self.fed, 0, {}
        with self._held:
            if self._gave_up or lib.vmaf_read_pictures(self._context, None, None, 0):
                return
            readers = {MODEL: partial(lib.vmaf_score_at_index, self._context, self._model)}
            for trace, feature in self._features.items():
                readers[trace] = partial(lib.vmaf_feature_score_at_index, self._context, feature.encode())
            with suppress(LibvmafError):
                self.traces = {
                    trace: _as_logged(each_frame(read, frames, f"give {trace}")) for trace, read in readers.items()
                }

    def close(self) -> None:
        self._held.close()

    def __del__(self) -> None:
        self.close()

    @c_locale()
    def _start(self, threads: int) -> None:
        simd = simd_is_right(self.layout.width)
        lib = self._lib = library(simd=simd)
        settings = Configuration(n_threads=threads, cpumask=0 if simd else NO_SIMD)
        self._context, self._model = start(lib, self._source, settings, self._held)
        if self._cambi:
            dictionary = Handle()
            for key, value in self._cambi.items():
                check(lib.vmaf_feature_dictionary_set(dictionary, key.encode(), str(value).encode()), f"take {key}")
            check(lib.vmaf_model_feature_overload(self._model, b"cambi", dictionary), "take the options")
        check(lib.vmaf_use_features_from_model(self._context, self._model), "use the model's features")

    def _picture(self, frame: Frame) -> Picture:
        layout, picture = self.layout, Picture()
        # libvmaf rounds the chroma's size down, and then its CIEDE2000, which a model may take, reads past it.
        # So the planes get spare rows.
        shape = PIX_FMTS[layout.chroma_step], layout.depth, layout.width, layout.height + 2
        check(self._lib.vmaf_picture_alloc(picture, *shape), "get memory for a picture")
        for index, plane in enumerate(frame):
            picture.h[index] = layout.height // layout.plane_step(index)[1]
            rows, columns, stride = len(plane), picture.w[index], picture.stride[index]
            memory = (ctypes.c_char * (rows * stride)).from_address(picture.data[index])
            np.ndarray((rows, columns), plane.dtype, memory, 0, (stride, plane.itemsize))[:] = plane[:, :columns]
        return picture

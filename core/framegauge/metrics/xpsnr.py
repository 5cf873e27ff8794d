"""Fraunhofer HHI's extended perceptually weighted PSNR, by FFmpeg's filter."""

import dataclasses
from fractions import Fraction

import av
import av.filter
import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.decibels import PSNR_CAP
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.video.frames import Frame
from framegauge.video.pixels import planar_name
from framegauge_gpu import Array

PLANES = {"y": "y", "cb": "u", "cr": "v"}
"""With FFmpeg's names for them."""
SRC_INPUT, PVS_INPUT = 0, 1  # the other way round from FFmpeg's libvmaf filter
HALVED_ABOVE = 2048 * 1152
"""Pixels. The filter then takes activity from 2×2 blocks, and an odd side makes it write outside its buffers."""


class XpsnrMeter(RowMeter):
    """The filter keeps the SRC's last two frames, so all the work starts from `collect`."""

    history = 2

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if "xpsnr" not in av.filter.filters_available:
            raise NotApplicableError("this PyAV was built without FFmpeg's xpsnr filter; its binary wheel has it")
        layout = context.layout
        if layout.width * layout.height > HALVED_ABOVE:
            layout = dataclasses.replace(layout, width=layout.width // 2 * 2, height=layout.height // 2 * 2)
        self._layout, self._pix_fmt = layout, planar_name(layout.depth, layout.chroma_step)
        # The filter takes motion from three frames at 32 fps or more, and from two otherwise.
        self._rate = max(1, int(round(context.pvs_fps, 3)))
        self._raw = av.CodecContext.create("rawvideo", "r")
        self._raw.width, self._raw.height, self._raw.pix_fmt = layout.width, layout.height, self._pix_fmt
        self._graph = self._filter_graph()

    def measure(self, batch: Batch) -> Measured:
        return {}

    def collect(self, batch: Batch, measured: Measured) -> None:
        for row, (src, pvs) in enumerate(zip(batch.src.frames, batch.pvs.frames, strict=True), batch.first):
            self._graph.vpush(self._picture(src, row), SRC_INPUT)
            self._graph.vpush(self._picture(pvs, row), PVS_INPUT)
            tags = self._graph.vpull().metadata
            decibels = [float(tags[f"lavfi.xpsnr.xpsnr.{name}"]) for name in PLANES.values()]
            self.keep([row], {"decibels": np.array([decibels])})

    def finish(self) -> Outcome:
        layout, values, traces = self._layout, {}, {}
        for index, plane in enumerate(PLANES):
            decibels = self.columns["decibels"][:, index]
            rows, columns = layout.plane_shape(index)
            values[plane] = min(_pooled(decibels, rows * columns * layout.peak**2), PSNR_CAP)
            traces[plane] = np.minimum(decibels, PSNR_CAP)
        notes = [f"FFmpeg {av.ffmpeg_version_info}"]
        if layout != self.context.layout:
            notes.append(f"Measured on {layout.width}x{layout.height}, since FFmpeg needs even sides at this size.")
        return Outcome(values["y"], values | {"min_plane": min(values.values())}, traces, notes=notes)

    def _filter_graph(self) -> av.filter.Graph:
        layout, graph = self._layout, av.filter.Graph()
        graph.threads = 1
        xpsnr = graph.add("xpsnr")
        for index in (SRC_INPUT, PVS_INPUT):
            source = graph.add(
                "buffer",
                video_size=f"{layout.width}x{layout.height}",
                pix_fmt=self._pix_fmt,
                time_base=f"1/{self._rate}",
                frame_rate=str(self._rate),
            )
            source.link_to(xpsnr, 0, index)
        xpsnr.link_to(graph.add("buffersink"))
        graph.configure()
        return graph

    def _picture(self, frame: Frame, row: int) -> av.VideoFrame:
        """With no padding between rows, which above 8 bits the filter of FFmpeg 8 would take for samples."""
        shapes = map(self._layout.plane_shape, range(len(frame)))
        planes = [plane[:rows, :columns].tobytes() for plane, (rows, columns) in zip(frame, shapes, strict=True)]
        (picture,) = self._raw.decode(av.Packet(b"".join(planes)))
        picture.pts, picture.time_base = row, Fraction(1, self._rate)
        return picture


def _pooled(decibels: Array, peak_energy: int) -> float:
    """FFmpeg's average: of the root of each frame's weighted error, or of the decibels where that is under 1."""
    root_error = np.mean(10 ** (-decibels / 20))
    return float(-20 * np.log10(root_error) if root_error**2 * peak_energy >= 1 else decibels.mean())


METRIC = Metric(
    name="xpsnr",
    summary="PSNR with each block weighted by the SRC's detail and motion, by FFmpeg",
    unit="dB",
    range=(None, PSNR_CAP),
    higher_is_better=True,
    pooling=lambda decibels: -20 * np.log10(np.mean(10 ** (-decibels / 20))),
    meter=lambda context, options: XpsnrMeter(context),
    host_frames=True,
    values={
        "y": "Luma XPSNR, averaged as FFmpeg does (the score)",
        "cb": "The same for Cb",
        "cr": "The same for Cr",
        "min_plane": "The lowest of the three",
    },
    traces={"y": "Luma XPSNR", "cb": "Cb XPSNR", "cr": "Cr XPSNR"},
)

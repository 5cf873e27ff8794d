"""From a pair's result to its row."""

import dataclasses

from framegauge.batch.summary import Measurement, Row
from framegauge.codecs.bitrate import Coding, scored_frames
from framegauge.fitted.settings import settings_text
from framegauge.result import Result
from framegauge.video.pixels import PixelFormat


def measurement_of(result: Result, coding: Coding) -> Measurement:
    src, pvs = result.src, result.pvs
    pixels = src.width * src.height
    source_bits = _bits_per_pixel(PixelFormat.named(src.pix_fmt))
    # Frames that the PVS leaves out are part of its compression.
    source_frames = coding.seconds * src.fps if coding.seconds else 1
    per_pixel = 8 * coding.bytes / (pixels * source_frames) if coding.bytes else None
    return Measurement(
        width=pvs.width,
        height=pvs.height,
        frames=scored_frames(result)[1],
        bytes=coding.bytes,
        bitrate_kbps=8 * coding.bytes / coding.seconds / 1000 if coding.bytes and coding.seconds else None,
        source_kbps=source_bits * pixels * src.fps / 1000 if src.frames > 1 or coding.seconds else None,
        bits_per_pixel=per_pixel,
        compression_ratio=source_bits / per_pixel if per_pixel else None,
        encode_seconds=coding.encode_seconds,
        encoder_version=coding.encoder_version,
        encoder_command=coding.encoder_command,
        coverage=result.alignment.coverage,
        picture_coverage=result.alignment.picture_coverage,
        rate_coverage=result.alignment.rate_coverage,
        area=result.alignment.area,
        lower_rate=result.alignment.lower_rate,
        ignored=result.alignment.ignored,
        ignored_share=result.alignment.ignored_share,
        scores=result.scores,
        values={name: metric.values for name, metric in result.metrics.items()},
        settings={name: text for name, metric in result.metrics.items() if (text := settings_text(metric))},
        conditions={
            "source": f"{src.width}x{src.height} {src.pix_fmt}, {src.frames} frames at {src.fps:.5g} fps",
            "align": result.alignment.mode,
        },
        warnings=[*coding.warnings, *result.warnings],
    )


def finished_row(planned: Row, measured: Measurement) -> Row:
    """A bit rate that the manifest states stands, since its PVS may be a decoder's output."""
    row = dataclasses.replace(planned, state="finished", **vars(measured))
    if (stated := planned.bitrate_kbps) is None:
        return row
    ratio = measured.source_kbps / stated if measured.source_kbps else None
    return dataclasses.replace(row, bitrate_kbps=stated, compression_ratio=ratio, bytes=None, bits_per_pixel=None)


def _bits_per_pixel(pixels: PixelFormat) -> float:
    step_x, step_y = pixels.chroma_step
    return pixels.depth * (1 if pixels.grey else 1 + 2 / (step_x * step_y))

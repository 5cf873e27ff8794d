"""The rates of PVS that were measured on this machine."""

import dataclasses

from framegauge.batch.rows import measurement_of
from framegauge.codecs.bitrate import measure_coding
from framegauge.engine.request import Request
from framegauge.report.ranking import Encode, Rates
from framegauge.video.inputs import Input


def with_rates(encode: Encode, pvs: Input, request: Request) -> Encode:
    coding = measure_coding(pvs, encode.result, request.limits, request.max_frames)
    measured = measurement_of(encode.result, coding)
    return dataclasses.replace(encode, rates=Rates(measured.bitrate_kbps, measured.bits_per_pixel))

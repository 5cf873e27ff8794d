import os
import sys
from fractions import Fraction
from pathlib import Path

import av
import pytest

from framegauge.codecs.encoders import find_encoder
from framegauge.codecs.libav import _open


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_svt_av1_leaves_no_thread_at_real_time_priority():
    policy, context = os.sched_getscheduler(0), av.CodecContext.create("libsvtav1", "w")
    context.width, context.height, context.pix_fmt, context.framerate = 64, 64, "yuv420p", Fraction(25)
    _open(context, find_encoder("libsvtav1", listed_only=True), {})
    threads = [int(path.name) for path in Path("/proc/self/task").iterdir()]
    assert len(threads) > 1
    assert {os.sched_getscheduler(thread) for thread in threads} == {policy}

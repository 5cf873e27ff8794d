import platform
import subprocess
import sys

import pytest

from tests.support.clips import CARPHONE

# A fresh process, whose heap is in order: 1,000 holes of 100 kB, each held in place by a small block after it.
MEGABYTES_RETURNED_BY_A_PASS = """
import os, sys
import framegauge
from framegauge.measure import heap

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6

def compare():
    framegauge.compare(sys.argv[1], sys.argv[1], metrics=["psnr"], align="none", backend="numpy")

compare()
pins = [(b"a" * size, b"b" * (size // 10)) for size in [100_000] * 1000]
pins = [small for _, small in pins]
before = resident()
heap.SECONDS_BETWEEN_TRIMS, heap.BYTES_BETWEEN_TRIMS = map(float, sys.argv[2:])
compare()
print(before - resident())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is trimmed")
@pytest.mark.parametrize("limits", [("0", "inf"), ("inf", "50e6")], ids=["in time", "after so many bytes"])
def test_a_pass_gives_the_holes_in_the_heap_back_to_the_system(limits):
    printed = subprocess.check_output([sys.executable, "-c", MEGABYTES_RETURNED_BY_A_PASS, CARPHONE, *limits])
    assert float(printed) > 70

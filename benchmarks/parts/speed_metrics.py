"""The speed benchmark's row for every metric: through the command, the library and the service, and in FFmpeg.

The command is a whole process. The library's call and the service's job come after a first one, so they leave out
what a process does once. The service is a real one on loopback, with one worker, and already has the files.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import framegauge
from benchmarks.parts.speed_clips import PVS_CRFS, SRC_CRF, Shape, clip_file, pattern_file
from benchmarks.parts.speed_costs import FRAMEGAUGE, V1_FILTER, baseline, cost_of
from framegauge.registry import metric_name, metric_names
from framegauge.text import columns
from tests.support.services.service import Service

SHAPES = {
    "vga": Shape("vga-short", 640, 480, "yuv420p", 120),
    "1080p": Shape("1080p-short", 1920, 1080, "yuv420p", 60),
}
WARMING_FRAMES = 2
PATTERNS = {"blur_ringing": "rings", "colour_bleed": "honeycomb"}
"""For the metrics that need flat regions."""
FORMS = {"delta_e_itp": ["delta_e_itp:transfer=pq"], "vmaf": ["vmaf", "vmaf:model=v1"]}
FILTERS = {
    "psnr": "psnr",
    "xpsnr": "xpsnr",
    "vmaf": "libvmaf",
    "vmaf:model=v1": V1_FILTER,
    "cambi": "libvmaf=model='':feature=name=cambi",
    "ciede2000": "libvmaf=model='':feature=name=ciede",
    "ms_ssim": "libvmaf=model='':feature=name=float_ms_ssim",
    "psnr_hvs": "libvmaf=model='':feature=name=psnr_hvs",
}
"""FFmpeg's way to the same numbers. Its SSIM filters use coarser windows or smaller pictures, so they are left out."""


def print_tables(clip: Path, folder: Path, shapes: Sequence[str], only: Sequence[str] | None) -> None:
    names = dict.fromkeys(["psnr", *(only or metric_names())])
    specs = [spec for name in names for spec in FORMS.get(name, [name])]
    with tempfile.TemporaryDirectory() as data, Service(data) as service, framegauge.Client(service.url) as client:
        for shape in (SHAPES[name] for name in shapes if name in SHAPES):
            times = {spec: _seconds(spec, *_files(spec, clip, folder, shape), client) for spec in specs}
            print(f"\n{shape.title}, in seconds\n{_table(times)}", flush=True)


def _files(spec: str, clip: Path, folder: Path, shape: Shape) -> tuple[Path, Path]:
    if pattern := PATTERNS.get(metric_name(spec)):
        return pattern_file(pattern, folder, shape), pattern_file(pattern, folder, shape, PVS_CRFS[0])
    return clip_file(clip, folder, shape, SRC_CRF), clip_file(clip, folder, shape, PVS_CRFS[0])


def _seconds(spec: str, src: Path, pvs: Path, client: framegauge.Client) -> dict[str, float]:
    def job(**options: int) -> None:
        client.wait(client.submit(src, pvs, metrics=spec, reuse=False, **options)["id"])

    times = {
        "library": _second_call(partial(framegauge.compare, src, pvs, metrics=spec)),
        "service": _second_call(job),
        "command": cost_of([*FRAMEGAUGE, "compare", src, pvs, "-m", spec]).seconds,
    }
    return times | ({"FFmpeg": cost_of(baseline(FILTERS[spec], src, pvs)).seconds} if spec in FILTERS else {})


def _second_call(call: Callable[..., object]) -> float:
    call(max_frames=WARMING_FRAMES)
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def _table(times: dict[str, dict[str, float]]) -> str:
    ways = ("command", "library", "service", "FFmpeg")
    rows = [["", *ways, "command ÷ FFmpeg", "library ÷ psnr's"]]
    for spec, own in times.items():
        numbers = [own.get(way) for way in ways]
        numbers += [own["command"] / own["FFmpeg"] if "FFmpeg" in own else None]
        numbers += [own["library"] / times["psnr"]["library"]]
        rows.append([spec, *("" if number is None else f"{number:.2f}" for number in numbers)])
    return columns(rows, right=range(1, len(rows[0])))

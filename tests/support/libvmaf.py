"""Pairs for the metrics that FFmpeg and libvmaf measure, and libvmaf run with none of framegauge's code."""

import json
import subprocess
import sys

from tests.support.clips import BIKES, read_planes, write_video

# FFmpeg reads both files, and the log is written as the process ends. SIMD is turned off, for its faulty ADM.
_ALONE = """
import av.filter, contextlib, ctypes, json, sys
graph = av.filter.Graph()
vmaf = graph.add("libvmaf", log_fmt="json", log_path="log.json", **json.loads(sys.argv[1]))
for index, name in enumerate(["pvs.nut", "src.nut"]):
    graph.add("movie", name).link_to(vmaf, 0, index)
vmaf.link_to(graph.add("buffersink"))
graph.configure()
ctypes.CDLL(av.filter.graph.__file__).vmaf_set_cpu_flags_mask(0)
with contextlib.suppress(av.EOFError):
    while True:
        graph.vpull()
"""


def libvmaf_alone(folder, **options):
    """The log of FFmpeg's libvmaf filter for the pair that `write_pair` wrote."""
    subprocess.run([sys.executable, "-c", _ALONE, json.dumps(options)], cwd=folder, check=True, capture_output=True)
    return json.loads((folder / "log.json").read_text())


def traces_of(log):
    return {name: [frame["metrics"][name] for frame in log["frames"]] for name in log["pooled_metrics"]}


def write_pair(folder, size, pix_fmt="yuv420p", frames=3, levels=20, **settings):
    src = read_planes(BIKES, frames, size, pix_fmt)
    step = int(src[0][0].max()) // levels
    pvs = [[plane // step * step for plane in frame] for frame in src]
    videos = {"src": src, "pvs": pvs}
    return [write_video(folder / f"{name}.nut", video, pix_fmt=pix_fmt, **settings) for name, video in videos.items()]

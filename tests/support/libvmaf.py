"""Pairs for the metrics that FFmpeg and libvmaf measure, and libvmaf run with none of framegauge's code."""

import json
import subprocess
import sys

from tests.support.banding import write_banded_pair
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


def write_damaged_pair(folder, size, pix_fmt="yuv420p", frames=2):
    """Banded, with damaged colour, and below the bands with coarser luma of more contrast."""
    src, pvs = write_banded_pair(folder, size, pix_fmt, frames)
    damaged = [[plane.copy() for plane in frame] for frame in read_planes(pvs, frames, pix_fmt=pix_fmt)]
    step = int(damaged[0][0].max()) // 20
    for luma, *_ in damaged:
        lower = luma[size[1] // 2 :]
        lower[:] = (lower // step * step * 1.1).clip(0, luma.max())
    return src, write_video(pvs, damaged, pix_fmt=pix_fmt)


def write_model(path, features, rho=-0.5):
    """A model file of two support vectors, over these features' names and options."""
    vectors = [
        f"{weight} " + " ".join(f"{index + 1}:{place}" for index in range(len(features)))
        for weight, place in ((0.75, 0.9), (-0.5, 0.1))
    ]
    header = ["svm_type nu_svr", "kernel_type rbf", "gamma 0.04", "nr_class 2", "total_sv 2", f"rho {rho}", "SV"]
    model = {
        "model_type": "LIBSVMNUSVR",
        "norm_type": "linear_rescale",
        "feature_names": [name for name, _ in features],
        "feature_opts_dicts": [options for _, options in features],
        "slopes": [0.0125] + [0.5] * len(features),
        "intercepts": [-0.25] + [0.125] * len(features),
        "model": "\n".join([*header, *vectors, ""]),
    }
    path.write_text(json.dumps({"param_dict": {}, "model_dict": model}))
    return path

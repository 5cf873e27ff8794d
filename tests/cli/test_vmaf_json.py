import gc
import json

import av
import pytest

from tests.support.cli import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED

FRAMES = 12


def libvmaf_log(path):
    with av.open(CARPHONE) as src, av.open(CARPHONE_DISTORTED) as pvs:
        graph = av.filter.Graph()
        inputs = [graph.add_buffer(container.streams.video[0]) for container in (pvs, src)]
        vmaf = graph.add("libvmaf", log_path=str(path), log_fmt="json", feature="name=psnr")
        for pad, buffer in enumerate(inputs):
            buffer.link_to(vmaf, 0, pad)
        sink = graph.add("buffersink")
        vmaf.link_to(sink)
        graph.configure()
        for buffer, container in zip(inputs, (pvs, src), strict=True):
            for _, frame in zip(range(FRAMES), container.decode(video=0), strict=False):
                buffer.push(frame)
            buffer.push(None)
        for _ in range(FRAMES):
            sink.pull()


def test_the_log_has_the_layout_and_the_numbers_of_libvmaf(tmp_path):
    libvmaf_log(tmp_path / "log.json")
    gc.collect()  # the filter writes its log when its graph is freed
    theirs = json.loads((tmp_path / "log.json").read_text())
    done = framegauge(
        "compare",
        CARPHONE,
        CARPHONE_DISTORTED,
        "-m",
        "vmaf:engine=libvmaf,psnr",
        "--format",
        "vmaf-json",
        "--max-frames",
        FRAMES,
    )
    ours = json.loads(done.stdout)
    assert (list(ours), ours["version"]) == (list(theirs), theirs["version"])
    assert ours["fps"] > 0
    assert [frame["frameNum"] for frame in ours["frames"]] == list(range(FRAMES))
    for our_frame, their_frame in zip(ours["frames"], theirs["frames"], strict=True):
        assert our_frame["metrics"] == pytest.approx(their_frame["metrics"], abs=2e-6)
    for name, pooled in theirs["pooled_metrics"].items():
        assert ours["pooled_metrics"][name] == pytest.approx(pooled, abs=2e-6)

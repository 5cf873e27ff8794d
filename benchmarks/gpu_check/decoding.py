"""Decoding alone: `python -m benchmarks.gpu_check.decoding BACKEND DECODERS FRAMES SRC PVS` prints pairs a second.

Each file gets DECODERS decoders at once, and each of those decodes the first FRAMES. Under `cupy` they are NVDEC's.
"""

import itertools
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import av

from framegauge.video.files.nvdec import Nvdec
from framegauge.video.pixels import PixelFormat
from framegauge_gpu import Backend, get_backend


def decode(backend: Backend, path: str, count: int) -> None:
    with av.open(path) as container:
        codec = container.streams.video[0].codec_context
        if backend.name == "cupy":
            nvdec = Nvdec(backend, (codec.width, codec.height), PixelFormat.named(codec.format.name))
            frames = nvdec.frames(container.demux(video=0), codec)
        else:
            codec.thread_type = "AUTO"
            frames = container.decode(video=0)
        with closing(frames):
            decoded = sum(1 for _ in itertools.islice(frames, count))
    if decoded != count:
        raise SystemExit(f"{path} gave {decoded} frames of {count}")


def pairs_a_second(backend: Backend, decoders: int, frames: int, paths: list[str]) -> float:
    began = time.perf_counter()
    with ThreadPoolExecutor(decoders * len(paths)) as threads:
        list(threads.map(lambda path: decode(backend, path, frames), paths * decoders))
    return decoders * frames / (time.perf_counter() - began)


if __name__ == "__main__":
    print(pairs_a_second(get_backend(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:]))

"""A codec that FFmpeg cannot read, as a program: `toy_codec.py encode|decode IN OUT [STEP]`.

It rounds every sample of an 8-bit 4:2:0 Y4M down to a multiple of STEP, and deflates the lot. Its decoder always
states 25 fps, as some do.
"""

import json
import re
import sys
import zlib
from pathlib import Path

PROGRAM = [sys.executable, "-S", __file__]
TOY = {
    "encode": [*PROGRAM, "encode", "{input}", "{output}", "{step}"],
    "decode": [*PROGRAM, "decode", "{input}", "{output}"],
    "extension": "toy",
}


def declare(path, **encoders):
    """Write a TOML file with a table for each encoder, and return its path."""

    def value(thing):
        if isinstance(thing, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in thing.items()) + "}"
        return json.dumps(thing, default=str)

    tables = [[f"[{name}]", *(f"{key} = {value(v)}" for key, v in table.items())] for name, table in encoders.items()]
    path.write_text("\n".join(line for table in tables for line in table))
    return path


def encode(video, step):
    header, _, frames = video.partition(b"\n")
    width, height = map(int, re.search(rb"W(\d+) H(\d+)", header).groups())
    size, levels = len(b"FRAME\n") + width * height * 3 // 2, bytes(n - n % int(step) for n in range(256))
    pictures = [frames[start + 6 : start + size].translate(levels) for start in range(0, len(frames), size)]
    return zlib.compress(b"FRAME\n".join([f"YUV4MPEG2 W{width} H{height} F25:1 C420jpeg\n".encode(), *pictures]))


if __name__ == "__main__":
    mode, source, target, *options = sys.argv[1:]
    Path(target).write_bytes((encode if mode == "encode" else zlib.decompress)(Path(source).read_bytes(), *options))

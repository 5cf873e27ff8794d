"""A long video's result, with random numbers, put where the service keeps that of a finished job."""

import json
import random

TRACES = {
    "psnr": ("y", "cb", "cr"),
    "ssim": ("y",),
    "vmaf": ("vmaf", "adm2", "motion2", "vif_scale0", "vif_scale1", "vif_scale2", "vif_scale3"),
    "pevq": ("dmos", "luma", "chroma", "omitted", "introduced"),
}
PERIOD = 9973


def write_long_result(path, frames, traces=TRACES, seed=1):
    """Lengthens the result at `path`. Each trace repeats after `PERIOD` frames, which is quick to write."""
    result, chance = json.loads(path.read_text()), random.Random(seed)
    metric = next(iter(result["metrics"].values()))
    result["src"]["frames"] = result["pvs"]["frames"] = frames
    result["alignment"]["src_frame"] = list(range(frames))
    result["traces"] = {name: (own * (frames // len(own) + 1))[:frames] for name, own in result["traces"].items()}
    result["metrics"] = {name: metric | {"traces": dict.fromkeys(own, "TRACE")} for name, own in traces.items()}
    first, *pieces = json.dumps(result).split('"TRACE"')
    with path.open("w") as file:
        file.write(first)
        for piece in pieces:
            numbers = [repr(100 * chance.random()) for _ in range(PERIOD)]
            file.write(f"[{', '.join((numbers * (frames // PERIOD + 1))[:frames])}]{piece}")

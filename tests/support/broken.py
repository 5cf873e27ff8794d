"""Encodes that score well on what they show, and leave something out."""

from fractions import Fraction

from tests.inputs.case import cropped, padded
from tests.support.clips import carphone, write_video

FPS, FRAMES = 25, 24
CRFS = (22, 28, 34)

# What is done to the frames, and to their rate.
KINDS = {
    "whole": (lambda frames: frames, 1),
    "masked": (lambda frames: padded(cropped(frames, 0, 36, 176, 72), 0, 36, 0, 36), 1),
    "cropped": (lambda frames: cropped(frames, 32, 0, 112, 144), 1),
    "left": (lambda frames: cropped(frames, 0, 0, 112, 144), 1),
    "slow": (lambda frames: frames[::4], Fraction(1, 4)),
    "repeated": (lambda frames: [frames[index // 3 * 3] for index in range(len(frames))], 1),
    "short": (lambda frames: frames[: FRAMES // 2], 1),
}


def write_broken(folder):
    """src.y4m, and KIND-CRF.mp4 for each kind."""
    write_video(folder / "src.y4m", carphone(FRAMES), fps=FPS)
    for kind, (change, rate) in KINDS.items():
        for crf in CRFS:
            write_video(folder / f"{kind}-{crf}.mp4", change(carphone(FRAMES)), fps=FPS * rate, crf=crf)
    return folder


def write_manifest(path, **encoders):
    """Each keyword is an encoder, and the kind of its encodes."""
    lines = [f"src.y4m,{kind}-{crf}.mp4,{encoder},{crf}" for encoder, kind in encoders.items() for crf in CRFS]
    path.write_text("\n".join(["src,pvs,encoder,crf", *lines]))
    return path

"""The alignment benchmark's part on zooms, crops and shifts: how near each comes to the score of the true framing."""

import re
import zlib
from dataclasses import dataclass

import numpy as np

import framegauge
from benchmarks.parts.alignment_clips import _made
from benchmarks.parts.reframing import REFRAMINGS, scaled
from benchmarks.parts.time_damage import BLACK, Damage, drop
from tests.inputs.case import cropped, psnr
from tests.support.clips import read_planes, write_video

TOLERANCE_DB = 0.3
TOLERANCE_PIXELS = 0.1
OPENING_SECONDS = 13
RENDITIONS = (0.25, 0.5, 0.95)
GEOMETRY_WARNINGS = {
    "misplaced",
    "stretched",
    "subpixel_shift",
    "zoomed",
    "framing_unsure",
    "masked",
    "low_picture_coverage",
}
TIMINGS = ("in step", "drops", "black opening", "excerpt")


@dataclass(frozen=True)
class Trial:
    name: str
    kind: str
    right: bool
    """Whether the score is that of the true framing, or the warning gives the true part of a pixel."""
    exact_area: bool


def reframed_trials(source, crf, seed):
    """One of each kind. The seed also deals out what happens to their timing."""
    clip, (height, width) = zlib.crc32(source.clip.stem.encode()), source.frames[0][0].shape
    for number, kind in enumerate(REFRAMINGS):
        reframing = kind(np.random.default_rng([seed, clip, number]), (width, height))
        timing = TIMINGS[(seed + clip + number) % len(TIMINGS)]
        yield _trial(source, kind.__name__.replace("_", " "), reframing, timing, crf, seed)


def _timed(source, timing):
    """The SRC's file, and the frames of the clip that the PVS shows."""
    shown, lead = list(range(len(source.frames))), round(OPENING_SECONDS * source.fps)
    if timing in ("in step", "drops"):
        return source.path, drop(drop(shown[3:], 20, 4), 9, 1) if timing == "drops" else shown
    if timing == "black opening":
        shown = [BLACK] * lead + shown
        frames = Damage(shown).apply(source.frames)
    else:  # after the same footage upside down, which is like it in all but its pictures
        frames = [tuple(plane[::-1] for plane in source.frames[n % len(shown)]) for n in range(lead)] + source.frames
    path = source.cache / f"{source.name}.{timing}.mp4"
    return _made(path, lambda path: write_video(path, frames, fps=source.fps, crf=0)), shown


def _trial(source, kind, reframing, timing, crf, seed):
    src, shown = _timed(source, timing)
    frames = Damage(shown).apply(source.frames)
    name = f"{source.name}.{kind}.{crf}.{seed}.mp4"

    def write(path):
        write_video(path, Damage(shown).apply(reframing.apply(source.frames)), fps=source.fps, crf=crf)

    pvs = _made(source.cache / name, write)
    try:
        result = framegauge.compare(src, pvs, metrics="psnr")
    except framegauge.InputError:
        return Trial(name, kind, right=False, exact_area=False)
    if any(reframing.fraction):
        said = " ".join(warning.message for warning in result.warnings if warning.code == "subpixel_shift")
        sizes = [float(size) for size in re.findall(r"d[xy] (-?[\d.]+\d)", said)]
        right = bool(sizes) and np.allclose(sizes, reframing.fraction, rtol=0, atol=TOLERANCE_PIXELS)
    else:
        expected = psnr(cropped(frames, *reframing.area), reframing.undo(read_planes(pvs)))
        right = abs(result.scores["psnr"] - expected) < TOLERANCE_DB
    return Trial(name, kind, right, tuple(vars(result.alignment.area).values()) == reframing.area)


def is_reframed(result):
    """A false alarm, for a plain encode."""
    cut = any("cropped" in step for step in result.conversions)
    moved = bool(result.alignment.dx or result.alignment.dy)
    return cut or moved or any(warning.code in GEOMETRY_WARNINGS for warning in result.warnings)


def rendition_alarms(source, crf):
    """For each plain encode at another size, whether it is taken for a zoom, a crop or a shift."""
    height, width = source.frames[0][0].shape
    for share in RENDITIONS:
        frames = scaled(source.frames, (2 * round(width * share / 2), 2 * round(height * share / 2)))
        pvs = _made(
            source.cache / f"{source.name}.{share}.{crf}.mp4",
            lambda path, frames=frames: write_video(path, frames, fps=source.fps, crf=crf),
        )
        yield is_reframed(framegauge.compare(source.path, pvs, metrics="psnr"))


def geometry_table(trials, renditions):
    print("\n| Reframed videos | Videos | Right | On exactly the true area |\n|---|--:|--:|--:|")
    for kind in dict.fromkeys(trial.kind for trial in trials):
        group = [trial for trial in trials if trial.kind == kind]
        print(f"| {kind} | {len(group)} | {sum(t.right for t in group)} | {sum(t.exact_area for t in group)} |")
    print(f"\nWrong: {', '.join(trial.name for trial in trials if not trial.right) or 'none'}")
    print(f"Plain encodes at another size that were reframed: {sum(renditions)} of {len(renditions)}")

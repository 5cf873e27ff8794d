"""Seeded captures and edits of a clip, each with its right pairing, events and coverage."""

import itertools
import math
import tempfile
import zlib
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np

import framegauge
from benchmarks.parts.alignment_clips import ENCODERS, own_crf
from benchmarks.parts.time_damage import black_like, telecined
from tests.support.clips import write_video

FPS = 25


@dataclass(frozen=True)
class Capture:
    src: list
    """The planes of the frames that `shown` counts."""
    shown: list[int | None]
    events: list[str] = field(default_factory=list)
    coverage: float = 1.0
    speed: float = 1.0
    inserted: list = field(default_factory=list)
    """The planes of the frames that show nothing of the SRC."""
    fps: Fraction = Fraction(FPS)
    times: list[float] | None = None
    clocks: tuple[float, ...] = ()
    """For a transport stream of equal parts, the second at which each part's clock starts."""
    stored: list | None = None
    """What the SRC's file holds, if not `src`, at a rate that makes it as long."""

    def write(self, folder, **coding):
        """The paths of the SRC and of the PVS, which `coding` encodes."""
        stored, inserted = self.stored or self.src, iter(self.inserted)
        src = write_video(folder / "src.y4m", stored, fps=FPS * (Fraction(5, 4) if self.stored else 1))
        frames = [next(inserted) if index is None else self.src[index] for index in self.shown]
        if not self.clocks:
            return src, write_video(folder / "pvs.mkv", frames, fps=self.fps, times=self.times, **coding)
        with (pvs := folder / "pvs.ts").open("wb") as whole:
            for start, part in zip(self.clocks, np.array_split(range(len(frames)), len(self.clocks)), strict=True):
                planes, times = [frames[index] for index in part], start + np.arange(len(part)) / FPS
                whole.write(write_video(folder / "part.ts", planes, fps=FPS, times=times, **coding).read_bytes())
        return src, pvs

    def exact_frames(self, alignment):
        """How many PVS frames are paired with their own SRC frame, or with one of the same luma."""
        return sum(
            found == shown or (None not in (found, shown) and np.array_equal(self.src[found][0], self.src[shown][0]))
            for found, shown in zip(alignment.src_frame, self.shown, strict=True)
        )

    def is_reported_by(self, alignment):
        """Whether the events, the coverage and the speed are right."""
        return (
            [event.kind for event in alignment.events] == self.events
            and math.isclose(alignment.coverage, self.coverage, rel_tol=0.01 * (self.coverage < 1))
            and math.isclose(alignment.speed, self.speed, rel_tol=0.002)
        )


def lengthened(frames):
    """Eight times as long, with no frame twice: mirrored each way, and then also in negative."""
    flips = (np.s_[:], np.s_[:, ::-1], np.s_[::-1], np.s_[::-1, ::-1])
    return [
        ((255 - luma if negative else luma)[flip], cb[flip], cr[flip])
        for negative, flip in itertools.product((False, True), flips)
        for luma, cb, cr in frames
    ]


def far_cuts(frames, generator):
    """Three to eight samples of a long SRC, half of the time out of order."""
    src, count = lengthened(frames), int(generator.integers(3, 9))
    spacing = len(src) // count
    starts = np.arange(count) * spacing + generator.integers(spacing // 4, size=count)
    if generator.random() < 0.5:
        generator.shuffle(starts)
    shown = [int(start) + step for start in starts for step in range(generator.integers(8, min(spacing // 2, 75)))]
    events = ["drop" if after > before else "rewind" for before, after in itertools.pairwise(starts)]
    return Capture(src, shown, events, len(shown) / len(src))


def looped(frames, generator):
    """One to three turns, from mid-way to mid-way."""
    start, stop = generator.integers(8, len(frames) - 8, size=2).tolist()
    turns = int(generator.integers(1, 4))
    shown = [index % len(frames) for index in range(start, turns * len(frames) + stop)]
    return Capture(frames, shown, ["rewind"] * turns, len(set(shown)) / len(frames))


def clock_restart(frames, generator):
    """Two or three parts, whose clocks may start alike, far apart, or just before they wrap."""
    starts = generator.choice([20, 20.5, 100, 5000, 95_443], size=generator.integers(2, 4))
    return Capture(frames, list(range(len(frames))), clocks=tuple(starts))


def slides(frames, generator):
    """Stills of up to 4 s with some motion among them, less their duplicates. The timestamps may be kept or not."""
    pictures = lengthened(frames)[:: len(frames)]
    place = int(generator.integers(len(pictures)))
    holds = generator.integers(2, 4 * FPS, size=len(pictures)).tolist()
    motion = frames[len(frames) // 2 :: 2][: generator.choice([0, 20])]
    pictures[place:place], holds[place:place] = motion, generator.integers(1, 4, size=len(motion)).tolist()
    src = [picture for picture, hold in zip(pictures, holds, strict=True) for _ in range(hold)]
    shown = np.cumsum([0, *holds[:-1]]).tolist()
    if generator.random() < 0.7:
        return Capture(src, shown, times=[index / FPS for index in shown])
    return Capture(src, shown, speed=shown[-1] / (len(shown) - 1))


def inverse_telecine(frames, generator):
    film = frames[: len(frames) // 4 * 4]
    return Capture(film, list(range(len(film))), stored=telecined(film, bottom_first=generator.random() < 0.5))


def retimed(frames, generator):
    fps = Fraction(str(generator.choice(["12", "20", "24000/1001", "24", "30", "50"])))
    return Capture(frames, list(range(len(frames))), speed=float(fps / FPS), fps=fps)


def slate(frames, generator):
    """Up to twice the clip's length of black, of a flat colour, or of other pictures. No SRC frame is lost."""
    at, length = int(generator.integers(8, len(frames) - 8)), int(generator.integers(1, 2 * len(frames)))
    black = black_like(frames[0])
    other = [(255 - luma[::-1, ::-1], cb, cr) for luma, cb, cr in frames * 2]
    inserted = ([black] * length, [(black[0] + 25, black[1] + 112, black[2])] * length, other)[generator.integers(3)]
    shown = [*range(at), *[None] * length, *range(at, len(frames))]
    return Capture(frames, shown, ["unmatched"], len(frames) / len(shown), inserted=inserted)


CAPTURES = (far_cuts, looped, clock_restart, slides, inverse_telecine, retimed, slate)


def capture_trials(source, encoder, crf, seed):
    """For each kind: its name, the frames, those paired exactly, and whether it was reported rightly."""
    codec, options = ENCODERS[encoder]
    for kind in CAPTURES:
        if kind is clock_restart and encoder == "av1":  # FFmpeg reads no AV1 from a transport stream
            continue
        capture = kind(source.frames, np.random.default_rng([seed, zlib.crc32(source.clip.stem.encode())]))
        with tempfile.TemporaryDirectory() as folder:
            paths = capture.write(Path(folder), codec=codec, crf=own_crf(encoder, crf), options=options)
            alignment = framegauge.compare(*paths, metrics="psnr").alignment
        yield kind.__name__, len(capture.shown), capture.exact_frames(alignment), capture.is_reported_by(alignment)


def capture_table(trials):
    print("\n| Captures | Videos | Frames | Exact | Videos with the right events, coverage and speed |")
    print("|---|--:|--:|--:|--:|")
    for kind in dict.fromkeys(name for name, *_ in trials):
        counts = [counts for name, *counts in trials if name == kind]
        frames, exact, right = np.sum(counts, axis=0)
        print(f"| {kind} | {len(counts)} | {frames} | {exact / frames:.2%} | {right} |")

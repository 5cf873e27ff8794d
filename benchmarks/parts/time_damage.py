"""Seeded damage to a video's timing, with the truth: which SRC frame each PVS frame shows."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

BLACK = -1

# Pictures kept for each SRC frame: 60 to 30, 30 to 24, 30 to 25 and 24 to 30 fps.
RATIOS = (Fraction(1, 2), Fraction(4, 5), Fraction(5, 6), Fraction(5, 4))


@dataclass(frozen=True)
class Damage:
    shown: list[int]
    """For each PVS frame, its SRC frame or BLACK."""
    rate: Fraction = Fraction(1)
    """The PVS's frame rate over the SRC's."""

    def apply(self, frames):
        """The PVS's frames, from the SRC's (y, cb, cr) planes."""
        black = black_like(frames[0])
        return [black if index == BLACK else frames[index] for index in self.shown]


def black_like(planes):
    return tuple(np.full_like(plane, level) for plane, level in zip(planes, (16, 128, 128), strict=True))


def at_rate(shown, ratio, phase=0):
    """What a converter that drops or doubles frames makes of `shown`. `phase` is from 0 up to 1."""
    return [shown[int(index / ratio + phase)] for index in range(int((len(shown) - phase) * ratio))]


def by_repeats(shown, ratio):
    """Only `ratio` of the pictures, each held until the next is due."""
    kept = np.array(at_rate(range(len(shown)), ratio))
    return [shown[index] for index in kept[np.searchsorted(kept, np.arange(len(shown)), "right") - 1]]


def drop(shown, at, frames):
    return shown[:at] + shown[at + frames :]


def freeze(shown, at, frames):
    """The picture before `at` stays for `frames` more, and the video then skips ahead."""
    return shown[:at] + [shown[at - 1]] * len(shown[at : at + frames]) + shown[at + frames :]


def stall(shown, at, frames):
    """The picture before `at` stays for `frames` more, and the video then resumes."""
    return shown[:at] + [shown[at - 1]] * frames + shown[at:]


def mix(frames, seed):
    """Two to four drops, freezes and stalls; often an offset; a rate change one time in three."""
    generator = np.random.default_rng(seed)

    def chance(share):
        return generator.random() < share

    def up_to(most):
        return int(generator.integers(1, max(most, 1) + 1))

    first, last = (up_to(frames // 6) if chance(0.5) else 0 for _ in range(2))
    shown, rate = list(range(first, frames - last)), Fraction(1)
    if chance(1 / 3):
        ratio = RATIOS[generator.integers(len(RATIOS))]
        if ratio < 1 and chance(0.5):
            shown = by_repeats(shown, ratio)
        else:
            shown, rate = at_rate(shown, ratio, Fraction(int(generator.integers(4)), 4)), ratio
    for _ in range(1 + up_to(3)):
        fault = (drop, freeze, stall)[generator.integers(3)]
        length = 1 if chance(0.4) else up_to(len(shown) // 8)
        shown = fault(shown, up_to(len(shown) - length - 1), length)
    if chance(0.25):
        shown = [BLACK] * up_to(12) + shown + [BLACK] * up_to(12)
    return Damage(shown, rate)


def woven(top, bottom):
    """One frame of the top field of one and the bottom field of another."""
    return tuple(np.where(np.arange(len(a))[:, None] % 2, b, a) for a, b in zip(top, bottom, strict=True))


def telecined(film, bottom_first=False):
    """3:2 pulldown: the film's frames give two fields and three in turn."""
    fields = [planes for index, planes in enumerate(film) for _ in range(2 + index % 2)]
    pairs = zip(fields[::2], fields[1::2], strict=False)
    return [woven(second, first) if bottom_first else woven(first, second) for first, second in pairs]

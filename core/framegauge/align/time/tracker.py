"""Follows the PVS through drops, freezes and offsets while a pass runs, so that the meters are fed the right pairs.

It only saves time. The aligner has the last word once it has seen both videos whole, and what was measured under
other pairs than the aligner's is measured again.
"""

import dataclasses
import math

import numpy as np

from framegauge.align.time.mismatches import Likeness
from framegauge.measure.frame_buffer import HELD_BYTES, FrameBuffer
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.schedule import Schedule
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas
from framegauge_gpu import Array, Backend

MAX_REACH = 300
"""How many frames off the guess it follows, if memory holds them."""
LOOK_BACK = 4

# These are mismatches, as `Likeness` gives them.
USUAL_MISMATCH = 0.01
NOISE_RANGE = 3.0
"""A right pair's mismatch stays within this many times that of the pairs before it."""
SAME_PICTURE = 0.3
UNRELATED = 0.8
# By what factor another SRC frame must fit better. An encoder's lag looks like a small delay.
LIKELY_MOVE = 1.2
UNLIKELY_MOVE = 3.0


class Tracker:
    def __init__(self, guess: Pairing, layout: Layout, ignored: Areas, backend: Backend) -> None:
        self._likeness = Likeness(layout, ignored, guess.dx, guess.dy, backend)
        self._reach = min(max(backend.held_bytes(HELD_BYTES) // layout.frame_bytes, LOOK_BACK), MAX_REACH)
        # Blocks are held whole, at either end, and another group of readers may be a batch behind.
        spared = self._reach + LOOK_BACK + 4 * backend.batch_size(layout.width, layout.height)
        self.spared_bytes = spared * layout.frame_bytes
        """Of the SRC frames that it has the buffer keep at once."""
        self.pairing = _with_frozen_end(guess, self._reach)
        """What the meters are made for. `steer` corrects its SRC frames."""
        self._scored = self.pairing.scored
        self._src_frames = guess.src_frames
        scored = guess.frames()
        stride = max(1, round((scored.src[-1] - scored.src[0]) / max(len(scored) - 1, 1)))
        tail = np.cumsum(np.arange(len(self._scored)) > scored.pvs[-1])
        self._due = np.where(tail > 0, scored.src[-1] + tail * stride, self._scored)
        self._to_end = range(self._src_frames - stride - int(self._due[-1]), self._src_frames - int(self._due[-1]))
        """The delays at which both videos end together."""
        self._matched, self._advancing = np.full((2, len(self._scored)), NO_FRAME)
        self._delay = self._former_delay = self._running_delay = self._lost_for = 0
        self._noise = USUAL_MISMATCH if 0 in self._to_end else 0.0
        self._frozen = False

    def start(self, first: int, last: int) -> tuple[Array, Array]:
        """Follow these PVS frames. Returns the SRC frames that it may want, and the PVS frames that it will take."""
        self._next = first
        # Where the PVS is the longer, it may have fallen behind before a range starts.
        back = min(LOOK_BACK + max(-self._to_end.start, 0), self._reach)
        self._shown = self._lowest = max(int(self._due[first]) - back, 0)
        stop = min(int(self._due[last]) + self._reach + 1, self._src_frames)
        return np.arange(self._lowest, stop), np.arange(first, last + 1)

    def spare(self, src: FrameBuffer, first: int, last: int) -> None:
        """Have `src` keep all that may be wanted for these PVS frames."""
        lowest = min({self._lowest, *self._matched[first : self._next].tolist()} - {NO_FRAME})
        src.spare(range(lowest, int(self._due[last]) + self._reach + 1))

    def steer(self, schedule: Schedule, rows: slice, src: FrameBuffer, pvs: FrameBuffer) -> list[int] | None:
        """The SRC frames for these rows. None where it does not know them all."""
        frames = schedule.pvs[rows]
        if (fresh := range(self._next, int(frames[-1]) + 1)) and (pictures := pvs.get(fresh)):
            first, last = int(self._due[fresh[0]]), int(self._due[fresh[-1]])
            self._likeness.look_at(fresh, pictures, src, last - first + 3, last + self._reach)
            for frame in fresh:
                self._follow(frame)
            self._next = fresh.stop
            pvs.used(fresh)
        found = (self._advancing if schedule.advancing else self._matched)[frames]
        if NO_FRAME in found.tolist():
            return None
        assumed = (self.pairing.advancing if schedule.advancing else self._scored)[frames]
        steered: list[int] = (schedule.src[rows] + found - assumed).clip(0, self._src_frames - 1).tolist()
        return steered

    def _follow(self, frame: int) -> None:
        guessed = int(self._due[frame])
        found = self._find(guessed, frame)
        if found is None:
            self._lost_for += 1
        else:
            moved_on = frame > 0 and guessed > self._due[frame - 1]
            self._frozen = found <= self._shown and self._matched[frame - 1] != NO_FRAME and (moved_on or self._frozen)
            if found - guessed != self._delay:
                self._former_delay, self._delay = self._delay, found - guessed
            if not self._frozen:
                self._running_delay = self._delay
            self._matched[frame], self._advancing[frame] = found, guessed + self._running_delay
            self._shown, self._lost_for = found, 0
        # After long enough without a match, only the delay that held last is still looked at.
        recent = self._shown if self._lost_for <= self._reach else guessed + self._delay
        self._lowest = max(self._lowest, recent - LOOK_BACK, guessed - self._reach)

    def _find(self, guessed: int, frame: int) -> int | None:
        """The SRC frame that the PVS frame shows, or is scored against."""
        due, lengths_agree = guessed + self._delay, self._delay in self._to_end
        highest = min(guessed + self._reach, self._src_frames - 1)

        def mismatch(index: int) -> float:
            return self._likeness.mismatch(frame, index) if self._lowest <= index <= highest else math.inf

        before, at_due, after = mismatch(due - 1), mismatch(due), mismatch(due + 1)
        nearest = min(before, after)
        clear = lengths_agree and at_due * LIKELY_MOVE < nearest
        if not (clear or at_due <= min(NOISE_RANGE * self._noise, nearest if self._frozen else LIKELY_MOVE * nearest)):
            best = due
            for index in range(self._lowest, highest + 1 if self._lost_for <= self._reach else 0):
                if index > max(best, due) + 1 and mismatch(best) <= NOISE_RANGE * self._noise:
                    break
                best = min(best, index, key=mismatch)
            at_limit = best == highest < self._src_frames - 1
            if best != due:  # near-duplicates fit alike, so take the likeliest move
                alike = (it for it in (best - 1, best, best + 1) if mismatch(it) <= LIKELY_MOVE * mismatch(best))
                best = min(set(alike) - {due}, key=lambda it: (it - guessed not in self._to_end, abs(it - due)))
            if mismatch(best) < min(at_due / self._margin(best, guessed), SAME_PICTURE) and not at_limit:
                due, at_due = best, mismatch(best)
            elif lengths_agree and math.isfinite(at_due):
                return due if at_due < UNRELATED or self._likeness.is_blank(frame) else None
            elif at_due > min(LIKELY_MOVE * mismatch(best), SAME_PICTURE) or self._lost_for > self._reach:
                return None
        self._noise += (at_due - self._noise) / 4 if self._noise else at_due
        return due

    def _margin(self, frame: int, guessed: int) -> float:
        """A move is likely if it brings the videos' ends together, or undoes the move before."""
        delay, end = frame - guessed, self._to_end.start
        if self._frozen and frame == self._shown:
            return 1.0
        likely = abs(delay - end) < abs(self._delay - end) or delay == self._former_delay
        return LIKELY_MOVE if likely else UNLIKELY_MOVE


def _with_frozen_end(guess: Pairing, reach: int) -> Pairing:
    """A PVS that is a little longer than its SRC has most often frozen somewhere, so that all its frames are scored."""
    last = int(guess.frames().pvs[-1])
    if not 0 < len(guess.matched) - 1 - last <= reach:
        return guess
    held = np.minimum(np.arange(len(guess.matched)), last)
    return dataclasses.replace(guess, matched=guess.matched[held], advancing=guess.advancing[held])

"""Follows the PVS through drops, freezes and offsets while a pass runs, so that the meters are fed the right pairs.

It only saves time. The aligner has the last word once it has seen both videos whole, and what was measured under
other pairs than the aligner's is measured again. The aligner's search can revise the past; this one cannot, since each
batch is measured at once, so it is greedy.
"""

import dataclasses
import math

import numpy as np

from framegauge.align.signatures import NOISE_RANGE
from framegauge.align.time.mismatches import Mismatches
from framegauge.measure.frame_buffer import HELD_BYTES, FrameBuffer
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.schedule import Schedule
from framegauge.video.frames import Layout
from framegauge.video.ignored import Areas
from framegauge_gpu import Array, Backend

MAX_REACH = 300  # how many frames off the guess it follows, if memory holds them: 10 s at 30 fps
LOOK_BACK = 4  # frames that are kept behind the one shown, so that a wrong move forward can be undone
LOOK_AHEAD = 8  # frames that are followed together where batches are smaller, so that they share the cost of a step
NOISE_MEMORY = 0.75  # the weight of the past in the usual mismatch, which must keep up with a new scene

# These are mismatches, as `Mismatches` gives them.
USUAL_MISMATCH = 0.01  # of an ordinary encode, assumed until some have been seen
SAME_PICTURE = 0.3  # the coarsest encode leaves less, so a frame with more is no reason to move
UNRELATED = 0.8  # hardly better than chance, so not a damaged copy of the frame that is due

# By what factor another SRC frame must fit better.
LIKELY_MOVE = 1.2  # just over what noise does to near-duplicates
UNLIKELY_MOVE = 3.0  # over what an encoder's lag does, which looks like a small delay


class Tracker:
    def __init__(self, guess: Pairing, layout: Layout, ignored: Areas, backend: Backend) -> None:
        self._mismatches = Mismatches(layout, ignored, guess.dx, guess.dy, backend)
        self._reach = min(max(backend.held_bytes(HELD_BYTES) // layout.frame_bytes, LOOK_BACK), MAX_REACH)
        self._ahead = min(self._reach // LOOK_AHEAD, LOOK_AHEAD)  # a small part of what memory holds
        # Blocks are held whole, at either end, and another group of readers may be a batch behind.
        spared = self._reach + self._ahead + LOOK_BACK + 4 * backend.batch_size(layout.width, layout.height)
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
        self._next, self._last = first, last
        # Where the PVS is the longer, it may have fallen behind before a range starts.
        back = min(LOOK_BACK + max(-self._to_end.start, 0), self._reach)
        self._shown = self._lowest = max(int(self._due[first]) - back, 0)
        stop = min(int(self._due[last]) + self._reach + 1, self._src_frames)
        return np.arange(self._lowest, stop), np.arange(first, last + 1)

    def spare(self, src: FrameBuffer, first: int, last: int) -> None:
        """Have `src` keep all that may be wanted for these PVS frames."""
        lowest = min({self._lowest, *self._matched[first : self._next].tolist()} - {NO_FRAME})
        furthest = max(last, min(last + self._ahead, self._last))
        src.spare(range(lowest, int(self._due[furthest]) + self._reach + 1))

    def steer(self, schedule: Schedule, rows: slice, src: FrameBuffer, pvs: FrameBuffer) -> list[int] | None:
        """The SRC frames for these rows. None where it does not know them all."""
        frames = schedule.pvs[rows]
        fresh = range(self._next, max(int(frames[-1]) + 1, min(self._next + self._ahead, self._last + 1)))
        if frames[-1] >= self._next and (pictures := pvs.get(fresh)):
            first, last = int(self._due[fresh[0]]), int(self._due[fresh[-1]])
            within = range(self._lowest, last + self._reach + 1)
            self._mismatches.look_at(fresh, pictures, src, within, last - first + 3)
            while self._next < fresh.stop:
                self._follow(fresh.stop)
            pvs.used(fresh)
        found = (self._advancing if schedule.advancing else self._matched)[frames]
        if NO_FRAME in found.tolist():
            return None
        assumed = (self.pairing.advancing if schedule.advancing else self._scored)[frames]
        steered: list[int] = (schedule.src[rows] + found - assumed).clip(0, self._src_frames - 1).tolist()
        return steered

    def _follow(self, stop: int) -> None:
        """Move on by all the frames before `stop` that keep the present delay, or else by one that is searched for."""
        first, guessed = self._next, int(self._due[self._next])
        kept = self._count_in_step(np.arange(first, stop if self._noise and not self._frozen else first + 1))
        found = guessed + self._delay if kept else self._find(guessed, first)
        self._next += max(kept, 1)
        due = self._due[first : self._next]
        if found is None:
            self._lost_for += 1
        else:
            moved_on = first > 0 and guessed > self._due[first - 1]
            self._frozen = found <= self._shown and self._matched[first - 1] != NO_FRAME and (moved_on or self._frozen)
            if found - guessed != self._delay:
                self._former_delay, self._delay = self._delay, found - guessed
            if not self._frozen:
                self._running_delay = self._delay
            self._matched[first : self._next] = due + self._delay
            self._advancing[first : self._next] = due + self._running_delay
            self._shown, self._lost_for = int(due[-1]) + self._delay, 0
        # After long enough without a match, only the delay that held last is still looked at.
        recent = self._shown if self._lost_for <= self._reach else guessed + self._delay
        self._lowest = max(self._lowest, recent - LOOK_BACK, int(due[-1]) - self._reach)

    def _count_in_step(self, frames: Array) -> int:
        """How many of these, from the first on, fit the SRC frame that is due as well as usual, or clearly best."""
        guessed = self._due[frames]
        near = guessed + self._delay + np.array([[-1], [0], [1]])
        lowest = np.append(self._lowest, guessed[:-1] + max(self._delay - LOOK_BACK, -self._reach)).clip(self._lowest)
        reached = (near >= lowest) & (near <= guessed + self._reach) & (near < self._src_frames)
        before, at_due, after = np.where(reached, self._mismatches.of_pairs(frames, near), np.inf)
        nearest, noise = np.minimum(before, after), self._noise_along(at_due)
        fits = at_due <= np.minimum(NOISE_RANGE * noise[:-1], nearest if self._frozen else LIKELY_MOVE * nearest)
        if self._delay in self._to_end:
            fits |= at_due * LIKELY_MOVE < nearest
        count = len(frames) if fits.all() else int(fits.argmin())
        self._noise = float(noise[count])
        return count

    def _noise_along(self, mismatches: Array) -> Array:
        """The usual mismatch, an exponential mean, before each of these and after the last."""
        terms = np.append(self._noise, (1 - NOISE_MEMORY if self._noise else 1) * mismatches)
        with np.errstate(invalid="ignore"):  # what follows an infinite mismatch is not used
            return np.convolve(terms, NOISE_MEMORY ** np.arange(len(terms)))[: len(terms)]

    def _find(self, guessed: int, frame: int) -> int | None:
        """The SRC frame that a PVS frame which is out of step shows, or is scored against."""
        best = due = guessed + self._delay
        highest = min(guessed + self._reach, self._src_frames - 1)

        def mismatch(index: int) -> float:
            return self._mismatches.of_pair(frame, index) if self._lowest <= index <= highest else math.inf

        at_due = mismatch(due)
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
        elif self._delay in self._to_end and math.isfinite(at_due):
            return due if at_due < UNRELATED or self._mismatches.is_blank(frame) else None
        elif at_due > min(LIKELY_MOVE * mismatch(best), SAME_PICTURE) or self._lost_for > self._reach:
            return None
        self._noise = float(self._noise_along(np.array([at_due]))[-1])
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

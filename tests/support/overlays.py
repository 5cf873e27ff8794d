"""Things drawn over a picture."""

import numpy as np


def drawn_over(frames, *areas, seed=0):
    """Coarse noise in all planes, new in each frame, over each X,Y,W,H. It is the worst that a clock could be."""
    generator, covered = np.random.default_rng(seed), []
    for frame in frames:
        planes = [plane.copy() for plane in frame]
        for x, y, width, height in areas:
            for plane in planes:
                step = round(frame[0].shape[1] / plane.shape[1])
                part = plane[y // step : -(-(y + height) // step), x // step : -(-(x + width) // step)]
                blocks = generator.choice([40, 235], part.shape).repeat(6, axis=0).repeat(6, axis=1)
                part[:] = blocks[: part.shape[0], : part.shape[1]]
        covered.append(tuple(planes))
    return covered

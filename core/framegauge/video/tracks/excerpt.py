"""A few pictures of a track that has been measured."""

from collections.abc import Collection

import numpy as np

from framegauge.video.frames import Frame
from framegauge.video.tracks.seeking import Seeker
from framegauge.video.tracks.track import Track


def excerpt(track: Track, pictures: Collection[int], *, stored: int, damaged: bool, threads: int) -> dict[int, Frame]:
    """`stored` and `damaged` are what a whole decode found."""
    # How damage is concealed depends on the threads, so it was measured on one.
    seeker = Seeker(track.video, stored, 1 if damaged else min(threads, 4), damaged)
    found = dict(seeker.pictures(track.recipe, np.array(sorted(pictures), np.int64)))
    if missing := set(pictures) - found.keys():
        raise track.video.opener.input.error(f"has no frame {min(missing)}; it is not the file that was measured")
    return found

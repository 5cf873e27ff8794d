"""Decodes some of a track's pictures on a thread of its own, a few blocks ahead of their use."""

import itertools
import math
from collections.abc import Generator, Sequence
from contextlib import closing

from framegauge.video.files.decode import DecodeLog, decode
from framegauge.video.tracks.array_blocks import array_blocks
from framegauge.video.tracks.blocks import Block, converted_on_device, converted_on_host
from framegauge.video.tracks.prefetch import Prefetch
from framegauge.video.tracks.routes import best_route
from framegauge.video.tracks.seeking import Seeker, SharedDecode
from framegauge.video.tracks.track import Observed, Track
from framegauge_gpu import Array, Backend

PIXELS_AHEAD = 20_000_000
"""Ten frames at 1080p: enough to keep the cores busy through a slow frame, and while the kernels load."""
FEWEST_AHEAD, MOST_AHEAD = 3, 32
FEWEST_BLOCKS_AHEAD = 2


class Decoding:
    """`threads` are the decoder's. `among` decodings of this side run at once, and share what may be decoded ahead.

    One that is `checking` holds the frames against what the packets promised, unless that is settled already.
    """

    def __init__(
        self,
        track: Track,
        wanted: Array,
        backend: Backend,
        threads: int,
        among: int,
        shared: SharedDecode | None,
        *,
        checking: bool,
    ) -> None:
        route, layout = best_route(track, backend), track.recipe.layout
        if shared and len(wanted) < track.whole_length:
            shared.close()
        self._checking, self._software_because = checking and track.observed.whole is None, route.software_because
        # How a decoder conceals damage depends on how its threads happen to run.
        threads = 1 if track.damaged else threads
        self._seeker = Seeker(track.video, track.stored_frames, threads, track.damaged, route.nvdec, shared)
        pixels = max(math.prod(track.video.stored_size), layout.width * layout.height)
        frames_ahead = min(max(math.ceil(PIXELS_AHEAD / among / pixels), FEWEST_AHEAD), MOST_AHEAD)
        ahead = max(frames_ahead // backend.batch_size(layout.width, layout.height), FEWEST_BLOCKS_AHEAD)
        converted = converted_on_device if route.converts_on_device else converted_on_host
        is_array = route.converts_on_device and track.video.opener.input.array
        blocks = array_blocks(track, wanted, backend) if is_array else converted(track, self._seeker, wanted, backend)
        self._prefetch = Prefetch(self._until_doubt(blocks), ahead)
        self._prefetch.start()  # so that both videos' decoders open at once
        self.blocks = self._prefetch.read()
        """They end early where the video turns out other than it was thought to be."""

    def close(self) -> None:
        self._prefetch.leave(0)

    @property
    def observed(self) -> Observed:
        seeker = self._seeker
        cause, types = self._software_because or seeker.software_because, seeker.frame_types.decode()
        packets = tuple(seeker.packets or ())
        return Observed(frozenset(seeker.sizes), cause, self._in_doubt, None, types, packets, seeker.combing.most)

    @property
    def _in_doubt(self) -> bool:
        return self._checking and not self._seeker.as_promised

    def _until_doubt(self, blocks: Generator[Block, None, None]) -> Generator[Block, None, None]:
        with closing(blocks):
            yield from itertools.takewhile(lambda _: not self._in_doubt, blocks)


def shared_decodes(tracks: Sequence[Track], backend: Backend, threads: int) -> list[SharedDecode | None]:
    """For tracks of one video that are read side by side, so that their first pass takes one decode."""
    decoders = {best_route(track, backend).nvdec for track in tracks}
    if len(tracks) < 2 or len(decoders) > 1 or tracks[0].video.opener.input.array:
        return [None] * len(tracks)
    video, log = tracks[0].video, DecodeLog()
    frames = decode(video.opener, log, threads, video.max_frames, nvdec=decoders.pop())
    prefetch = Prefetch(frames, FEWEST_AHEAD, len(tracks))
    return [SharedDecode(prefetch, reader, log) for reader in range(len(tracks))]

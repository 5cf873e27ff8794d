"""How far `vmaf` and `dmos` move when 6% of the picture is ignored, and how much of that is the fill's doing.

    python -m benchmarks.overlays

Each encode is scored whole, with an area ignored, and on the other pixels alone. For the last, VIF, ADM and motion are
computed on the whole clean picture and pooled outside the area, which is all that any way of ignoring could know.
The output is Markdown. Each cell has the largest difference, and how many trials are over the bound.
"""

import contextlib
import itertools
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import framegauge
from framegauge.result import Area
from framegauge.video.ignored import counted_in
from framegauge_gpu.reference.vmaf import adm, motion, vif
from tests.support.clips import BIKES, BUNNY, CARPHONE, read_planes, write_video

SCENES = ((CARPHONE, 0), (BUNNY, 0), (BUNNY, 60), (BIKES, 0), (BIKES, 40), (BIKES, 100), (BIKES, 200))
FRAMES = 8
CRFS = (23, 32, 42)
BOUNDS = {"vmaf": 1.5, "dmos": 0.08}
LOGOS = [(x, y, 0.245, 0.245) for x, y in ((0.03, 0.03), (0.72, 0.03), (0.38, 0.38), (0.03, 0.72), (0.72, 0.72))]
PLACES = (*LOGOS, (0.2, 0.82, 0.6, 0.1))
"""As shares of the picture's width and height: a logo in each corner and in the middle, and subtitles."""


@contextlib.contextmanager
def pooled_outside(area, picture):
    """Changes the definitions of the kernels, so it holds for the `numpy` backend."""
    moments, cubes, smooth = vif._local_moments, adm._cubes, motion.smooth_across

    def outside(maps):
        return maps[:, counted_in([area], picture, maps.shape[1:])][:, np.newaxis]

    def weighted(original, *rest):
        counted = counted_in([area], picture, original[0].shape[1:])
        weights = counted / counted[tuple(slice(adm.margin(n), n - adm.margin(n)) for n in counted.shape)].mean()
        return {kind: [band * weights for band in bands] for kind, bands in cubes(original, *rest).items()}

    with (
        mock.patch.object(vif, "_local_moments", lambda *given: map(outside, moments(*given))),
        mock.patch.object(motion, "smooth_across", lambda *given: outside(smooth(*given))),
        mock.patch.object(adm, "_cubes", weighted),
    ):
        yield


def scores(*files, **options):
    found = framegauge.compare(*files, metrics=list(BOUNDS), align="none", **options).scores
    return np.array([found[name] for name in BOUNDS])


def trials(folder, crf):
    """For each scene and place, the scores of the whole picture, with the area ignored, and of the other pixels."""
    for clip, first in SCENES:
        frames = read_planes(clip, first + FRAMES, (640, 360) if clip == BUNNY else None)[first:]
        files = write_video(folder / "src.y4m", frames), write_video(folder / "pvs.mp4", frames, crf=crf)
        whole, size = scores(*files), frames[0][0].shape[::-1]
        for place in PLACES:
            area = Area(*(round(share * side) for share, side in zip(place, itertools.cycle(size))))
            with pooled_outside(area, Area(0, 0, *size)):
                others = scores(*files, backend="numpy")
            yield whole, scores(*files, ignore=[area]), others


def main():
    print("| CRF | Metric | Ignored − whole | Other pixels − whole | Ignored − other pixels |\n|--:|---|--:|--:|--:|")
    for crf in CRFS:
        with tempfile.TemporaryDirectory() as folder:
            whole, ignored, others = np.array(list(trials(Path(folder), crf))).transpose(1, 2, 0)
        gaps = np.abs([ignored - whole, others - whole, ignored - others]).swapaxes(0, 1)
        for (name, bound), of_metric in zip(BOUNDS.items(), gaps, strict=True):
            cells = (f"{gap.max():.3f}, {np.count_nonzero(gap > bound)} of {len(gap)} over" for gap in of_metric)
            print(f"| {crf} | `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

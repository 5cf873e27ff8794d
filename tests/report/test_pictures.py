import io

import numpy as np
import pytest
from PIL import Image

from framegauge.report.frames import FramePair
from framegauge.report.pictures import HEAT_SCALE, pictures_of
from framegauge.video.frames import Frame, Layout


def flat(layout, y, cb, cr):
    dtype = np.uint8 if layout.depth == 8 else np.uint16
    return Frame(*(np.full(layout.plane_shape(index), level, dtype) for index, level in enumerate((y, cb, cr))))


def drawn(layout, src, pvs):
    pictures = pictures_of(FramePair(0, layout, src, pvs))
    return {name: np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int) for name, png in pictures.items()}


# The codes of 100% red, as the tables of colour bars give them for each standard.
@pytest.mark.parametrize(
    ("layout", "red"),
    [
        (Layout(5, 3, matrix="bt601"), (81, 90, 240)),
        (Layout(5, 3, matrix="bt709"), (63, 102, 240)),
        (Layout(5, 3, 10, (2, 1), matrix="bt709"), (250, 409, 960)),
        (Layout(5, 3, 10, matrix="bt2020"), (294, 387, 960)),
        (Layout(5, 3, 8, (1, 1), full_range=True), (76, 85, 255)),
    ],
)
def test_colours_follow_the_matrix_range_and_depth(layout, red):
    pictures = drawn(layout, None, flat(layout, *red))
    assert list(pictures) == ["pvs"]
    assert pictures["pvs"].shape == (3, 5, 3)
    assert np.abs(pictures["pvs"] - (255, 0, 0)).max() <= 1


@pytest.mark.parametrize("depth", [8, 10])
def test_the_heat_map_is_grey_for_small_errors_and_takes_the_legends_colours_in_either_direction(depth):
    errors, shift = np.array([0, min(HEAT_SCALE) - 1, *HEAT_SCALE, 100]), depth - 8
    layout = Layout(len(errors), 2, depth, (1, 1))
    src = flat(layout, 128 << shift, 128 << shift, 128 << shift)
    pvs = src._replace(y=((128 + np.array([errors, -errors])) << shift).astype(src.y.dtype))
    up, down = drawn(layout, src, pvs)["error"]
    assert np.array_equal(up, down)
    assert np.ptp(up[:2]) == 0
    legend = np.array([list(bytes.fromhex(colour[1:])) for colour in HEAT_SCALE.values()])
    nearest = np.square(up[2:, None] - legend).sum(axis=2).argmin(axis=1)
    assert nearest.tolist() == [*range(len(legend)), len(legend) - 1]

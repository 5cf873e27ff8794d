import math

import numpy as np
import pytest

from framegauge import InputError
from framegauge.patterns.pattern import COLOUR_PATTERNS, PATTERNS, Pattern

THESIS_HUES = [60, 104, 168, 241, 284, 347]


def colours_of(pattern):
    return np.unique(pattern.draw().reshape(-1, 3), axis=0).astype(float)


def polar(colours):
    """Hue and saturation by equation 1.1, of the colours that have a hue, in its order."""
    u, v = colours @ [-0.15, -0.29, 0.44] / 255, colours @ [0.61, -0.52, -0.10] / 255
    points = np.column_stack([np.degrees(np.arctan2(v, u)) % 360, np.hypot(u, v)])
    return np.array(sorted(map(tuple, points[points[:, 1] > 0.02]))).T


def test_diagonal_follows_equation_4_1():
    pixels = Pattern("diagonal", (90, 60)).draw()
    assert [pixels[0, 0], pixels[5, 15], pixels[40, 0], pixels[30, 30], pixels[59, 61]] == [0, 64, 191, 255, 0]


def test_radial_follows_equation_4_2():
    pixels = Pattern("radial", (120, 60)).draw()
    assert [pixels[30, 60], pixels[30, 80], pixels[40, 60], pixels[30, 0], pixels[0, 60]] == [0, 64, 64, 255, 255]
    assert pixels[0, 0] == round(255 * (1 - math.cos(math.pi * math.sqrt(2))) / 2)


def test_rings_are_29_pixels_wide_and_not_anti_aliased():
    pixels = Pattern("rings", (200, 150)).draw()
    assert pixels[75, 100:187].tolist() == [64] * 29 + [192] * 29 + [64] * 29
    assert (pixels[75 + 20, 100 + 20], pixels[75 + 20, 100 + 21]) == (64, 192)  # 20² + 21² = 29²
    assert set(np.unique(pixels)) == {64, 192}


def test_colour_rings_follow_table_4_1():
    rings = Pattern("colour-rings", (512, 8)).draw()[4, 256::29] // 255
    assert ["".join(map(str, rgb)) for rgb in rings] == ["000", "001", "100", "101", "010", "011", "110", "111", "000"]


@pytest.mark.parametrize("name", ["colour-rings", "honeycomb"])
@pytest.mark.parametrize("iso_luminance", [False, True])
def test_the_six_hues_are_those_of_the_colour_bars(name, iso_luminance):
    colours = colours_of(Pattern(name, (400, 200), iso_luminance=iso_luminance))
    hues, _ = polar(colours - colours.min(axis=1, keepdims=True))  # less their grey, which equation 1.1 tints
    assert np.rint(hues).tolist() == THESIS_HUES


def test_in_the_honeycomb_every_colour_touches_every_other_and_has_an_equal_share():
    _, index, counts = np.unique(Pattern("honeycomb").draw() @ [65536, 256, 1], return_inverse=True, return_counts=True)
    touching = sum(np.bincount((7 * i[:, :-1] + i[:, 1:]).ravel()).reshape(7, 7) for i in (index, index.T))
    assert (touching + touching.T).min() > 100
    assert counts / counts.sum() == pytest.approx(1 / 7, rel=0.1)


@pytest.mark.parametrize("name", COLOUR_PATTERNS)
@pytest.mark.parametrize("hues", [None, (50, 120, 140, 220, 260, 320)])
def test_iso_luminance_forms_have_one_luma(name, hues):
    colours = colours_of(Pattern(name, (400, 100), iso_luminance=True, hues=hues))
    assert len(colours) >= 7
    assert colours @ [0.299, 0.587, 0.114] == pytest.approx(128, abs=0.5)


def test_the_iso_luminance_honeycomb_keeps_its_saturation():
    plain, level = (polar(colours_of(Pattern("honeycomb", (256, 256), iso_luminance=iso))) for iso in (False, True))
    assert level[1] == pytest.approx(plain[1], abs=0.003)


def test_remapped_hues_keep_the_saturation_and_the_shapes():
    plain, turned = (
        Pattern("honeycomb", (256, 256)),
        Pattern("honeycomb", (256, 256), hues=(50, 120, 140, 220, 260, 320)),
    )
    hues, saturation = polar(colours_of(turned))
    assert hues == pytest.approx([50, 120, 140, 220, 260, 320], abs=0.7)
    assert saturation == pytest.approx(polar(colours_of(plain))[1], abs=0.003)
    assert np.array_equal(*(np.diff(pattern.draw(), axis=1).any(axis=2) for pattern in (plain, turned)))


def test_a_seed_decides_the_circles():
    first, again, other = (Pattern("circles", (96, 96), seed=seed).draw() for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert (first != other).any(axis=2).mean() > 0.3


@pytest.mark.parametrize("name", PATTERNS)
def test_a_moving_pattern_is_the_still_one_shifted_and_turns_back(name):
    pattern = Pattern(name, (96, 96), motion=(3, -2))
    assert np.array_equal(pattern.draw(4)[:-8, 12:], pattern.draw()[8:, :-12])
    across = Pattern(name, (96, 96), motion=(3, 0))
    assert np.array_equal(across.draw(9), across.draw(7))  # a quarter of the width is reached at frame 8


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("size", [(1, 1), (3, 50), (51, 2)])
def test_any_size_can_be_drawn(name, size):
    assert Pattern(name, size).draw(3).shape[:2] == size[::-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "zebra"}, "choose from diagonal"),
        ({"name": "rings", "iso_luminance": True}, "rings is grey"),
        ({"name": "circles", "hues": (1, 2)}, "six angles"),
        ({"name": "circles", "hues": (math.nan,) * 6}, "six angles"),
        ({"name": "circles", "seed": -1}, "0 or more"),
        ({"name": "rings", "size": (0, 4)}, "from 1 to"),
    ],
)
def test_what_cannot_be_drawn_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Pattern(**settings)

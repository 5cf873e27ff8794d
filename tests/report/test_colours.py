"""The charts' colours, as readers see them who lack one kind of cone."""

import itertools
import re

import numpy as np
import pytest

from framegauge.report.assets import WEB

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colour, vision):
    coded = np.array(list(bytes.fromhex(colour))) / 255
    linear = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    x, y, z = np.cbrt(TO_XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
@pytest.mark.parametrize("theme", [0, 1], ids=["light", "dark"])
def test_any_two_of_twelve_colours_are_far_apart(theme, vision):
    pairs = re.findall(r"--series-\d+: light-dark\(#(\w+), #(\w+)\)", (WEB / "styles/base.css").read_text())
    seen = [cielab(pair[theme], vision) for pair in pairs]
    assert len(seen) == 12
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(seen, 2)) > 15

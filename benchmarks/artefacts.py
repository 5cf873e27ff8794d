"""Repeats experiments X to XV of Punchihewa (2009, §7.1): JPEG against JPEG 2000 on the test patterns.

    python -m benchmarks.artefacts [FOLDER]

The codecs are Pillow's (libjpeg-turbo and OpenJPEG). JPEG 2000 is given the size that JPEG took at each quality.
Pictures are kept in FOLDER if one is named. The output is Markdown.
"""

import argparse
import tempfile
from dataclasses import dataclass
from pathlib import Path

import PIL
from PIL import Image, features

import framegauge
from framegauge.patterns.files import write_pattern
from framegauge.patterns.pattern import Pattern

QUALITIES = (90, 70, 50, 30, 20, 10, 5)
SEEDS = range(9)
SEED_QUALITY = 30


@dataclass(frozen=True)
class Experiment:
    title: str
    pattern: Pattern
    metric: str
    values: tuple[str, ...]


EXPERIMENTS = (
    Experiment("X: blockiness, radial", Pattern("radial"), "blockiness", ("b1",)),
    Experiment("XI and XII: blur and ringing, rings", Pattern("rings"), "blur_ringing", ("blur", "ringing")),
    Experiment(
        "XIII: colour bleed, honeycomb",
        Pattern("honeycomb"),
        "colour_bleed",
        ("chb", "csb", "clb", "chs", "css", "cls"),
    ),
    Experiment("XIV: colour bleed, circles", Pattern("circles"), "colour_bleed", ("chb", "csb", "clb")),
    Experiment(
        "XV: colour blur and ringing, iso-luminance colour-rings",
        Pattern("colour-rings", iso_luminance=True),
        "blur_ringing",
        ("cb_blur", "cr_blur", "cb_ringing", "cr_ringing"),
    ),
)


@dataclass(frozen=True)
class Point:
    ratio: float
    values: dict[str, float | None]


def code_and_measure(source: Path, metric: str, coded: Path, **settings: object) -> Point:
    """As the thesis does, measure the bitmap that the codec's own decoder gives."""
    decoded = coded.with_name(f"{coded.name}.png")
    with Image.open(source) as picture:
        picture.save(coded, **settings)
        ratio = len(picture.tobytes()) / coded.stat().st_size
    with Image.open(coded) as picture:
        picture.save(decoded, compress_level=1)
    return Point(ratio, framegauge.compare(source, decoded, metrics=metric, align="none").metrics[metric].values)


def both_codecs(source: Path, metric: str, quality: int) -> tuple[Point, Point]:
    stem = source.with_name(f"{source.stem}-q{quality}")
    jpeg = code_and_measure(source, metric, stem.with_suffix(".jpg"), quality=quality, optimize=True)
    with Image.open(source) as picture:
        colour_transform = int(picture.mode == "RGB")
    jpeg_2000 = code_and_measure(
        source, metric, stem.with_suffix(".jp2"), quality_layers=[jpeg.ratio], irreversible=True, mct=colour_transform
    )
    return jpeg, jpeg_2000


def report(experiment: Experiment, folder: Path) -> None:
    source = write_pattern(experiment.pattern, folder / f"{experiment.pattern.name}.png")
    print(f"\n### Experiment {experiment.title}\n")
    print("| JPEG quality | ratio |", " | ".join(f"`{name}`" for name in experiment.values), "|")
    print("|---" * (2 + len(experiment.values)) + "|")
    for quality in QUALITIES:
        jpeg, jpeg_2000 = both_codecs(source, experiment.metric, quality)
        cells = [f"{jpeg.values[name]:.3g} / {jpeg_2000.values[name]:.3g}" for name in experiment.values]
        print(f"| {quality} | {jpeg.ratio:.0f} / {jpeg_2000.ratio:.0f} |", " | ".join(cells), "|")


def report_seeds(folder: Path) -> None:
    """Experiment XIV's second half: how much the hue bleed depends on the random pattern."""
    bleeds = []
    for seed in SEEDS:
        source = write_pattern(Pattern("circles", seed=seed), folder / f"circles-{seed}.png")
        point = code_and_measure(source, "colour_bleed", source.with_suffix(".jpg"), quality=SEED_QUALITY)
        bleeds.append(point.values["chb"])
    mean = sum(bleeds) / len(bleeds)
    print(
        f"\nOver {len(bleeds)} seeds of circles at JPEG quality {SEED_QUALITY}, `chb` runs from {min(bleeds):.3g} to "
        f"{max(bleeds):.3g}: up to {max(abs(bleed / mean - 1) for bleed in bleeds):.0%} from its mean."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, help="where to keep the patterns and their encodes")
    kept = parser.parse_args().folder
    print(
        f"Pillow {PIL.__version__}, libjpeg-turbo {features.version('libjpeg_turbo')}, "
        f"OpenJPEG {features.version('jpg_2000')}. Each cell is JPEG / JPEG 2000."
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = kept or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for experiment in EXPERIMENTS:
            report(experiment, folder)
        report_seeds(folder)


if __name__ == "__main__":
    main()

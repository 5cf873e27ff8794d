"""Small pictures for the artefact metrics, and outside codecs to damage them."""

import numpy as np
from PIL import Image

import framegauge
from tests.support.clips import write_video


def still(path, pixels):
    Image.fromarray(np.asarray(pixels).astype(np.uint8)).save(path)
    return path


def through_pillow(source, suffix=".jpg", **settings):
    coded = source.with_name(f"{source.stem}-{'-'.join(map(str, settings.values()))}{suffix}")
    with Image.open(source) as picture:
        picture.save(coded, **settings)
    return coded


def decoded_by_pillow(coded):
    with Image.open(coded) as picture:
        return still(coded.with_suffix(".png"), picture)


def planar(path, y, cb=None, cr=None, pix_fmt="yuv444p", **settings):
    """One limited-range frame. Chroma is neutral unless given."""
    deep = pix_fmt.endswith("10le")
    neutral = np.full(y.shape, 512 if deep else 128)
    planes = [y, neutral if cb is None else cb, neutral if cr is None else cr]
    frame = tuple(plane.astype(np.uint16 if deep else np.uint8) for plane in planes)
    return write_video(path, [frame], pix_fmt=pix_fmt, **settings)


def measured(metric, src, pvs, **settings):
    return framegauge.compare(src, pvs, metrics=metric, **{"align": "none"} | settings).metrics[metric.split(":")[0]]


def measured_stills(metric, folder, src, pvs, **settings):
    return measured(metric, still(folder / "src.png", src), still(folder / "pvs.png", pvs), **settings)

"""Checks an encoder's options before it runs."""

from collections.abc import Mapping

import av

from framegauge.codecs.encoders import PLANAR_FORMATS, Encoder
from framegauge.codecs.programs.command import FACTS, FILES
from framegauge.errors import InputError, naming

_CONSTANT_QUANTISER = ("qp", "q")


def check_options(encoder: Encoder, options: Mapping[str, str], *, listed_only: bool) -> None:
    """Refuse what the encoder would ignore or quietly change."""
    for key, value in options.items():
        check_option(encoder, key, value, listed_only=listed_only)
    with naming(encoder.name):
        if encoder.command is None:
            _check_combination(encoder, options)
        elif lacking := [key for key in encoder.command.options if key not in options]:
            known = ", ".join(f"{{{name}}}" for name in (*FILES, *FACTS))
            cause = f"unknown placeholder {{{lacking[0]}}}; give it a value, as in {encoder.name}:{lacking[0]}=VALUE"
            raise InputError(f"{cause}, or use one of {known}")


def check_option(encoder: Encoder, key: str, value: str, *, listed_only: bool) -> None:
    with naming(encoder.name):
        if key in encoder.options:
            encoder.options[key].check(key, value)
        elif key == "pix_fmt":
            if value not in (formats := planar_formats(encoder)):
                raise InputError(f"pix_fmt is one of {', '.join(formats)}, not {value!r}")
        elif encoder.defaults.get(key) != value and (listed_only or key not in _own_options(encoder)):
            cause = "is not on the service's list of options" if listed_only else "is not an option that it uses"
            known = encoder.command.options if encoder.command and not listed_only else encoder.options
            raise InputError(f"{key!r} {cause}; choose from {', '.join([*known, 'pix_fmt', 'name'])}")


def planar_formats(encoder: Encoder) -> list[str]:
    if encoder.formats:
        return list(encoder.formats)
    formats = av.Codec(encoder.name, "w").video_formats
    return [f.name for f in formats if f.name in PLANAR_FORMATS] if formats else ["yuv420p"]


def _own_options(encoder: Encoder) -> set[str]:
    """FFmpeg takes its generic options for any encoder, used or not; so only these can be trusted."""
    if encoder.command is not None:
        return set(encoder.command.options)
    return {option.name for option in av.CodecContext.create(encoder.name, "w").supported_options.private}


def _check_combination(encoder: Encoder, options: Mapping[str, str]) -> None:
    rivals = [key for key in encoder.exclusive if key in options]
    if "maxrate" in options and any(key in rivals for key in _CONSTANT_QUANTISER):
        rivals.append("maxrate")
    if len(rivals) > 1:
        raise InputError(f"given both {rivals[0]} and {rivals[1]}, it would ignore one")
    if encoder.name == "libsvtav1" and {"b", "maxrate"} <= options.keys():
        raise InputError("it takes maxrate with crf, and not with b")
    if ("maxrate" in options) != ("bufsize" in options):
        raise InputError("maxrate and bufsize take effect only together")

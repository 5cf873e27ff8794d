"""The encoders that a sweep knows, and the options of each that take effect and touch no file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from framegauge.codecs.programs.command import Command
from framegauge.errors import InputError

_BIT_RATE = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,6})?)([kKM]?)")
_MULTIPLES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6}

PLANAR_FORMATS = tuple(f"yuv{chroma}p{depth}" for chroma in (420, 422, 444) for depth in ("", "10le", "12le"))
"""What a sweep can give an encoder."""


@dataclass(frozen=True)
class Values:
    """What an option may be: a number in a range, or one of some words."""

    low: float = 0
    high: float = -1
    words: tuple[str, ...] = ()
    kind: str = "a whole number"
    step: float | None = None
    """Of a search. By default 1, or 0.1 where fractions are allowed."""

    def check(self, name: str, text: str) -> None:
        if text not in self.words and not ((number := self.number(text)) is not None and self._holds(number)):
            ranged = [f"{self.kind} from {self.low:.10g} to {self.high:.10g}"] if self._holds(self.low) else []
            listed = [f"one of {', '.join(self.words)}"] if self.words else []
            raise InputError(f"{name} is {' or '.join(ranged + listed)}, not {text!r}")

    def _holds(self, number: float) -> bool:
        return self.low <= number <= self.high

    def number(self, text: str) -> float | None:
        if self is BITS:
            match = _BIT_RATE.fullmatch(text)
            return None if match is None else float(match[1]) * _MULTIPLES[match[2]]
        fraction = r"(\.[0-9]{1,6})?" if self.kind == "a number" else ""
        return float(text) if re.fullmatch(rf"-?(0|[1-9][0-9]{{0,9}}){fraction}", text) else None


def _words(text: str) -> Values:
    return Values(words=tuple(text.split()))


BITS = Values(1000, 2 * 10**9, kind="a count of bits, as in 800k or 2.5M,")
_SWITCH = Values(0, 1)
_CRF = Values(0, 51, kind="a number")
_X26X_PRESETS = _words("ultrafast superfast veryfast faster fast medium slow slower veryslow placebo")
_STREAM = {"b": BITS, "maxrate": BITS, "bufsize": BITS, "g": Values(1, 100_000)}
_MPEG = {
    **_STREAM,
    "q": Values(1, 31),
    "g": Values(1, 600),
    "bf": Values(0, 16),
    "mbd": _words("simple bits rd"),
    "trellis": _SWITCH,
}

RATE_OPTIONS = ("crf", "qp", "q", "quality", "layer_rates", "b")
"""Their values are the points of one curve. Several values of any other option make several curves."""
RATE_LIMITS = ("maxrate", "bufsize")
"""They go in step with the rate options."""


@dataclass(frozen=True)
class Encoder:
    name: str
    """FFmpeg's, or the one that it was declared with."""
    aliases: tuple[str, ...] = ()
    options: Mapping[str, Values] = field(default_factory=dict)
    default_rates: str = ""
    exclusive: tuple[str, ...] = ()
    """Given two of these, the encoder would ignore one."""
    threads: int = 1
    """Fixed, since the count changes the output."""
    full_range: bool | None = None
    """The only range that its stream can signal. None for either."""
    even_sides: bool = False
    takes_grey: bool = False
    """It codes grey as one plane, in full range."""
    video_suffix: str | None = ".mp4"
    still_suffix: str | None = None
    """Where a single picture is a file by itself."""
    library: str | None = None
    """How the name of its shared library starts, if it has one beside FFmpeg's."""
    command: Command | None = None
    """Set for an encoder that is a program, as are the three below."""
    defaults: Mapping[str, str] = field(default_factory=dict)
    rate: str | None = None
    """Its rate option, where the name does not tell."""
    formats: tuple[str, ...] = ()

    @property
    def rate_options(self) -> tuple[str, ...]:
        """Those that set the rate; `RATE_LIMITS` only bound it."""
        return (self.rate,) if self.rate else RATE_OPTIONS


ENCODERS = (
    Encoder(
        "libx264",
        ("x264", "h264"),
        {
            **_STREAM,
            "crf": _CRF,
            "qp": Values(0, 51),
            "preset": _X26X_PRESETS,
            "tune": _words("film animation grain stillimage psnr ssim fastdecode zerolatency"),
            "profile": _words("baseline main high high10 high422 high444"),
            "bf": Values(0, 16),
            "refs": Values(1, 16),
            "aq-mode": Values(0, 3),
            "aq-strength": Values(0, 3, kind="a number"),
            "psy": _SWITCH,
            "mbtree": _SWITCH,
            "rc-lookahead": Values(0, 250),
        },
        "crf=22,27,32,37",
        exclusive=("crf", "qp", "b"),
        threads=8,
        library="libx264",
        even_sides=True,
    ),
    Encoder(
        "libx265",
        ("x265", "hevc"),
        {
            **_STREAM,
            "crf": _CRF,
            "qp": Values(0, 51),
            "preset": _X26X_PRESETS,
            "tune": _words("psnr ssim grain zerolatency fastdecode animation"),
            "bf": Values(0, 16),
            "refs": Values(1, 16),
        },
        "crf=22,27,32,37",
        exclusive=("crf", "qp", "b"),
        threads=2,
        library="libx265",
        even_sides=True,
    ),
    Encoder(
        "libsvtav1",
        ("svtav1", "svt-av1", "av1"),
        # FFmpeg takes a crf or qp of 0 for "not set".
        {**_STREAM, "crf": Values(1, 63), "qp": Values(1, 63), "preset": Values(0, 13)},
        "crf=32,42,52,62",
        exclusive=("crf", "qp", "b"),
        library="libSvtAv1Enc",
    ),
    Encoder(
        "libvpx-vp9",
        ("vp9",),
        {
            **_STREAM,
            "crf": Values(0, 63),
            "deadline": _words("best good realtime"),
            "cpu-used": Values(-8, 8),
            "aq-mode": Values(0, 4),
            "lag-in-frames": Values(0, 25),
            "row-mt": _SWITCH,
            "tile-columns": Values(0, 6),
            "tune-content": _words("default screen film"),
        },
        "crf=32,42,52,62",
        threads=4,
        library="libvpx",
    ),
    Encoder("mpeg1video", ("mpeg1",), _MPEG, "q=3,6,12,24", exclusive=("q", "b"), full_range=False),
    Encoder("mpeg2video", ("mpeg2",), _MPEG, "q=3,6,12,24", exclusive=("q", "b"), full_range=False),
    Encoder("mpeg4", (), _MPEG, "q=3,6,12,24", exclusive=("q", "b"), full_range=False),
    Encoder(
        "mjpeg",
        ("jpeg", "jpg"),
        {"q": Values(1, 31), "huffman": _words("default optimal")},
        "q=2,4,8,16,31",
        full_range=True,
        video_suffix=".mov",
        still_suffix=".jpg",
    ),
    Encoder(
        "jpeg2000",
        ("j2k", "jp2"),
        {"layer_rates": Values(2, 10_000), "pred": _words("dwt97int dwt53")},
        "layer_rates=20,40,80,160",
        takes_grey=True,
        full_range=False,
        video_suffix=".mov",
        still_suffix=".jp2",
    ),
    Encoder(
        "libwebp",
        ("webp",),
        {"quality": Values(0, 100, kind="a number"), "compression_level": Values(0, 6)},
        "quality=10,30,50,75,90",
        full_range=False,
        video_suffix=None,
        still_suffix=".webp",
        library="libwebp",
    ),
)


def find_encoder(name: str, declared: Sequence[Encoder] = (), *, listed_only: bool) -> Encoder:
    """One of `declared` or `ENCODERS`; or, unless `listed_only`, any other video encoder that PyAV has."""
    listed = (*declared, *ENCODERS)
    if known := next((e for e in listed if name.lower() in (e.name.lower(), *e.aliases)), None):
        return known
    if not listed_only:
        import av

        try:
            if (codec := av.Codec(name, "w")).type == "video":
                return Encoder(codec.name, options=_STREAM, video_suffix=".mkv")
        except ValueError:
            pass
    raise InputError(f"unknown encoder {name!r}; choose from {', '.join(encoder.name for encoder in listed)}")

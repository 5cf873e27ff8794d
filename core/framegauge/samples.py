"""The description of one video's samples."""

from dataclasses import dataclass

HDR = ("PQ", "HLG")


@dataclass(frozen=True)
class Samples:
    """What a video's samples stand for. None is for what is not known, or does not apply."""

    matrix: str | None = None
    """`bt601`, `bt709`, `bt2020`, `ictcp` or `rgb`."""
    range: str | None = None
    """`limited` or `full`."""
    primaries: str | None = None
    transfer: str | None = None
    """`bt709`, `bt709-oetf`, `srgb`, `gamma22`, `gamma28`, `linear`, `PQ`, `HLG` or `HLG-1.2`."""
    chroma_siting: str | None = None
    """`left`, `center`, `topleft` or `top`."""
    alpha: bool = False
    scan: str = "progressive"
    """Or `tff` or `bff` for interlaced video, or `telecine-tff` or `telecine-bff`."""
    kept_fields: str | None = None
    """Where it was deinterlaced, the fields of each frame that became pictures: `first`, `second` or `both`."""

    @property
    def full_range(self) -> bool:
        return self.range == "full"

    @property
    def interlaced(self) -> bool:
        return self.scan in ("tff", "bff")

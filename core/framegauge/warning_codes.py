"""Every warning's code. mypy refuses a `Notice` whose code is missing here, and a test one that nothing gives."""

from collections.abc import Sequence
from typing import Literal, get_args

from framegauge.errors import InputError

ResultCode = Literal[
    "alignment_unsure",
    "blocks_scaled",
    "chroma_not_measured",
    "colour_lost",
    "cut_short",
    "damage_rewarded",
    "damaged",
    "deinterlaced",
    "field_order_differs",
    "film_grain",
    "frames_dropped",
    "frames_foreign",
    "frames_frozen",
    "frames_replayed",
    "frames_unmatched",
    "framing_unsure",
    "hdr",
    "hdr_tags_differ",
    "interlace_tags_differ",
    "lengths_differ",
    "level_change",
    "low_coverage",
    "low_picture_coverage",
    "masked",
    "matrix_tags_differ",
    "metric_skipped",
    "misplaced",
    "model_format_differs",
    "model_out_of_range",
    "native_registration_differs",
    "no_colour",
    "no_edges",
    "option_ignored",
    "other_streams",
    "outside_range",
    "overlay",
    "primaries_converted",
    "primaries_tags_differ",
    "range_tags_differ",
    "rate_change",
    "rates_differ",
    "resolution_changes",
    "shift_at_limit",
    "shift_unsure",
    "shifted",
    "software_decoding",
    "speed_differs",
    "stretched",
    "subpixel_shift",
    "zoomed",
]
BatchCode = Literal[
    "encode_converted",
    "incomplete",
    "mixed_builds",
    "mixed_sources",
    "no_bitrate",
    "no_common_rows",
    "not_comparable",
    "not_ranked",
    "other_metrics",
    "reduced_frames",
    "same_encode",
    "target_not_met",
]

RESULT_CODES: tuple[ResultCode, ...] = get_args(ResultCode)


def read_codes(given: str | Sequence[str] | None, flag: str) -> list[str]:
    """The codes of a result's warnings, from a list or with commas between. Raises `InputError` for any other."""
    specs = [given] if isinstance(given, str) else given or []
    codes = sorted({code.strip() for spec in specs for code in spec.split(",")})
    if unknown := [code for code in codes if code not in RESULT_CODES]:
        raise InputError(f"unknown warning code {unknown[0]!r} for {flag}; choose from {', '.join(RESULT_CODES)}")
    return codes

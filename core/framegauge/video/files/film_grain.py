"""AV1's film grain synthesis: noise that the decoder adds, which matches the SRC's grain in kind but in no pixel."""

from collections.abc import Callable, Iterator

from av.video.stream import VideoStream

SEQUENCE_HEADER = 1
CONFIGURATION_BYTES = 4
"""Before the OBUs of an `av1C` record."""


def leave_out_grain(stream: VideoStream) -> None:
    """A decoder that is asked for the grain's parameters leaves it to the caller to add the grain."""
    if _is_av1(stream):
        stream.codec_context.options = {"export_side_data": "film_grain"}


def has_grain(stream: VideoStream, first_packet: Callable[[], bytes]) -> bool:
    """From the sequence header, since an encoder may leave the first frames without."""
    if not _is_av1(stream):
        return False
    record = stream.codec_context.extradata or b"\0"
    configuration = record[CONFIGURATION_BYTES:] if record[0] & 0x80 else record
    for data in (configuration, first_packet()):
        for kind, payload in _obus(data):
            if kind == SEQUENCE_HEADER:
                # film_grain_params_present is its last field, and a 1 and zeros follow (AV1 5.5.1, 5.3.4).
                bits = int.from_bytes(payload)
                return bool(bits & ((bits & -bits) << 1))
    return False


def _is_av1(stream: VideoStream) -> bool:
    return stream.codec_context is not None and stream.codec_context.codec.canonical_name == "av1"


def _obus(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the payload of each (AV1 5.3)."""
    position = 0
    while position < len(data):
        header = data[position]
        position += 2 if header & 4 else 1
        size = 0 if header & 2 else len(data)
        for index, byte in enumerate(data[position : position + 8] if header & 2 else b""):
            size |= (byte & 0x7F) << 7 * index
            position += 1
            if byte < 0x80:
                break
        yield header >> 3 & 15, data[position : position + size]
        position += size

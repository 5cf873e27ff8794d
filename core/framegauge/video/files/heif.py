"""Reads how a HEIC or AVIF still is put together (ISO/IEC 23008-12). FFmpeg gives only its parts, as streams."""

import os
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from framegauge.result import Area
from framegauge.video.orientation import Orientation

MAX_META_BYTES = 16 << 20
_QUARTER_TURNS = (
    Orientation(),
    Orientation(True, False, True),
    Orientation(False, True, True),
    Orientation(True, True, False),
)
_ALPHA_TYPES = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_DERIVED = (b"iovl", b"iden", b"tmap")


class HeifError(Exception):
    """Its message completes a sentence about the file."""


@dataclass(frozen=True)
class HeifImage:
    """The primary image. One that is not tiled is a grid of one."""

    tiles: tuple[int, ...]
    """Their item IDs, row by row."""
    columns: int
    area: Area
    """What is shown of the joined tiles."""
    orientation: Orientation
    colour: tuple[int, int, bool] | None
    """The H.273 codes of the transfer and of the matrix, and whether the range is full."""
    alpha: "HeifImage | None" = None


class _Fields:
    """Reads a box's big-endian numbers in turn."""

    def __init__(self, data: bytes, *, versioned: bool = True) -> None:
        self.rest = memoryview(data)
        self.version, self.flags = (self.take(1), self.take(3)) if versioned else (0, 0)

    def take(self, size: int) -> int:
        if size > len(self.rest):
            raise struct.error
        number, self.rest = int.from_bytes(self.rest[:size]), self.rest[size:]
        return number

    def item(self, wide_from: int = 1) -> int:
        """An item's ID or a count of items, which has four bytes from the version `wide_from`."""
        return self.take(4 if self.version >= wide_from else 2)


def read_heif(file: BinaryIO) -> HeifImage | None:
    """None for any other file, and for an image sequence, which is read as the video that it is."""
    try:
        meta = _still_meta(file)
        return _primary_image(dict(_boxes(meta[4:])), file) if meta else None
    except (struct.error, LookupError, ZeroDivisionError, OverflowError, ValueError):
        raise HeifError("is a HEIC or AVIF whose header is damaged") from None


def _still_meta(file: BinaryIO) -> bytes | None:
    head, meta, position = file.read(64), None, 0
    if head[4:8] != b"ftyp" or not any(brand in head for brand in (b"mif1", b"heic", b"avif")):
        return None
    while position < os.fstat(file.fileno()).st_size - 16:
        file.seek(position)
        kind, start, size = _header(file.read(16))
        if kind == b"moov":
            return None
        if kind == b"meta":
            file.seek(position + start)
            meta = file.read(min(size - start, MAX_META_BYTES))
        position += size
    return meta


def _header(data: bytes) -> tuple[bytes, int, int]:
    """A box's type, where its content starts, and its size."""
    size, kind = struct.unpack_from(">I4s", data)
    start, size = (16, struct.unpack_from(">Q", data, 8)[0]) if size == 1 else (8, size or 1 << 62)
    return kind, start, max(size, start)


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(data):
        kind, start, size = _header(data[position : position + 16])
        yield kind, data[position + start : position + size]
        position += size


def _primary_image(meta: dict[bytes, bytes], file: BinaryIO) -> HeifImage:
    primary, properties = _Fields(meta[b"pitm"]).item(), _properties(meta[b"iprp"])
    image = _image(meta, primary, properties[primary], file)
    for item, masters in _references(meta.get(b"iref", bytes(4)), b"auxl").items():
        if primary in masters and dict(properties[item]).get(b"auxC", b"")[4:].startswith(_ALPHA_TYPES):
            return replace(image, alpha=replace(_image(meta, item, properties[item], file), area=image.area))
    return image


def _image(meta: dict[bytes, bytes], item: int, properties: list[tuple[bytes, bytes]], file: BinaryIO) -> HeifImage:
    kind = _item_types(meta[b"iinf"])[item]
    if kind in _DERIVED:
        raise HeifError(f"is a HEIC or AVIF whose image is derived from others ({kind.decode()}), which cannot be read")
    tiles, columns = _grid(meta, item, file) if kind == b"grid" else ((item,), 1)
    area = Area(0, 0, *struct.unpack_from(">II", dict(properties)[b"ispe"], 4))
    orientation, colour = Orientation(), None
    for name, data in properties:
        if name == b"clap":
            area = _clean_aperture(area, data)
        elif name == b"irot":
            orientation = orientation.then(_QUARTER_TURNS[data[0] & 3])
        elif name == b"imir":
            orientation = orientation.then(Orientation(flip_x=bool(data[0] & 1), flip_y=not data[0] & 1))
        elif name == b"colr" and data.startswith(b"nclx"):
            transfer, matrix, flags = struct.unpack_from(">HHB", data, 6)
            colour = transfer, matrix, bool(flags & 0x80)
    return HeifImage(tiles, columns, area, orientation, colour)


def _grid(meta: dict[bytes, bytes], item: int, file: BinaryIO) -> tuple[tuple[int, ...], int]:
    """Its tiles, and how many make a row (6.6.2.3)."""
    tiles, (_, _, last_row, last_column) = _references(meta[b"iref"], b"dimg")[item], _first_bytes(meta, item, file)
    if len(tiles) != (last_row + 1) * (last_column + 1):
        raise HeifError(f"has {len(tiles)} tiles for a grid of {last_column + 1} by {last_row + 1}")
    return tiles, last_column + 1


def _item_types(iinf: bytes) -> dict[int, bytes]:
    fields, types = _Fields(iinf), {}
    fields.item()
    for _, data in _boxes(bytes(fields.rest)):
        entry = _Fields(data)
        item = entry.item(wide_from=3)
        types[item] = bytes(entry.rest[2:6])
    return types


def _references(iref: bytes, wanted: bytes) -> dict[int, tuple[int, ...]]:
    """The items that each refers to: by `dimg` those that it is made of, by `auxl` those that it belongs to."""
    fields, inputs = _Fields(iref), {}
    size = 4 if fields.version else 2
    for kind, data in _boxes(bytes(fields.rest)):
        if kind == wanted:
            entry = _Fields(data, versioned=False)
            item, count = entry.take(size), entry.take(2)
            inputs[item] = tuple(entry.take(size) for _ in range(count))
    return inputs


def _properties(iprp: bytes) -> dict[int, list[tuple[bytes, bytes]]]:
    """Each item's, in the order in which they apply."""
    (_, container), *associations = _boxes(iprp)
    listed, properties = list(_boxes(container)), defaultdict[int, list[tuple[bytes, bytes]]](list)
    for fields in (_Fields(data) for kind, data in associations if kind == b"ipma"):
        size, mask = (2, 0x7FFF) if fields.flags & 1 else (1, 0x7F)
        for _ in range(fields.take(4)):
            item = fields.item()
            indexes = [fields.take(size) & mask for _ in range(fields.take(1))]
            properties[item] += [listed[index - 1] for index in indexes if index]
    return properties


def _first_bytes(meta: dict[bytes, bytes], wanted: int, file: BinaryIO) -> bytes:
    """Four bytes of an item's data, from the file or from the `idat` box (ISO/IEC 14496-12, 8.11.3)."""
    fields = _Fields(meta[b"iloc"])
    (offset_size, length_size), (base_size, index_size) = divmod(fields.take(1), 16), divmod(fields.take(1), 16)
    index_size *= fields.version > 0
    for _ in range(fields.item(wide_from=2)):
        item, in_idat = fields.item(wide_from=2), fields.version and fields.take(2) & 15
        _, base, extents = fields.take(2), fields.take(base_size), fields.take(2)
        if item == wanted:
            fields.take(index_size)
            position = base + fields.take(offset_size)
            return meta[b"idat"][position : position + 4] if in_idat else os.pread(file.fileno(), 4, position)
        fields.take(extents * (index_size + offset_size + length_size))
    raise LookupError


def _clean_aperture(area: Area, clap: bytes) -> Area:
    """Four fractions: the size, and the offset of its centre from the image's."""
    numbers = struct.unpack_from(">IIIIiIiI", clap)
    width, height, across, down = (a / b for a, b in zip(numbers[::2], numbers[1::2], strict=True))
    x, y = int(across + (area.width - width) / 2), int(down + (area.height - height) / 2)
    return Area(x, y, round(width), round(height))

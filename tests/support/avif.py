"""Writes an AVIF of several tiles, as phones do with HEIC. libavif codes each tile, and reads the whole back."""

import io
import math
import struct

TILE = 64


def _box(kind, *parts, version=None):
    content = b"".join(parts) if version is None else bytes([version, 0, 0, 0]) + b"".join(parts)
    return struct.pack(">I4s", len(content) + 8, kind) + content


def _whole_box(data, kind):
    start = data.index(kind) - 4
    return data[start : start + int.from_bytes(data[start : start + 4])]


def write_tiled_avif(path, image, quarter_turns=0, mirror=None):
    columns, rows = (math.ceil(side / TILE) for side in image.size)
    files = []
    for top in range(0, image.height, TILE):
        for left in range(0, image.width, TILE):
            image.crop((left, top, left + TILE, top + TILE)).save(file := io.BytesIO(), "AVIF", speed=10, quality=80)
            files.append(file.getvalue())
    payloads = [struct.pack(">4B2H", 0, 0, rows - 1, columns - 1, *image.size)]
    payloads += [_whole_box(file, b"mdat")[8:] for file in files]
    items = range(1, len(payloads) + 1)
    properties = [_whole_box(files[0], kind) for kind in (b"ispe", b"av1C", b"pixi", b"colr")]
    properties += [_box(b"ispe", struct.pack(">II", *image.size), version=0), _box(b"irot", bytes([quarter_turns]))]
    properties += [] if mirror is None else [_box(b"imir", bytes([mirror]))]
    essential = 0x80
    of_grid = bytes([3, 4, 5, *(essential | index for index in range(6, len(properties) + 1))])
    associations = [of_grid, *[bytes([1, essential | 2, 3, 4])] * len(files)]

    def header(position):
        places, entries, lists = [], [], []
        for item, payload, indexes in zip(items, payloads, associations, strict=True):
            places.append(struct.pack(">3H2I", item, 0, 1, position, len(payload)))
            entries.append(_box(b"infe", struct.pack(">2H5s", item, 0, b"av01" if item > 1 else b"grid"), version=2))
            lists.append(struct.pack(">HB", item, len(indexes)) + indexes)
            position += len(payload)
        return _box(b"ftyp", b"avif\0\0\0\0avifmif1miaf") + _box(
            b"meta",
            _whole_box(files[0], b"hdlr"),
            _box(b"pitm", struct.pack(">H", 1), version=0),
            _box(b"iloc", struct.pack(">2BH", 0x44, 0, len(items)), *places, version=0),
            _box(b"iinf", struct.pack(">H", len(items)), *entries, version=0),
            _box(b"iref", _box(b"dimg", struct.pack(f">{len(items) + 1}H", 1, len(files), *items[1:])), version=0),
            _box(b"iprp", _box(b"ipco", *properties), _box(b"ipma", struct.pack(">I", len(items)), *lists, version=0)),
            version=0,
        )

    path.write_bytes(header(len(header(0)) + 8) + _box(b"mdat", *payloads))
    return path

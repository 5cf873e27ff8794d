"""Reads a batch's pairs from a manifest, or from a folder named in VQEG's way."""

from pathlib import Path, PureWindowsPath

from framegauge.batch.manifest_paths import find_files
from framegauge.batch.plan import Item, clip_names, identity_of
from framegauge.batch.summary import Row
from framegauge.codecs.curves.rate_table import ENCODER_COLUMNS, RATE_COLUMNS
from framegauge.errors import InputError
from framegauge.tables import Table, label_key, read_table
from framegauge.video.extensions import VIDEO_EXTENSIONS
from framegauge.video.inputs import Input, RawFormat

SRC_COLUMNS = ("src", "reference", "ref", "source", "original")
PVS_COLUMNS = ("pvs", "distorted", "dist", "processed")
_KNOWN_LABELS = {"encoder": ENCODER_COLUMNS, "hrc": ("hrc",), "test": ("test",)}
_RAW_OPTIONS = ("size", "pix_fmt", "fps")
_ORIGINAL = "original"


def read_pairs(path: Path) -> tuple[list[Item], list[str]]:
    """The pairs, and warnings. A file that is missing is its row's failure, not an error here."""
    return _folder_pairs(path) if path.is_dir() else _table_pairs(path)


def _table_pairs(path: Path) -> tuple[list[Item], list[str]]:
    table = read_table(path, [SRC_COLUMNS, PVS_COLUMNS])
    src_column, pvs_column = table.require(*SRC_COLUMNS), table.require(*PVS_COLUMNS)
    clip_column, rate_column = table.find("clip"), table.find(*RATE_COLUMNS)
    raw_columns = {key: column for key in _RAW_OPTIONS if (column := table.find(f"raw_{key}"))}
    labels = _labels(table, {src_column, pvs_column, clip_column, rate_column, *raw_columns.values()})
    rates = table.numbers(rate_column) if rate_column else [None] * len(table.rows)
    table.check_filled(src_column, pvs_column)
    texts = dict.fromkeys(text for row in table.rows for text in (row[src_column], row[pvs_column]))
    files, warnings = find_files(list(texts), path)
    clips = clip_names([(identity_of(files[text]), _name_in(text), text) for text in table.texts(src_column)])
    if clip_column:
        clips = [given or clip for given, clip in zip(table.labels(clip_column), clips, strict=True)]
    items = []
    for row, clip, own, rate in zip(table.rows, clips, labels, rates, strict=True):
        options = {key: row[column] for key, column in raw_columns.items() if row[column]}
        if "fps" in options:
            options["fps"] = options["fps"].replace(",", ".")
        try:
            RawFormat.parse(*map(options.get, _RAW_OPTIONS))
        except InputError as error:
            raise table.error(str(error), row) from None
        if rate is not None and rate <= 0:
            raise table.error(f"{rate_column} is {rate:g}, but a rate is above 0", row)
        planned = Row(src=row[src_column], pvs=row[pvs_column], clip=clip, labels=own, bitrate_kbps=rate)
        items.append(Item(planned, files[planned.src], files[planned.pvs], options))
    return items, [*table.warnings, *warnings]


def _labels(table: Table, taken: set[str | None]) -> list[dict[str, str]]:
    """Those that the analysis reads take their plain names; the others keep the header's."""
    known = {column: name for name, spellings in _KNOWN_LABELS.items() if (column := table.find(*spellings))}
    texts = {
        known.get(column, column): table.labels(column) if column in known else table.texts(column)
        for column in table.columns
        if column not in taken and table.find(column)
    }
    return [{name: cells[index] for name, cells in texts.items() if cells[index]} for index in range(len(table.rows))]


def _name_in(text: str) -> str:
    return file.name if (file := Input.at(text)).url else PureWindowsPath(text).name


def _folder_pairs(folder: Path) -> tuple[list[Item], list[str]]:
    """J.340 Appendix I: `test_scene_hrc.yuv` is scored against `test_scene_original.yuv`."""
    try:
        files = [Input.at(path) for path in sorted(folder.iterdir()) if path.suffix.lower() in VIDEO_EXTENSIONS]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror})") from None
    named = {file: Path(file.name).stem.split("_") for file in files if not file.name.startswith(".")}
    originals: dict[tuple[str, ...], Input] = {}
    for file, parts in named.items():
        is_original = len(parts) > 2 and parts[-1].lower() == _ORIGINAL
        if is_original and (other := originals.setdefault(tuple(map(label_key, parts[:-1])), file)) != file:
            raise InputError(f"{folder}: {other.name} and {file.name} are both the original of one scene")
    if not originals:
        raise InputError(f"{folder}: has no file named TEST_SCENE_original, to score TEST_SCENE_HRC against")
    items, warnings, spellings = [], [], dict[str, str]()
    for file, parts in named.items():
        if len(parts) < 3:
            warnings.append(f"{file.name} is not named TEST_SCENE_HRC, and was left out")
        elif file not in originals.values():
            # A scene or an HRC may have underscores of its own; the longest original that fits says where it ends.
            cut = next((n for n in range(len(parts) - 1, 1, -1) if tuple(map(label_key, parts[:n])) in originals), -1)
            lacking = Input.at(file.path.with_name("_".join([*parts[:cut], _ORIGINAL]) + file.path.suffix))
            src = originals.get(tuple(map(label_key, parts[:cut])), lacking)
            texts = {"test": parts[0], "scene": "_".join(parts[1:cut]), "hrc": "_".join(parts[cut:])}
            labels = {key: spellings.setdefault(label_key(text), text) for key, text in texts.items()}
            items.append(Item(Row(src=src.name, pvs=file.name, clip=src.name, labels=labels), src, file))
    if not items:
        raise InputError(f"{folder}: has originals, but no TEST_SCENE_HRC file to score against them")
    return items, warnings

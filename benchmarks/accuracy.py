"""How well each metric agrees with viewers on a folder of rated pairs: python -m benchmarks.accuracy FOLDER

The folder holds a table that `framegauge batch` reads as a manifest, and that `framegauge validate` reads as ratings.
"""

import argparse
import dataclasses
import json
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import framegauge
from framegauge.batch.journal import Entry, Journal
from framegauge.batch.manifest import read_pairs
from framegauge.batch.plan import Item
from framegauge.codecs.bitrate import Coding
from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.errors import InputError
from framegauge.registry import metric_names
from framegauge.result import Result
from framegauge.stats.output import validation_table
from framegauge.video.inputs import Input

# SI and TI describe content, not quality. The others measure only test patterns or HDR.
LEFT_OUT = ("siti", "blur_ringing", "colour_bleed", "delta_e_itp")
HEADINGS = {"vmaf": "vmaf v0.6.1", "vmaf:model=v1": "vmaf v1"}


def measure(item: Item, specs: Sequence[str], align: str, cache: Journal | None) -> Result:
    """With those of `specs` that apply to the pair."""
    request = Request.parse(metrics=specs, align=align, **item.options)
    request = dataclasses.replace(request, choices=[dataclasses.replace(c, by_name=False) for c in request.choices])
    key = cache.key(item, request) if cache else None
    if cache and key and (entry := cache.read(key)):
        return entry.result
    assert isinstance(item.pvs, Input)
    (outcome,) = compare_inputs(item.src, [item.pvs], request)
    if isinstance(outcome, InputError):
        raise outcome
    if cache and key:
        cache.write(key, Entry(outcome, Coding()))
    return outcome


def score_row(item: Item, align: str, cache: Journal | None, warned: Counter[str]) -> dict[str, object]:
    specs = [*(name for name in metric_names() if name not in LEFT_OUT), "vmaf:model=v1"]
    result = measure(item, specs, align, cache)
    warned.update({warning.code for warning in result.warnings})
    row = {"src": item.row.src, "pvs": item.row.pvs}
    return row | {HEADINGS.get(key, key): score for key, score in result.scores.items()}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--table", default="scores.csv", help="the table's name in the folder")
    parser.add_argument("--align", default="auto")
    parser.add_argument("--hrc-column", help="the column that names each pair's kind of damage")
    parser.add_argument("--cache", type=Path, help="keep results in this folder; empty it when a metric changes")
    parser.add_argument("--json", action="store_true", help="print the document of `framegauge validate`")
    args = parser.parse_args(arguments)
    table, cache = args.folder / args.table, Journal(args.cache) if args.cache else None
    items, _ = read_pairs(table)
    rows, warned = [], Counter[str]()
    for number, item in enumerate(items, 1):
        print(f"{number} of {len(items)}: {item.row.pvs}", file=sys.stderr)
        try:
            rows.append(score_row(item, args.align, cache, warned))
        except InputError as error:  # its rating is listed among the rows left out
            print(f"error: {error}", file=sys.stderr)
    print(f"pairs with each warning: {json.dumps(warned)}", file=sys.stderr)
    validation = framegauge.validate(rows, table, hrc_column=args.hrc_column)
    print(validation.to_json() if args.json else validation_table(validation))


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(f"error: {error}")

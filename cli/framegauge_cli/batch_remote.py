"""Runs a batch or a sweep on a service."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from framegauge.batch.analysis import choose_anchor, summarise
from framegauge.batch.plan import Item, Source
from framegauge.batch.summary import Row, Summary
from framegauge.client import Client
from framegauge.errors import InputError
from framegauge.options import for_job
from framegauge.video.inputs import Input
from framegauge_cli.batch_run import Destination
from framegauge_cli.exits import say
from framegauge_cli.output import progress_bar


def batch_on_server(
    server: str,
    listing: Mapping[str, Any],
    items: Sequence[Item],
    options: Mapping[str, Any],
    anchor: str | None,
    to: Destination,
) -> Summary:
    """A pair that cannot be uploaded fails by itself, as it would here. `listing` has `name` and `labels`."""
    anchor = choose_anchor([item.row for item in items], anchor)
    pairs, unsent = [], {}
    with Client(server) as client:
        with progress_bar("Uploading") as bar:
            for index, item in enumerate(items):
                try:
                    pairs.append(_pair(client, item))
                except InputError as error:
                    unsent[index] = dataclasses.replace(item.row, state="failed", error=str(error))
                if bar is not None:
                    bar((index + 1) / len(items))
        sent = [index for index in range(len(items)) if index not in unsent]
        has_anchor = any(pair["labels"].get("encoder") == anchor for pair in pairs)
        request = {**listing, "pairs": pairs, "anchor": anchor if has_anchor else None}
        rows = _run(client, request | for_job(options), sent, to).rows if pairs else []
    every_row = dict(zip(sent, rows, strict=True)) | unsent
    return summarise("batch", [every_row[index] for index in range(len(items))], anchor, options["metrics"])


def sweep_on_server(
    server: str,
    listing: Mapping[str, Any],
    sources: Sequence[Source],
    sweep: Mapping[str, Any],
    options: Mapping[str, Any],
    anchor: str | None,
    to: Destination,
) -> Summary:
    """`sweep` is that of `POST /v1/batches`, without its sources."""
    with Client(server) as client:
        uploaded = []
        with progress_bar("Uploading") as bar:
            for source in sources:
                named = {"src_name": source.input.name, "clip": source.clip, "metrics": source.metrics}
                uploaded.append({"src": client.upload(source.input), **named})
                if bar is not None:
                    bar(len(uploaded) / len(sources))
        request = {**listing, "sweep": {**sweep, "sources": uploaded}, "anchor": anchor}
        return _run(client, request | for_job(options), None, to)


def _pair(client: Client, item: Item) -> dict[str, Any]:
    assert isinstance(item.pvs, Input)
    row = item.row
    media = {"src": client.upload(item.src), "pvs": client.upload(item.pvs)}
    names = {"src_name": row.src, "pvs_name": row.pvs, "clip": row.clip}
    return {**media, **names, "labels": row.labels, "bitrate_kbps": row.bitrate_kbps, **item.options}


def _run(client: Client, request: Mapping[str, Any], indices: Sequence[int] | None, to: Destination) -> Summary:
    """`indices` says where each row stands in the user's batch, if some were not sent."""
    batch = client.submit_batch(request)
    say(f"{batch['kind']} {batch['id']} has {batch['size']} jobs")
    with progress_bar(f"{batch['kind'].title()} of {batch['size']}") as bar:
        said = 0

        def progress(share: float) -> None:
            nonlocal said
            if bar is not None:
                bar(share)
            elif (tenths := int(10 * share)) > said:
                said = tenths
                say(f"{share:.0%} done")

        try:
            summary = Summary.from_dict(client.wait_batch(batch["id"], progress=progress))
        except KeyboardInterrupt:
            say("the service goes on with it; the same command reuses its results")
            raise
    rows = [
        _saved_locally(client, index, row, to)
        for index, row in zip(indices or range(len(summary.rows)), summary.rows, strict=True)
    ]
    return dataclasses.replace(summary, rows=rows)


def _saved_locally(client: Client, index: int, row: Row, to: Destination) -> Row:
    if row.job is None or row.state != "finished":
        return row
    if to.keep is not None:
        client.download(client.job(row.job)["pvs"]["id"], to.keep / PurePath(row.pvs).name)
    return row if to.results is None else to.save_result(index, row, client.result(row.job))

"""Long videos at 1080p with the default set: a dropped frame, two workers, a late range, and each step."""

import argparse
import multiprocessing
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from benchmarks.parts.speed_clips import FPS, PVS_CRFS, SHAPES, SRC_CRF, Shape, clip_file
from benchmarks.parts.speed_costs import FRAMEGAUGE, Cost, typical_costs
from benchmarks.parts.title_steps import step_costs
from framegauge.client import Client
from framegauge.text import columns
from tests.support.clips import BUNNY
from tests.support.services.service import Service

T = TypeVar("T")

HD = SHAPES["1080p"]
# Its thumbnails are those of 1080p, so the join has as much to align.
SMALL = Shape("180p", 320, 180, "yuv420p", 2 * 3600 * FPS)
LONGER = 10
RANGE_SECONDS = 10


def apart(work: Callable[[], T]) -> T:
    """In a new process, since a child's peak memory counts from its parent's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


class Benchmark:
    def __init__(self, clip: Path, folder: Path, seconds: float) -> None:
        self._file, self._seconds = partial(clip_file, clip, folder), seconds

    def drop(self) -> str:
        return self._ratio({"plain encode": self._pair(), "one dropped frame": self._pair(drop=True)})

    def late(self) -> str:
        command = [*self._pair(times=LONGER), "--duration", RANGE_SECONDS, "--start"]
        late = HD.frames * LONGER // FPS - RANGE_SECONDS
        return self._ratio({"ten seconds from the start": [*command, 0], "ten seconds from the end": [*command, late]})

    def workers(self) -> str:
        """A worker of one thread decodes on two more, so alone it takes a second core unless it is held to one."""
        videos, cores = self._pair(times=LONGER), sorted(os.sched_getaffinity(0))
        with (
            tempfile.TemporaryDirectory() as folder,
            Service(folder, workers=0, threads=1, heartbeat_seconds=0.5, upkeep_seconds=1) as service,
            Client(service.url) as client,
        ):

            def run(workers: int) -> tuple[int, float]:
                service.until(lambda: service.http.get("/v1/workers").text.count('"idle"') == workers)
                client.wait(job_id := client.submit(*videos, reuse=False)["id"])
                job = client.job(job_id)
                began, ended = (datetime.fromisoformat(job[name]) for name in ("created_at", "ended_at"))
                return job["parts"], (ended - began).total_seconds()

            first = service.add_worker()
            runs = {"one worker, on any core": run(1)}
            os.sched_setaffinity(first.pid, cores[:1])
            runs["one worker, on one core"] = run(1)
            os.sched_setaffinity(service.add_worker().pid, cores[1:2])
            runs["two workers, on a core each"] = _, shared = run(2)
        rows = [[name, f"{parts}", f"{time:.1f}", f"{time / shared:.2f}"] for name, (parts, time) in runs.items()]
        return columns([["", "parts", "seconds", "÷ two workers"], *rows], right=range(1, 4))

    def steps(self) -> str:
        titles = {
            "1080p, default set": partial(step_costs, *self._pair(times=3), None),
            "320x180, psnr, two hours": partial(step_costs, *self._pair(SMALL), "psnr"),
        }
        costs = [apart(work) for work in titles.values()]
        return columns([["", *titles], *([row, *(it[row] for it in costs)] for row in costs[0])], right=range(1, 3))

    def _pair(self, shape: Shape = HD, times: int = 1, drop: bool = False) -> list[Path]:
        src, pvs = partial(self._file, shape, SRC_CRF, times), partial(self._file, shape, PVS_CRFS[0], times, drop=drop)
        return [apart(src), apart(pvs)]

    def _ratio(self, arguments: dict[str, list[object]]) -> str:
        costs = typical_costs({name: [*FRAMEGAUGE, "compare", *it] for name, it in arguments.items()}, self._seconds)
        base: Cost = next(iter(costs.values()))
        rows = [["", "seconds", "ratio", "peak MB", "ratio"]]
        for name, cost in costs.items():
            time, memory = cost.seconds / base.seconds, cost.megabytes / base.megabytes
            rows.append([name, f"{cost.seconds:.2f}", f"{time:.2f}", f"{cost.megabytes:.0f}", f"{memory:.2f}"])
        return columns(rows, right=range(1, 5))


def main() -> None:
    tables = ("drop", "late", "workers", "steps")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clip", type=Path, default=BUNNY, help="the footage that is repeated to make the videos")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()) / f"framegauge-bench-{os.getuid()}")
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seconds", type=float, default=30, help="repeat each command until it has had this long")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    benchmark = Benchmark(arguments.clip, arguments.folder, arguments.seconds)
    for name in arguments.only:
        print(getattr(benchmark, name)(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

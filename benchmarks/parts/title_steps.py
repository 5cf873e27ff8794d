"""What each step of a split comparison costs one thread: the plan, the parts and the join."""

import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TypeVar

import framegauge
from framegauge.engine.parts import SplitComparison
from framegauge.engine.request import Request
from framegauge.result import Result
from framegauge.video.inputs import Input

T = TypeVar("T")

PARTS = 4


def step_costs(src: Path, pvs: Path, metrics: str | None) -> dict[str, str]:
    """Call it in a process of its own, whose peak memory is reported."""
    framegauge.compare(src, pvs, metrics=metrics, max_frames=8, threads=1)  # a worker has its kernels loaded
    title = SplitComparison(Input.at(src), Input.at(pvs), Request.parse(metrics=metrics, threads=1), lambda share: None)
    with tempfile.TemporaryDirectory() as name:
        evidence, numbers = ([Path(name, f"{kind}{index}") for index in range(PARTS)] for kind in "en")

        def part(index: int) -> None:
            with evidence[index].open("wb") as first, numbers[index].open("wb") as second:
                title.measure_part(plan, index, [], first, second)

        def joined() -> tuple[Result, int]:
            result, _ = title.join(plan, _opened(evidence), _opened(numbers))
            return result, len(result.to_json())

        plan, planning = _cpu(lambda: title.compare_or_plan(lambda *_: PARTS))
        _, measuring = _cpu(lambda: [part(index) for index in range(PARTS)])
        (result, result_bytes), joining = _cpu(joined)
        handed_on = sum(path.stat().st_size for path in evidence + numbers)
    frames = result.pvs.frames
    return {
        "frames": f"{frames}",
        "plan, CPU s": f"{planning:.1f}",
        "parts, CPU ms a frame": f"{measuring / frames * 1000:.2f}",
        "join, CPU s": f"{joining:.1f}",
        "handed on, kB a frame": f"{handed_on / frames / 1000:.1f}",
        "result, kB a frame": f"{result_bytes / frames / 1000:.2f}",
        "peak memory, MB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f}",
    }


def _cpu(work: Callable[[], T]) -> tuple[T, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _opened(paths: list[Path]) -> Iterator[IO[bytes]]:
    for path in paths:
        with path.open("rb") as file:
            yield file

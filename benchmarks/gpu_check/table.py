"""The speeds, beside the decoders' limits and the targets."""

from benchmarks.gpu_check.steps import MANY_DECODERS, Run, Timing
from framegauge.text import columns

HEADINGS = ["", "frames", "seconds", "frames/s", "CPU s", "cores", "1 decoder", f"{MANY_DECODERS} decoders"]
LEGEND = """Commands are whole processes, with alignment. A job is timed from its submission, on a warm worker.
The decoders' columns are frames/s of decoding alone, with so many decoders for each file."""


def table(timings: dict[Run, Timing | None], limits: dict[tuple[str, int], float | None], *, judged: bool) -> str:
    rows = [[*HEADINGS, "target on an H100", ""]]
    for run, timing in timings.items():
        decoding = [_figure(limits.get((run.pair, decoders)), 0) for decoders in (1, MANY_DECODERS)]
        rows.append([run.name, *_figures(timing), *decoding, _target(run), _verdict(run, timing, judged)])
    return f"{columns(rows, right=range(1, len(HEADINGS)))}\n\n{LEGEND}"


def _figure(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:,.{places}f}"


def _figures(timing: Timing | None) -> list[str]:
    if timing is None:
        return [""] * 5
    frames, seconds, cpu = timing.frames, timing.seconds, timing.cpu_seconds
    values = (frames, 0), (seconds, 2), (frames / seconds, 0), (cpu, 1), (cpu and cpu / seconds, 1)
    return [_figure(*value) for value in values]


def _target(run: Run) -> str:
    parts = (run.target_rate, "frames/s"), (run.target_cores, "cores"), (run.target_seconds, "s")
    return ", ".join(f"{value:,} {unit}" for value, unit in parts if value)


def _verdict(run: Run, timing: Timing | None, judged: bool) -> str:
    if timing is None:
        return "failed"
    if not (judged and _target(run)):
        return ""
    missed = (
        (run.target_rate and timing.frames / timing.seconds < run.target_rate)
        or (run.target_cores and timing.cpu_seconds / timing.seconds > run.target_cores)
        or (run.target_seconds and timing.seconds > run.target_seconds)
    )
    return "missed" if missed else "met"

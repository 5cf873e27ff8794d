"""Where a command's result and progress go."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from framegauge.errors import InputError


def check_writable(path: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse before the work is done, not after."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file to write")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: may not be written")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input, and would be overwritten")


def check_outputs(output: Path | None, report: Path | None, inputs: Sequence[Path]) -> None:
    """Both files, which must differ."""
    check_writable(output, inputs)
    check_writable(report, inputs)
    if report is not None and output is not None and report.resolve() == output.resolve():
        raise InputError(f"{report}: is given for both --report and --output")


def distinct_name(name: str, path: Path, paths: Iterable[Path]) -> str:
    """`name`, or the path as it was given where files of one name lie in several folders."""
    is_shared = any(other.name == path.name and other != path for other in paths)
    return os.fsencode(path).decode(errors="replace") if is_shared else name


def emit(text: str, path: Path | None) -> None:
    text = text if text.endswith("\n") else f"{text}\n"
    if path is None:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    else:
        path.write_text(text, encoding="utf-8", newline="")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the share done; None where stderr is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(label, total=1.0)
        yield lambda share: progress.update(task, completed=share)

"""A temporary folder to run programs in. Neither it nor they outlast this process, however that ends."""

import json
import re
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from framegauge.codecs.programs import supervisor
from framegauge.errors import FramegaugeError
from framegauge.text import printable

TAIL_CHARACTERS = 600
"""Of a program's output that an error quotes."""
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")


@dataclass(frozen=True)
class Exit:
    """How a program ended, with the last of what it wrote."""

    fault: str | None
    stdout: str = ""
    stderr: str = ""
    cpu_seconds: float = 0
    """Of all its threads and processes."""

    def output_tail(self) -> str:
        """For the end of a one-line message. Some reference encoders complain on stdout."""
        lines = _COLOURS.sub("", self.stderr.strip() or self.stdout).splitlines()
        text = printable(" | ".join(" ".join(line.split()) for line in lines if line.strip()))
        return text and f": {'…' * (len(text) > TAIL_CHARACTERS)}{text[-TAIL_CHARACTERS:]}"


@dataclass(frozen=True)
class Workspace:
    folder: Path
    _supervisor: "subprocess.Popen[bytes]"

    def run(self, arguments: Sequence[str], limits: supervisor.Limits, tick: Callable[[], None]) -> Exit:
        """With no shell, and `folder` as its working and temporary folder. `tick` is called while it runs."""
        requests, answers = self._supervisor.stdin, self._supervisor.stdout
        assert requests and answers
        requests.write(json.dumps([arguments, limits]).encode() + b"\n")
        requests.flush()
        while not select.select([answers], [], [], supervisor.LOOK_SECONDS)[0]:
            tick()
        if not (answer := answers.readline()):
            raise FramegaugeError(f"the process that supervised {Path(arguments[0]).name} was killed")
        return Exit(**json.loads(answer))


@contextmanager
def workspace(within: Path | None = None) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="framegauge-", dir=within) as name:
        folder, pipe = Path(name).absolute(), subprocess.PIPE
        command = [sys.executable, "-I", "-S", supervisor.__file__, str(folder)]
        # In a session of its own, so that a signal to our process group does not stop it before it has cleaned up.
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
            try:
                yield Workspace(folder, process)
            finally:
                with suppress(BrokenPipeError):
                    process.communicate(b"\n")

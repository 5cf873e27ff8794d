"""The commands of docs/guide.md and the README give the output that they show.

A sweep's encodes differ a little between processors, so a number with decimals need only be near. Words, whole
numbers and exit codes must be the same.
"""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest

from docs.samples import write_samples
from framegauge_cli.main import run
from tests.support.services.service import Service

GUIDE, README = ((Path(__file__).parents[1] / page).read_text() for page in ("docs/guide.md", "README.md"))
TASKS = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", GUIDE, re.DOTALL | re.MULTILINE), README=README)
DECIMAL = r"(?<![\d.])([+-]?\d+\.\d+)(?![\d.])"
NEAR, NEAR_DIFFERENCE = 0.03, 0.15
"""Relative; and absolute, for a signed number. With and without AVX2, x264 differs by 1% in rate and 0.05 dB."""
DEFAULT_URL = "http://127.0.0.1:8000"


def steps(task):
    """Each command, with the output under it."""
    transcript = "".join(re.findall(r"```(?:console|pycon)\n(.*?)```", task, re.DOTALL))
    return re.findall(r"^(?:\$ |(?=>>> ))(.*)\n((?:(?!\$ |>>> ).*\n)*)", transcript, re.MULTILINE)


def is_shown_by(shown, output):
    """A line of `…` stands for any lines, and a `…` within a line for any of that line."""
    pattern, numbers = "", []
    for line in _lines(shown):
        parts = re.split(DECIMAL, line)
        numbers += [pytest.approx(float(n), rel=NEAR, abs=NEAR_DIFFERENCE * (n[0] in "+-")) for n in parts[1::2]]
        words = (re.escape(part).replace("…", ".*") for part in parts[::2])
        pattern += r"(?:.*\n)*" if line == "…" else r"([+-]?\d+(?:\.\d+)?)".join(words) + r"\n"
    found = re.fullmatch(pattern, "".join(f"{line}\n" for line in _lines(output)))
    return bool(found) and list(map(float, found.groups())) == numbers


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


class Terminal:
    """Runs in this process what need not have one of its own, which saves seconds of imports for each command."""

    def __init__(self, background, monkeypatch):
        self.status, self._background, self._monkeypatch = 0, background, monkeypatch
        self._names = {}

    def enter(self, command):
        match shlex.split(command):
            case [">>>", *_]:
                with contextlib.redirect_stdout(io.StringIO()) as screen:
                    exec(compile(command.removeprefix(">>> "), "guide", "single"), self._names)
                return screen.getvalue()
            case ["echo", "$?"]:
                status, self.status = self.status, 0
                return f"{status}\n"
            case ["framegauge", "serve", "&"]:
                self._service = self._background.enter_context(Service(Path.cwd(), backend="numpy"))
                self._monkeypatch.setenv("FRAMEGAUGE_SERVER", self._service.url)
                return self._service.stdout.replace(self._service.url, DEFAULT_URL)
            case ["framegauge", "worker", "&"]:
                return self._service.add_worker().stdout
            case ["framegauge", *arguments]:
                assert self.status == 0, "the command before failed, and the guide does not say so"
                with contextlib.redirect_stdout(io.StringIO()) as screen, contextlib.redirect_stderr(screen):
                    self.status = run(arguments)
                return screen.getvalue()
        pytest.fail(f"cannot run {command}")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("samples"))
    return folder


@pytest.fixture
def terminal(samples, tmp_path, monkeypatch):
    for sample in samples.iterdir():
        (tmp_path / sample.name).hardlink_to(sample)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    with contextlib.ExitStack() as background:
        yield Terminal(background, monkeypatch)


@pytest.mark.parametrize("task", TASKS)
def test_a_task_gives_the_output_that_the_guide_shows(task, terminal):
    assert steps(TASKS[task])
    for command, shown in steps(TASKS[task]):
        output = terminal.enter(command)
        assert is_shown_by(shown, output), f"$ {command}\n{output}"
        assert all(Path(report).stat().st_size for report in re.findall(r"--report (\S+)", command))
    assert terminal.status == 0


@pytest.mark.parametrize(
    ("output", "accepted"),
    [
        ("first\nsecond\npsnr   37.3 dB of 50 frames\n", True),
        ("psnr 39.0 dB of 50 frames\n", False),
        ("psnr -37.2 dB of 50 frames\n", False),
        ("psnr 37.2 dB of 51 frames\n", False),
        ("ssim 37.2 dB of 50 frames\n", False),
        ("psnr 37.2 dB of 50 frames\nwarning: something\n", False),
    ],
)
def test_only_last_digits_and_what_is_left_out_may_differ(output, accepted):
    assert is_shown_by("…\npsnr  37.238 dB of 50 …\n", output) == accepted

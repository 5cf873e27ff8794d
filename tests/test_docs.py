"""The manual's examples run, and its tables and links are true."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from framegauge.options import OPTIONS
from framegauge.registry import DEFAULT_METRICS, all_metrics
from framegauge_cli.main import build_app, run
from tests.support.clips import carphone, write_video

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the examples name."""
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "src.y4m", carphone(16))
    write_video(tmp_path / "pvs.mp4", carphone(16), crf=20)
    return tmp_path


@pytest.mark.parametrize("line", [line for block in blocks(README, "sh") for line in block.splitlines()])
def test_a_command_of_the_readme(line, folder):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    else:
        assert (program, run(arguments)) == ("framegauge", 0)


@pytest.mark.parametrize("page", ["cli.md", "reports.md"])
def test_the_commands_of_a_page(page, folder):
    lines = "".join(blocks((ROOT / "docs" / page).read_text(), "sh")).splitlines()
    assert {run(shlex.split(line)[1:]) for line in lines if line.startswith("framegauge ")} == {0}


def test_the_python_example_of_the_readme(folder, capsys):
    (example,) = blocks(README, "python")
    exec(example, {})
    assert "'psnr': " in capsys.readouterr().out


def test_the_metric_table_agrees_with_the_declarations():
    declared = {(m.name, m.name in DEFAULT_METRICS, m.higher_is_better) for m in all_metrics()}
    assert {(name, bool(star), better == "higher") for name, _, star, better in metric_rows()} == declared


@pytest.mark.parametrize("metric", all_metrics(), ids=lambda metric: metric.name)
def test_a_metric_has_a_section_that_names_its_options(metric):
    """An option that a page's metrics share may stand in its introduction."""
    (page,) = [(ROOT / "docs/metrics" / page).read_text() for name, page, *_ in metric_rows() if name == metric.name]
    section = re.search(rf"^(#+) {metric.name}\n.*?(?=^\1 |\Z)", page, re.MULTILINE | re.DOTALL)
    text = page.partition("\n## ")[0] + section[0]
    assert [option.name for option in metric.options if not re.search(f"`{option.name}[`=]", text)] == []


def metric_rows():
    table = (ROOT / "docs/metrics/README.md").read_text()
    return re.findall(r"^\| \[`(\w+)`\]\((\w+\.md)(?:#\1)?\)( \*)? \|.*\| (higher|lower) \|", table, re.MULTILINE)


def test_the_table_of_options_agrees_with_their_declaration():
    section = (ROOT / "docs/cli.md").read_text().partition("\n## Options\n")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`-.*?) \| `(\w+)` \| (.*) \|$", section, re.MULTILINE)
    assert [name for _, name, _ in rows] == list(OPTIONS)
    flags = {it.name: it.opts for it in typer.main.get_command(build_app([])).commands["compare"].params}
    for written, name, meaning in rows:
        assert sorted(re.findall(r"`(-[\w-]+)", written)) == sorted(flags[name])
        assert [choice for choice in OPTIONS[name].choices if f"`{choice}`" not in meaning] == [], name
    assert set(re.findall(r"FRAMEGAUGE_\w+", section)) == {it.envvar for it in OPTIONS.values()} - {None}


def test_the_table_of_commands_has_every_command():
    table = (ROOT / "docs/cli.md").read_text().partition("\n## ")[0]
    listed = re.findall(r"`([\w-]+)`", "".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)))
    assert sorted(listed) == sorted(command.name for command in build_app([]).registered_commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings], path

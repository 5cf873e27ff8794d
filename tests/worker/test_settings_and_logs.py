import json
import logging
import re
from pathlib import Path

import pytest

from framegauge import InputError
from framegauge_worker import logs
from framegauge_worker.blobs.store import Blobs
from framegauge_worker.settings import PREFIX, Settings


def test_a_flag_beats_the_environment_and_sizes_take_units(monkeypatch):
    monkeypatch.setenv("FRAMEGAUGE_PORT", "1234")
    monkeypatch.setenv("FRAMEGAUGE_WORKERS", "5")
    monkeypatch.setenv("FRAMEGAUGE_CACHE_BYTES", "2GiB")
    settings = Settings.load(port=0, workers=None)
    assert (settings.port, settings.workers, settings.cache_bytes) == (0, 5, 2 << 30)


@pytest.mark.parametrize(
    ("name", "value"), [("MAX_UPLOAD_BYTES", "lots"), ("RETENTION_DAYS", "0"), ("LEASE_SECONDS", "0.5")]
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(PREFIX + name, value)
    with pytest.raises(InputError, match=f"^{PREFIX}{name}"):
        Settings.load()


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    listed = re.findall(r"(?:^[-|]|\),) `([A-Z_]+)`", manual, re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)


@pytest.mark.parametrize("url", ["/a/folder", "https://example.invalid/store", "s3://key:hunter2@bucket"])
def test_a_store_url_of_another_form_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match=r"^FRAMEGAUGE_STORE_URL is s3://BUCKET/PREFIX or file:///FOLDER$"):
        Blobs(url)


@pytest.mark.parametrize("log_format", ["json", "text"])
def test_a_log_line_is_one_line_with_no_password(log_format, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(log_format)
    logs.event("it happened", name_of_file="a\nb\x1b[0m", error="no answer from redis://me:hunter2@host/0")
    [line] = capsys.readouterr().err.splitlines()
    assert "redis://***@host/0" in line
    assert line.isprintable()
    if log_format == "json":
        assert json.loads(line)["name_of_file"] == "a\nb\x1b[0m"

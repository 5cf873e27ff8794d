"""The examples of docs/library.md run in order, the client's against a real service."""

import re
from pathlib import Path

import framegauge
from tests.support.clips import carphone, write_video
from tests.support.ladders import HLS, packaged
from tests.support.services.service import Service

PAGE = (Path(__file__).parents[1] / "docs/library.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def test_every_public_call_has_an_example():
    code = "".join(EXAMPLES)
    functions = [name for name in framegauge.__all__ if name[0].islower()]
    methods = [
        name
        for owner in (framegauge.Client, framegauge.Result)
        for name in vars(owner)
        if callable(getattr(owner, name))
    ]
    assert [name for name in functions + methods if name[0] != "_" and f".{name}(" not in code] == []
    assert [name for name in framegauge.__all__ if f"`{name}" not in PAGE] == []


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / "src.y4m", carphone(8))
    encodes = [write_video(tmp_path / name, carphone(8), crf=crf) for name, crf in (("pvs.mp4", 20), ("low.mp4", 35))]
    packaged(encodes, tmp_path / "media/ladder", HLS)
    Path("scores.csv").write_text("name,psnr\n" + "".join(f"clip{n},{30 + n}\n" for n in range(8)))
    Path("ratings.csv").write_text("name,mos\n" + "".join(f"clip{n},{1 + n / 2 + n % 2 / 10}\n" for n in range(8)))
    media, names, worker = (tmp_path / "media").as_uri(), {}, None
    with Service(tmp_path / "service", workers=0, backend="numpy", source_roots=media) as service:
        monkeypatch.setenv("FRAMEGAUGE_SERVER", service.url)
        for example in EXAMPLES:
            if "client.wait" in example:  # no sooner, or a job might finish before it is canceled
                worker = worker or service.add_worker()
            exec(example.replace("file:///media", media), names)
        jobs = service.http.get("/v1/jobs").json()["jobs"]
    assert [job["state"] for job in jobs] == ["finished"] * 6  # two renditions and two batches of two; one was deleted
    assert Path("copy.mp4").read_bytes() == encodes[0].read_bytes()
    assert (names["changes"].failures, [row.verdict for row in names["changes"].rows]) == ([], ["same", "same"])

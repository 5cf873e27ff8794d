"""Every way in takes the options that `framegauge.options` declares, and no list of its own."""

import inspect
import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import framegauge
from framegauge.engine.request import Request
from framegauge.options import OPTIONS, for_job
from framegauge_gpu import BACKEND_NAMES

# Declares one more option, as an edit to options.py would, and says where it turns up.
WITH_ANOTHER_OPTION = """
import inspect, json, sys, types
from pathlib import Path
import framegauge

line = '    dither: Annotated[bool, Option(SWITCH, "Add noise.", default=False)]\\n'
text = Path(framegauge.__file__).with_name("options.py").read_text().replace("    size: ", line + "    size: ", 1)
framegauge.options = sys.modules["framegauge.options"] = types.ModuleType("framegauge.options")
exec(text, vars(framegauge.options))

import typer
from framegauge.batch.journal import Journal
from framegauge.batch.manifest import read_pairs
from framegauge_cli.main import build_app
from framegauge_service.batches.schemas import BatchRequest
from framegauge_service.openapi import JOB_BODY
from framegauge_service.jobs.schemas import JobRequest
from framegauge_service.jobs.submission import job_limits
from framegauge_worker.records import Job, now
from framegauge_worker.work.reuse import fingerprint
from framegauge_worker.settings import Settings
from framegauge_worker.work.task import parse_request

calls = framegauge.compare, framegauge.compare_many, framegauge.Client.submit
found = {call.__name__ + "()": "dither" in inspect.signature(call).parameters for call in calls}
commands = typer.main.get_command(build_app([])).commands
for name in ("compare", "batch", "sweep", "submit"):
    found[name] = any("--dither" in flag.opts for flag in commands[name].params)
found["form"] = "dither" in JOB_BODY["requestBody"]["content"]["multipart/form-data"]["schema"]["properties"]
found["batches"] = BatchRequest(dither=True).options().dither

media, limits, requests = {"id": "0" * 64, "name": "a"}, job_limits(Settings()), []
for dither in (False, True):
    options = JobRequest(src=media["id"], pvs=media["id"], dither=dither).options()
    job = Job(id="1", src=media, pvs=media, options=options, limits=limits, created_at=now())
    requests.append(parse_request(Job.model_validate_json(job.encode()).options, limits))
found["record"] = [request.options["dither"] for request in requests] == [False, True]
found["reuse"] = len({fingerprint(job, request) for request in requests}) == 2
(item,), _ = read_pairs(Path("pairs.csv"))
found["journal"] = len({Journal(Path()).key(item, request) for request in requests}) == 2
print(json.dumps(found))
"""


def test_one_more_line_in_the_declaration_reaches_every_way_in(tmp_path):
    (tmp_path / "pairs.csv").write_text("src,pvs\na.y4m,a.y4m\n")
    (tmp_path / "a.y4m").touch()
    command = [sys.executable, "-c", WITH_ANOTHER_OPTION]
    found = json.loads(subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)}))
    assert [door for door, has_it in found.items() if not has_it] == []


def test_the_signature_spells_the_options_out_with_their_defaults():
    parameters = inspect.signature(framegauge.compare).parameters
    assert [parameters[name].default for name in ("metrics", "align", "skip_unmatched")] == [None, "auto", False]


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match=r"compare\(\) got an unexpected keyword argument 'limits'"):
        framegauge.compare(Path("a"), Path("b"), limits=None)
    with framegauge.Client() as client, pytest.raises(TypeError, match="'threads'"):
        client.submit("a", "b", threads=2)


def test_a_job_is_sent_its_options_as_json_can_hold_them():
    given = {"metrics": "psnr", "size": (64, 48), "fps": Fraction(30000, 1001), "align": None, "threads": 2}
    assert for_job(given) == {"metrics": ["psnr"], "size": "64x48", "fps": "30000/1001", "align": "auto"}


def test_two_ways_to_write_the_same_request_have_one_identity():
    one = Request.parse(metrics="psnr,ssim", size="64x48", fps="25", threads=1)
    other = Request.parse(metrics=["psnr", "ssim"], size=(64, 48), fps=25.0, threads=2)
    assert one.identity() == other.identity()


def test_the_backends_on_offer_are_those_that_exist():
    assert tuple(OPTIONS["backend"].choices) == tuple(BACKEND_NAMES)

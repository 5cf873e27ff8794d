"""Declared encoders and quality targets, through a service."""

import json
import shutil
from pathlib import Path

import pytest

from framegauge.client import Client
from tests.support.cli import framegauge
from tests.support.clips import CARPHONE, carphone, write_video
from tests.support.services.service import Service, environment, until
from tests.support.toy_codec import PROGRAM, TOY, declare

STEPS = {"step": {"min": 1, "max": 64}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoders")
    write_video(folder / "src.y4m", carphone(4))
    rebuilt = [*PROGRAM[:2], shutil.copy(PROGRAM[2], folder / "rebuilt.py"), *TOY["encode"][3:]]
    # At any step but the first of its search, it waits for as long as the file `hold` is there.
    wait = f'echo $$ > {folder}/pid; while test "$0" != 32 -a -e {folder}/hold; do sleep 0.1; done; "$@"'
    declare(
        folder / "encoders.toml",
        toy=TOY | {"options": STEPS},
        rebuilt=TOY | {"encode": rebuilt, "options": STEPS},
        held=TOY | {"encode": ["sh", "-c", wait, "{step}", *TOY["encode"]], "options": STEPS, "timeout": 300},
        open=TOY,
        missing={"encode": ["no-such-encoder", "{input}", "{output}"], "extension": "bin"},
    )
    return folder


@pytest.fixture(scope="module")
def service(folder):
    with Service(folder, backend="numpy", encoders=folder / "encoders.toml") as running:
        yield running


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def body(client, folder):
    def sweep(spec, *targets):
        sources = [{"src": client.upload(folder / "src.y4m")}]
        return {"metrics": "psnr", "sweep": {"sources": sources, "encoders": [spec], "targets": targets}}

    return sweep


def run(folder, *arguments):
    env = environment({"XDG_CACHE_HOME": str(folder)}, backend="numpy")
    done = framegauge("sweep", *arguments, "-m", "psnr", "--format", "json", env=env)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    return summary | {"rows": [row | {"job": None, "encode_seconds": None} for row in summary["rows"]]}


def test_local_and_served_searches_make_the_same_tries_and_choose_the_same(service, folder, tmp_path):
    flags = [CARPHONE, "--max-frames", 10, "-e", "libx264", "-e", "toy:step=4,6", "--sizes", "source,72p"]
    flags += ["--target", "psnr=35", "--target", "ssim.p5=0.8"]
    here = run(tmp_path, *flags, "--encoders", folder / "encoders.toml", "--keep", tmp_path / "here")
    there = run(tmp_path, *flags, "--server", service.url, "--keep", tmp_path / "there")
    assert there == here
    assert 35 <= there["rows"][there["chosen"][0]["row"]]["scores"]["psnr"] <= 35.8
    for row in there["rows"]:
        assert (tmp_path / "there" / row["pvs"]).read_bytes() == (tmp_path / "here" / row["pvs"]).read_bytes()


def test_a_rebuilt_encoder_reuses_no_row(client, body, folder):
    def is_reused():
        [row] = client.wait_batch(client.submit_batch(body("rebuilt:step=8"))["id"])["rows"]
        return client.job(row["job"])["reused"]

    assert [is_reused(), is_reused()] == [False, True]
    with (folder / "rebuilt.py").open("a") as script:
        script.write("# faster\n")
    assert not is_reused()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("toy:step=65", "from 1 to 64"),
        ("toy:step=8 extra.log", "from 1 to 64"),
        ("toy:step=8:encode=[touch,x]", "'encode' is not on the service's list"),
        ("toy:step=8:output=x", "'output' is not on the service's list"),
        ("open:step=8", "'step' is not on the service's list"),
        ("./encoders.toml", "unknown encoder"),
        ("missing", "'no-such-encoder' was not found"),
    ],
)
def test_a_request_can_set_only_what_the_operator_allows(spec, cause, service, body):
    response = service.http.post("/v1/batches", json=body(spec))
    assert (response.status_code, cause in response.json()["detail"]) == (422, True), response.text


def test_a_clients_own_file_is_not_taken_for_the_operators(service, folder):
    flags = ["--encoders", folder / "encoders.toml", "-e", "toy:step=8", "--server", service.url]
    done = framegauge("sweep", folder / "src.y4m", *flags)
    assert (done.returncode, "only its operator's commands" in done.stderr) == (2, True)


def test_the_frame_view_decodes_a_bitstream_with_its_own_decoder(service, client, body):
    [row] = client.wait_batch(client.submit_batch(body("toy:step=9"))["id"])["rows"]
    address = f"/v1/jobs/{row['job']}/frames/1"
    service.until(lambda: service.http.post(address).json()["state"] == "finished", "it was decoded")
    assert service.http.get(f"{address}/pvs").content[:4] == b"\x89PNG"


def test_a_canceled_search_ends_its_command_and_goes_on_when_retried(service, client, body, folder):
    (folder / "hold").touch()
    batch = client.submit_batch(body("held:step=32", "psnr=35"))["id"]
    url = f"/v1/batches/{batch}"

    def is_held():
        command = Path(f"/proc/{(folder / 'pid').read_text().strip()}/cmdline") if (folder / "pid").exists() else None
        return command and command.exists() and b"\x0032\x00" not in command.read_bytes() and command

    command = service.until(lambda: service.http.get(url).json()["size"] == 2 and is_held(), "the second try began")
    summary = service.http.get(f"{url}/summary").json()
    assert [row["state"] for row in summary["rows"]] == ["finished", "running"]
    assert (summary["chosen"][0]["complete"], service.http.get(url).json()["state"]) == (False, "running")
    assert service.http.post(f"{url}/cancel").json()["state"] == "canceled"
    until(lambda: not command.exists(), "the encoder was ended", 60)
    (folder / "hold").unlink()
    service.http.post(f"{url}/retry")
    again = client.wait_batch(batch)
    assert again["rows"][0] == summary["rows"][0]
    assert (again["chosen"][0]["met"], again["chosen"][0]["complete"]) == (True, True)
    assert {job["id"] for job in client.jobs(batch=batch)} == {row["job"] for row in again["rows"]}
    encodes = [client.job(row["job"])["pvs"]["id"] for row in again["rows"]]
    service.http.delete(url)
    assert service.http.get(f"/v1/media/{encodes[0]}").status_code == 404

"""A batch that is run every night. Its rates are stated, so BD-rates follow by arithmetic."""

import json

import pytest

from framegauge import Client, InputError, ServiceError
from framegauge_cli.main import run
from tests.support.clips import carphone, write_video
from tests.support.services.service import Service

NIGHTS = [("nightly", "1", 1.0), ("nightly", "2", 0.8), ("nightly-av1", "2", 3.0), ("nightly", "4", 1.0)]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), backend="numpy") as running:
        yield running


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    (folder / "broken.mp4").write_text("not a video")
    for crf in (20, 40):
        write_video(folder / f"{crf}.mp4", carphone(4), crf=crf)
    return write_video(folder / "src.mkv", carphone(4)).parent


@pytest.fixture(scope="module")
def ids(client, clips):
    """Of `NIGHTS`. A night that failed lies before the last."""

    def night(name, build, rates):
        pairs = [{"src": clips / "src.mkv", "pvs": str(clips / pvs), "bitrate_kbps": rates[pvs]} for pvs in rates]
        asked = {"name": name, "labels": {"build": build}, "metrics": "psnr", "align": "none", "pairs": pairs}
        client.wait_batch(batch_id := client.submit_batch(asked)["id"])
        return batch_id

    def whole(name, build, cost):
        return night(name, build, {"40.mp4": 100 * cost, "20.mp4": 400 * cost})

    first = [whole(*one) for one in NIGHTS[:-1]]
    night("nightly", "3", {"broken.mp4": 100})
    return [*first, whole(*NIGHTS[-1])]


def test_local_paths_are_uploaded_under_their_names(client, ids, clips):
    assert [(row["src"], row["pvs"]) for row in client.batch_summary(ids[0])["rows"]] == [
        ("src.mkv", "40.mp4"),
        ("src.mkv", "20.mp4"),
    ]
    with pytest.raises(InputError, match=r"gone\.y4m: no such file"):
        client.submit_batch({"sweep": {"sources": [{"src": clips / "gone.y4m"}], "encoders": ["libx264"]}})


def test_batches_are_listed_by_name_and_label_over_pages(client, ids):
    assert [one["labels"]["build"] for one in client.batches(name="nightly", limit=1)] == ["4", "3", "2", "1"]
    assert [one["id"] for one in client.batches(label="build=2")] == [ids[2], ids[1]]
    assert [one["id"] for one in client.batches(search="AV1", label=["build=2"])] == [ids[2]]
    assert [one["id"] for one in client.batches(label={"build": "2"})] == [ids[2], ids[1]]
    assert list(client.batches(label=["build=1", "build=2"])) == []


def test_a_batch_of_an_earlier_release_is_listed_by_the_labels_of_its_rows(service, client, ids):
    blobs, key = service.inside().storage.blobs, f"batches/{ids[2]}.json"
    record = json.loads(blobs.read(key))
    del record["labels"]
    blobs.write(key, json.dumps(record).encode())
    assert [one["labels"] for one in client.batches(name="nightly-av1", label="build=2")] == [{"build": "2"}]


def test_the_night_before_is_the_last_of_that_name_that_finished(client, ids):
    changes = client.batch_changes(ids[3], fail_over="psnr=2")
    assert (changes["before_labels"], changes["after_labels"]) == ({"build": "2"}, {"build": "4"})
    assert changes["failures"] == ["src.mkv: BD-rate by psnr is +25.00%, over 2%"]
    assert client.batch_changes(ids[3], since=ids[0], fail_over="psnr=2")["failures"] == []
    with pytest.raises(ServiceError, match="no finished batch named 'nightly' before"):
        client.batch_changes(ids[0])


def test_the_service_gates_a_batchs_rows(client, ids):
    assert client.batch_gate(ids[0], fail_under="psnr=10") == {"passed": True, "failures": []}
    [failure] = client.batch_gate(ids[0], fail_under="psnr=33")["failures"]
    assert failure.startswith("40.mp4: psnr is ")
    with pytest.raises(InputError, match="give fail_under"):
        client.batch_gate(ids[0])


def test_a_trend_is_against_its_first_night_or_a_baseline(client, ids):
    def rates(**query):
        return [night["bd"]["psnr"]["all"]["bd_rate_percent"] for night in client.trend("nightly", **query)["nights"]]

    assert rates() == pytest.approx([0, -20, 0], abs=1e-9)
    assert rates(limit=2) == pytest.approx([0, 25], abs=1e-9)
    assert rates(baseline=ids[1]) == pytest.approx([25, 0, 25], abs=1e-9)


def test_diff_takes_ids_names_and_files(service, client, ids, tmp_path, capsys):
    def diff(*batches):
        return run(["diff", *map(str, batches), "--server", service.url, "--fail-over", "psnr=2"])

    (tmp_path / "kept.json").write_text(json.dumps(client.batch_summary(ids[0])))
    assert [diff(ids[0], ids[3]), diff(ids[1]), diff(tmp_path / "kept.json", "nightly")] == [0, 0, 0]
    assert diff("nightly") == 1
    assert f"Against nightly {ids[1][:8]} (build=2);" in capsys.readouterr().out
    assert [diff("weekly"), diff("nightly-av1"), diff("0" * 32), diff("nightly", "nightly")] == [2] * 4


@pytest.mark.parametrize("command", ["batch pairs.csv", "sweep src.mkv -e mpeg4:q=9"])
def test_the_commands_name_label_and_gate_a_batch_on_a_service(command, service, client, clips, monkeypatch):
    monkeypatch.chdir(clips)
    (clips / "pairs.csv").write_text("src,pvs\nsrc.mkv,40.mp4\n")
    flags = ["-m", "psnr", "--server", service.url, "--name", command, "--label", "build=9", "--fail-under", "psnr=60"]
    assert run([*command.split(), *flags]) == 1
    assert [one["labels"] for one in client.batches(name=command)] == [{"build": "9"}]

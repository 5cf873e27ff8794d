import os
import time

from framegauge_service.upkeep.cleanup import clean
from tests.support.services.jobs import pair, stored, submit, upload
from tests.support.services.service import Service

DAY = 86400


def age(service, pattern, days):
    for path in (service.data_dir / "store").glob(pattern):
        os.utime(path, (time.time() - days * DAY,) * 2)


def test_retention_removes_ended_jobs_and_idle_media_but_nothing_that_an_unfinished_job_needs(tmp_path):
    with Service(tmp_path, workers=0, retention_days=5 / DAY, cleanup_seconds=0.2) as service:
        waiting = service.job(submit(service))
        ended = service.submit(pair()[0], ("own.mp4", b"only this job's"))
        service.http.post(f"/v1/jobs/{ended['id']}/cancel")
        upload(service, "idle.mp4", b"no job's")
        needed = sorted(f"{waiting[role]['id']}.json" for role in ("src", "pvs"))
        service.until(lambda: stored(service, "media") == needed and len(stored(service, "blobs")) == 2)
        assert service.http.get("/v1/jobs").json()["jobs"] == [waiting]
        assert stored(service, "jobs") == [f"{waiting['id']}.json"]


def test_what_is_young_stays_and_only_old_leftovers_of_crashes_go(service):
    store, storage = service.data_dir / "store", service.inside().storage
    job_id = service.wait(submit(service))["id"]
    for name in ("blobs/orphan", "blobs/partial#1", "results/orphan.json"):
        (store / name).write_bytes(b"left by a crash")
    age(service, "*/*", 2)
    (store / "blobs" / "arriving").write_bytes(b"its record comes next")
    idle = upload(service, "idle.mp4", b"no job's")
    clean(storage, retention_days=1)
    kept = {storage.media.get(media_id).blob for media_id in storage.media.ids()}
    assert (len(kept), set(stored(service, "blobs"))) == (3, kept | {"arriving"})
    assert stored(service, "results") == [f"{job_id}.json"]
    age(service, "*/*", 1000)
    clean(storage, retention_days=None)
    assert service.http.get(f"/v1/media/{idle}").status_code == 200
    assert service.result(job_id)["pvs"]["frames"] == 5

"""Loads a real service on loopback: `python -m benchmarks.load [--jobs N] [--stored N] [--upload-gib N] [--frames N]`.

Prints the capacity table of docs/benchmarks.md. Needs Linux, for each process's CPU time and memory.
"""

import argparse
import os
import random
import statistics
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

import framegauge
from framegauge_worker.settings import Settings
from framegauge_worker.store.jobs import record_key, result_key
from tests.support.clips import carphone, write_video
from tests.support.services.jobs import peak_bytes, submit, upload
from tests.support.services.long_results import write_long_result
from tests.support.services.service import Service

OPTIONS = {"metrics": "psnr", "align": "none"}
FRAMES = 10
DOWNLOADS = 4
MIB = 1 << 20


def cpu_seconds(pid):
    """Of a process, and of the children that it has waited for."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def redis_figures(service):
    info = service.inside().ledger.redis.info()
    return info["used_cpu_user"] + info["used_cpu_sys"], info["total_commands_processed"], info["used_memory"]


def bare_seconds(src, pvs):
    """The same comparison with no service around it."""
    times = []
    for _ in range(30):
        began = time.perf_counter()
        score = framegauge.compare(src, pvs, threads=1, **OPTIONS).scores["psnr"]
        times.append(time.perf_counter() - began)
    return statistics.median(times), score


def wait_for(condition):
    while not condition():
        time.sleep(0.5)


def run_jobs(service, request, count, workers):
    """Queues the jobs first, so that the workers never wait. Gives the jobs, and figures for one of them."""
    redis_before, api_before = redis_figures(service), cpu_seconds(service.pid)
    ids = {service.http.post("/v1/jobs", json=request).raise_for_status().json()["id"] for _ in range(count)}
    submit_cpu = cpu_seconds(service.pid) - api_before
    ledger = service.inside().ledger
    with ExitStack() as stack:
        ledger.redis.set("rq:suspended", 1)  # RQ's own pause, until every worker has loaded its kernels
        fleet = [stack.enter_context(service.add_worker(threads=1)) for _ in range(workers)]
        cpu_before = sum(cpu_seconds(worker.pid) for worker in fleet)
        ledger.redis.delete("rq:suspended")
        wait_for(lambda: not any(service.http.get("/v1/workers").json()["jobs"][s] for s in ("queued", "running")))
        worker_cpu = sum(cpu_seconds(worker.pid) for worker in fleet) - cpu_before
    redis_after = redis_figures(service)
    with framegauge.Client(service.url) as client:
        jobs = [job for job in client.jobs(state="finished") if job["id"] in ids]
    began, ended = min(job["started_at"] for job in jobs), max(job["ended_at"] for job in jobs)
    totals = {
        "seconds": (datetime.fromisoformat(ended) - datetime.fromisoformat(began)).total_seconds(),
        "submit_cpu": submit_cpu,
        "worker_cpu": worker_cpu,
        "redis_cpu": redis_after[0] - redis_before[0],
        "commands": redis_after[1] - redis_before[1],
    }
    return jobs, {name: total / count for name, total in totals.items()}


def job_rows(service, folder, count):
    src = write_video(folder / "src.mp4", carphone(FRAMES), crf=10)
    pvs = write_video(folder / "pvs.mp4", carphone(FRAMES), crf=35)
    bare, score = bare_seconds(src, pvs)
    media = {path.stem: upload(service, path.name, path.read_bytes()) for path in (src, pvs)}
    first, one = run_jobs(service, OPTIONS | media | {"reuse": False}, count // 2, workers=1)
    second, two = run_jobs(service, OPTIONS | media | {"reuse": False}, count - count // 2, workers=2)
    right = sum(service.result(job["id"])["metrics"]["psnr"]["score"] == score for job in first + second)
    yield "Jobs finished with the library's score", f"{right} of {count}"
    yield "Jobs a second, one worker", f"{1 / one['seconds']:.1f}"
    yield "Jobs a second, two workers", f"{1 / two['seconds']:.1f} ({one['seconds'] / two['seconds']:.2f}×)"
    yield "The comparison alone", f"{bare * 1000:.0f} ms"
    yield "Overhead per job", f"{(one['seconds'] - bare) * 1000:.0f} ms"
    yield "Worker CPU per job", f"{one['worker_cpu'] * 1000:.0f} ms"
    yield "API CPU per submission", f"{one['submit_cpu'] * 1000:.1f} ms"
    yield "Redis CPU per job", f"{two['redis_cpu'] * 1000:.1f} ms, in {two['commands']:.0f} commands"
    if right != count:
        raise SystemExit("jobs were lost or wrong")


def latencies(service, paths):
    cpu_before, times = cpu_seconds(service.pid), []
    for path in paths:
        began = time.perf_counter()
        service.http.get(path).raise_for_status()
        times.append(1000 * (time.perf_counter() - began))
    cuts = statistics.quantiles(times, n=100, method="inclusive")
    cpu = 1000 * (cpu_seconds(service.pid) - cpu_before) / len(paths)
    return f"p50 {cuts[49]:.1f} ms, p99 {cuts[98]:.1f} ms; API CPU {cpu:.1f} ms"


def stored_rows(service, count):
    """Fills the store with copies of a finished job, and wipes Redis so that the service indexes them."""
    ledger, store = service.inside().ledger, service.data_dir / "store"
    model = ledger.get(service.http.get("/v1/jobs?limit=1").json()["jobs"][0]["id"])
    for age in range(count - len(list((store / "jobs").iterdir()))):
        job = model.but(id=uuid.uuid4().hex, created_at=model.created_at - timedelta(seconds=age))
        (store / record_key(job.id)).write_bytes(job.encode())
    ledger.redis.flushall()
    began, empty = time.perf_counter(), redis_figures(service)[2]
    wait_for(ledger.is_ready)
    ids = ledger.ids("framegauge:jobs")
    yield f"Rebuilding the index of {len(ids)} jobs", f"{time.perf_counter() - began:.1f} s"
    yield "Redis memory per stored job", f"{(redis_figures(service)[2] - empty) / len(ids) / 1000:.1f} kB"
    polled = random.Random(1).choices(ids, k=max(100, count // 5))
    yield f"Polling one job, {len(ids)} stored", latencies(service, [f"/v1/jobs/{job_id}" for job_id in polled])
    yield f"Polling a list of 50, {len(ids)} stored", latencies(service, ["/v1/jobs"] * max(100, count // 20))


def upload_rows(service, gib):
    before = peak_bytes(service.pid)
    media_id = upload(service, "large.yuv", iter([bytes(MIB)] * round(gib * 1024)))
    service.http.delete(f"/v1/media/{media_id}").raise_for_status()
    yield (
        f"API's peak memory, before and after a {gib:g} GiB upload",
        f"{before // MIB} and {peak_bytes(service.pid) // MIB} MiB",
    )


def download_rows(folder, frames):
    """On a service of its own each time, since a process's peak memory never falls."""
    with Service(folder / f"result-{frames}", backend="numpy") as service:
        job_id = service.wait(submit(service))["id"]
        stored = service.data_dir / "store" / result_key(job_id)
        write_long_result(stored, frames)

        def lines(_):
            with service.http.stream("GET", f"/v1/jobs/{job_id}/result?format=csv") as response:
                return sum(chunk.count(b"\n") for chunk in response.iter_bytes())

        with ThreadPoolExecutor(DOWNLOADS) as clients:
            if list(clients.map(lines, range(DOWNLOADS))) != [frames + 1] * DOWNLOADS:
                raise SystemExit("a download was cut short")
        measure = f"API's peak memory in {DOWNLOADS} CSV downloads at once of {frames} frames"
        yield f"{measure} ({stored.stat().st_size // MIB} MiB as JSON)", f"{peak_bytes(service.pid) // MIB} MiB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--stored", type=int, default=10_000)
    parser.add_argument("--upload-gib", type=float, default=4)
    parser.add_argument("--frames", type=int, default=100_000, help="of a long result; ten times this is tried too")
    arguments = parser.parse_args()
    defaults = Settings.model_construct().model_dump(include={"heartbeat_seconds", "upkeep_seconds"})
    print(f"{len(os.sched_getaffinity(0))} cores, load average {os.getloadavg()[0]:.1f} at the start\n")
    print("| Measure | Figure |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, Service(folder, workers=0, **defaults) as service:
        for rows in (
            upload_rows(service, arguments.upload_gib),
            download_rows(Path(folder), arguments.frames),
            download_rows(Path(folder), 10 * arguments.frames),
            job_rows(service, Path(folder), arguments.jobs),
            stored_rows(service, arguments.stored),
        ):
            for measure, figure in rows:
                print(f"| {measure} | {figure} |", flush=True)


if __name__ == "__main__":
    main()

import json
from typing import Any

import typer

from framegauge.options import OPTIONS
from framegauge_cli import flags
from framegauge_cli.exits import EXIT_FAILURE
from framegauge_cli.output import emit

PACKAGES = ("numpy", "scipy", "numba", "av", "cupy", "cupy-cuda12x", "cupy-cuda13x")


def command(backend: flags.Backend = "auto", format: flags.TableOrJson = "table") -> None:
    """Report versions and the GPU, and check the kernels.

    Exits with 3 if a check fails. Having no GPU is a failure only with `--backend cupy`.
    """
    from framegauge.video.files.nvdec import hwaccel_setting, nvdec_built_in
    from framegauge.video.tracks.routes import nvdec_trial
    from framegauge_gpu import get_backend

    OPTIONS["backend"].check("backend", backend)
    nvdec: dict[str, Any] = {"built_in": nvdec_built_in(), "asked_for": hwaccel_setting() == "cuda", "check": None}
    checks = {name: _check(name, backend) for name in (("numba", "cupy") if backend == "auto" else (backend,))}
    if checks.get("cupy", {}).get("state") == "passed":
        nvdec["check"] = nvdec_trial(get_backend("cupy")) or "passed"
    report = {
        "format": 1,
        "ok": all(check["state"] != "failed" for check in checks.values()),
        "versions": _versions(),
        "device": checks.get("cupy", {}).pop("device", None),
        "nvdec": nvdec,
        "checks": checks,
    }
    emit(json.dumps(report) if format == "json" else _table(report), None)
    if not report["ok"]:
        raise typer.Exit(EXIT_FAILURE)


def _versions() -> dict[str, str]:
    import platform
    from contextlib import suppress
    from importlib import metadata

    import av

    from framegauge.version import __version__

    versions = {"framegauge": __version__, "python": platform.python_version(), "ffmpeg": av.ffmpeg_version_info}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _check(name: str, asked_for: str) -> dict[str, Any]:
    from framegauge_gpu import BackendUnavailableError, get_backend
    from framegauge_gpu.parity import short_check
    from framegauge_gpu.selection import NoDeviceError, device_admission, device_backend

    try:
        backend = device_backend() if name == "cupy" else get_backend(name)
        check = device_admission().check_everything() if name == "cupy" else short_check(backend)
    except BackendUnavailableError as error:
        is_optional = isinstance(error, NoDeviceError) and asked_for == "auto"
        return {"state": "absent" if is_optional else "failed", "cases": 0, "problems": [str(error)]}
    outcome = {"state": "failed" if check.problems else "passed", "cases": check.cases, "problems": check.problems}
    return {**outcome, "device": backend.describe_device()} if name == "cupy" else outcome


def _table(report: dict[str, Any]) -> str:
    from framegauge.text import columns

    rows = [[name, version] for name, version in report["versions"].items()]
    if device := report["device"]:
        memory, capability = device["memory_bytes"] / 2**30, device["compute_capability"]
        rows.append(["device", f"{device['index']}: {device['name']}, {memory:.1f} GiB, capability {capability}"])
        rows.append(["cuda", f"driver {device['cuda_driver']}, runtime {device['cuda_runtime']}"])
    elif "cupy" in report["checks"]:
        rows.append(["device", "none"])
    built = "built in" if report["nvdec"]["built_in"] else "not in this build of PyAV"
    rows.append(["nvdec", built])
    if outcome := report["nvdec"]["check"]:
        rows.append(["nvdec check", outcome if outcome == "passed" else f"software decodes, since {outcome}"])
    for name, check in report["checks"].items():
        agreeing = f"{check['cases'] - len(check['problems'])} of {check['cases']} cases agree with the definition"
        details = ([agreeing] if check["cases"] else []) + check["problems"]
        rows.append([f"{name} check", f"{check['state']}: {details[0]}"])
        rows += [["", problem] for problem in details[1:]]
    return columns(rows)

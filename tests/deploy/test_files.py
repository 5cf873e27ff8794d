"""The deployment files against their schemas, and against each other. No image is built here."""

import json
import shutil
import subprocess
import tomllib
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml
from check_jsonschema.builtin_schemas import get_builtin_schema

from framegauge_worker.settings import PREFIX, Settings
from tests.support.services.deployment import (
    COMPOSE,
    DEPLOY,
    MANIFESTS,
    ROOT,
    SECRETS,
    container,
    last,
    named,
    pod,
    pod_environment,
    stage,
)

KEDA = json.loads((Path(__file__).parent / "keda.schema.json").read_text())


def test_the_compose_file_fits_the_compose_specification():
    document = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    jsonschema.validate(document, get_builtin_schema("vendor.compose-spec"))
    assert [name for name, service in COMPOSE.items() if service.get("profiles") == ["gpu"]] == ["gpu-worker"]


def test_one_service_builds_each_image():
    built = [(service["image"], service["build"]["target"]) for service in COMPOSE.values() if "build" in service]
    assert built == [("framegauge:cpu", "cpu"), ("framegauge:cuda", "cuda")]
    assert (COMPOSE["worker"]["image"], COMPOSE["worker"]["pull_policy"]) == ("framegauge:cpu", "never")


def test_the_images_follow_the_pins():
    installs = [command for kind, command in stage("cuda") if kind == "RUN" and "pip install" in command]
    assert ["--constraint constraints.txt" in command for command in installs] == [True, True]


@pytest.mark.parametrize("item", MANIFESTS + SECRETS, ids=lambda item: f"{item['kind']}-{item['metadata']['name']}")
def test_each_manifest_fits_its_schema(item):
    if item["kind"] == "ScaledObject":
        jsonschema.validate(item, KEDA)
        scaled = item["spec"]["scaleTargetRef"]["name"]
        for trigger in item["spec"]["triggers"]:
            assert pod_environment(scaled, "secret")[trigger["metadata"]["passwordFromEnv"]] == "secret"
    else:
        kubernetes_validate.validate(item, "1.32", strict=True)


@pytest.mark.skipif(not shutil.which("kubectl"), reason="kubectl is not installed")
def test_kustomize_builds_every_manifest_with_the_registrys_images():
    built = subprocess.run(["kubectl", "kustomize", DEPLOY / "gpu"], capture_output=True, text=True, check=True).stdout
    assert len(list(yaml.safe_load_all(built))) == len(MANIFESTS)
    assert "image: framegauge" not in built


@pytest.mark.parametrize("name", ["worker", "gpu-worker"])
def test_a_worker_that_is_scaled_away_has_longer_than_any_job_may_take(name):
    job_seconds = float(pod_environment("api", "")["FRAMEGAUGE_JOB_SECONDS"])
    assert pod(name)["terminationGracePeriodSeconds"] > job_seconds + 60
    settings = Settings(job_memory_bytes=pod_environment(name, "")["FRAMEGAUGE_JOB_MEMORY_BYTES"])
    assert settings.job_memory_bytes < int(container(name)["resources"]["limits"]["memory"].removesuffix("Gi")) << 30


def test_every_setting_that_the_files_name_exists():
    names = {name for pod_name in ("api", "worker", "gpu-worker") for name in pod_environment(pod_name, "")}
    names |= {name for service in COMPOSE.values() for name in service["environment"]}
    names |= {pair.partition("=")[0] for kind, value in stage("cuda") if kind == "ENV" for pair in value.split()}
    ours = {name.removeprefix(PREFIX).lower() for name in names if name.startswith(PREFIX)}
    assert {"redis_url", "store_url", "backend"} <= ours <= set(Settings.model_fields)


@pytest.mark.parametrize("target", ["cpu", "cuda"])
def test_the_images_do_not_run_as_root_and_hold_every_package(target):
    assert int(last(target, "USER").partition(":")[0]) == pod("api")["securityContext"]["runAsUser"] != 0
    copied = {source for kind, value in stage(target) if kind == "COPY" for source in value.split()[:-1]}
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert {package.partition("/")[0] for package in wheel["packages"]} <= copied
    assert {f"!{source}" for source in copied} <= set((ROOT / ".dockerignore").read_text().split())
    assert all((ROOT / source).exists() for source in copied)


def test_the_example_secrets_are_empty_and_only_the_api_gets_the_key():
    assert not any(value for secret in SECRETS for value in secret["stringData"].values())
    assert named("Secret", "api-key") not in MANIFESTS
    assert "FRAMEGAUGE_API_KEY" not in pod_environment("worker", "") | COMPOSE["worker"]["environment"]

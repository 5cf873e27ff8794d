"""Reads the Dockerfile, the compose file and the manifests."""

from pathlib import Path

import yaml
from dockerfile_parse import DockerfileParser

ROOT = Path(__file__).parents[3]
DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def manifests(folder):
    """What a kustomization lists, as it is written."""
    found = []
    for resource in yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]:
        path = folder / resource
        found += manifests(path) if path.is_dir() else yaml.safe_load_all(path.read_text())
    return found


MANIFESTS = manifests(DEPLOY / "gpu")
SECRETS = list(yaml.safe_load_all((DEPLOY / "secrets.example.yaml").read_text()))


def named(kind, name):
    [found] = [item for item in MANIFESTS + SECRETS if (item["kind"], item["metadata"]["name"]) == (kind, name)]
    return found


def pod(name):
    return named("StatefulSet" if name == "redis" else "Deployment", name)["spec"]["template"]["spec"]


def container(name):
    return pod(name)["containers"][0]


def pod_environment(name, secret):
    """As Kubernetes builds it, with every secret's value `secret`."""
    env = {}
    for source in container(name).get("envFrom", []):
        if "configMapRef" in source:
            env |= named("ConfigMap", source["configMapRef"]["name"])["data"]
        else:
            env |= dict.fromkeys(named("Secret", source["secretRef"]["name"])["stringData"], secret)
    for variable in container(name)["env"]:
        if reference := variable.get("valueFrom", {}).get("secretKeyRef"):
            assert reference["key"] in named("Secret", reference["name"])["stringData"]
        value = variable.get("value", secret)
        for earlier, text in env.items():
            value = value.replace(f"$({earlier})", text)
        env[variable["name"]] = value
    return env


def stage(target):
    """The (instruction, value) pairs that build a target of the Dockerfile, from its base image on."""
    stages = {}
    with (ROOT / "Dockerfile").open("rb") as file:
        for line in DockerfileParser(fileobj=file).structure:
            if line["instruction"] == "FROM":
                parent, _, name = line["value"].split()
                current = stages[name] = list(stages.get(parent, []))
            elif line["instruction"] != "COMMENT":
                current.append((line["instruction"], line["value"]))
    return stages[target]


def last(target, instruction):
    return dict(stage(target))[instruction]

import re
import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from framegauge.options import JOB_OPTIONS
from tests.support.services.jobs import submit
from tests.support.services.service import Service

KEY = "schema-key"
MANUAL = (Path(__file__).parents[3] / "docs" / "api.md").read_text()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("openapi"), backend="numpy", api_key=KEY) as service:
        yield service


def test_the_document_is_valid_and_describes_every_operation_and_error(service):
    document = service.http.get("/openapi.json").json()
    validate(document)
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert operation["description"], path
            for status, response in operation["responses"].items():
                if int(status) >= 400:
                    assert list(response["content"]) == ["application/problem+json"], (path, status)
                elif status not in ("204", "304"):
                    assert all(content["schema"] for content in response["content"].values()), (path, status)


def test_the_manual_has_every_route_and_no_other(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    declared = {f"{method.upper()} {path}" for path, operations in paths.items() for method in operations}
    assert set(re.findall(r"`([A-Z]+ /\S*)`", MANUAL)) == declared


def test_the_manual_has_every_parameter_and_every_field_but_the_options_of_a_comparison(service):
    document = service.http.get("/openapi.json").json()
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    parameters = {
        it["name"] for operation in operations for it in operation.get("parameters", ()) if it["in"] != "path"
    }
    assert parameters <= set(re.findall(r"`([\w-]+)[`=]", MANUAL.lower()))
    jobs, batches = MANUAL.split("\n## Batches\n")
    for text, bodies in (
        (jobs, ["JobRequest"]),
        (batches, ["BatchRequest", "BatchPair", "BatchSource", "SweepRequest"]),
    ):
        fields = {name for body in bodies for name in document["components"]["schemas"][body]["properties"]}
        tables = "".join(line for line in text.splitlines() if line.startswith("|"))
        assert fields - set(JOB_OPTIONS) <= set(re.findall(r"`(\w+)`", tables))


def test_schemathesis_finds_no_response_that_breaks_the_document(service, tmp_path):
    job = service.wait(submit(service))
    (tmp_path / "schemathesis.toml").write_text(
        f"""
        headers = {{ Authorization = "Bearer {KEY}" }}
        # A well-formed request can still name an unknown metric or media, which is a 422.
        checks.positive_data_acceptance.enabled = false

        [[operations]]
        include-method = "GET"
        include-path-regex = "^/v1/jobs/"
        parameters = {{ "path.id" = "{job["id"]}" }}
        """
    )
    flags = ["--seed", "247", "--max-examples", "8", "--phases", "examples,fuzzing", "--generation-database", "none"]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *flags]
    command += ["--suppress-health-check", "all", "--request-timeout", "120", "--no-color"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Traceback" not in service.log

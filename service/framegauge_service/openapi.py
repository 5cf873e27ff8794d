"""What FastAPI cannot work out for the OpenAPI document: streamed bodies, keys and problem details."""

from typing import Any

from pydantic.json_schema import models_json_schema

from framegauge_service.batches.schemas import BatchRequest
from framegauge_service.http.guard import GUARDED
from framegauge_service.http.problems import Problem, documented
from framegauge_service.jobs.schemas import JobChoices, JobRequest

_FILE = {"type": "string", "format": "binary", "minLength": 1}
BYTES = {"application/octet-stream": {"schema": _FILE}}


def _form(properties: dict[str, Any], required: list[str]) -> dict[str, Any]:
    return {"multipart/form-data": {"schema": {"type": "object", "properties": properties, "required": required}}}


def _job_form() -> dict[str, Any]:
    fields = {"src": _FILE | {"description": "The source."}, "pvs": _FILE | {"description": "The processed video."}}
    for name, schema in JobChoices.model_json_schema()["properties"].items():
        plain = {key: value for key, value in schema.items() if key not in ("anyOf", "examples") and value is not None}
        fields[name] = schema.get("anyOf", [{}])[0] | plain
    fields["labels"] = {"type": "string", "description": "A JSON object of free text, to find and group jobs by."}
    fields["model"] = {"type": "string", "description": "The JSON that `framegauge fit` wrote, or that file."}
    return _form(fields, ["src", "pvs"])


_JOB_JSON = {"application/json": {"schema": {"$ref": "#/components/schemas/JobRequest"}}}
JOB_BODY = {"requestBody": {"required": True, "content": _job_form() | _JOB_JSON}}
MEDIA_BODY = {"requestBody": {"required": True, "content": BYTES | _form({"file": _FILE}, ["file"])}}
UPLOAD_PROBLEMS = documented(
    {
        400: "The body is malformed or cut short.",
        408: "The body stopped arriving.",
        413: "The body is past the size limit.",
        507: "The store's disk is full.",
    }
)
_GUARDED_PROBLEMS = {401: "The API key is missing or wrong.", 503: "Redis or the store does not answer."}
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "The API key, where the service has one."},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key."},
}


def complete(document: dict[str, Any], *, needs_key: bool) -> dict[str, Any]:
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    models = [(Problem, "validation"), (JobRequest, "validation"), (BatchRequest, "validation")]
    schemas |= models_json_schema(models, ref_template="#/components/schemas/{model}")[1]["$defs"]  # type: ignore[arg-type]
    document["components"]["securitySchemes"] = _SECURITY
    for path, operations in document["paths"].items():
        for operation in operations.values():
            reasons = {403: "The service has no key, and the request is not from this machine's own pages."}
            if "422" in operation["responses"]:
                reasons[422] = "A value cannot be used."
            if path.startswith(GUARDED):
                reasons |= _GUARDED_PROBLEMS
                operation["security"] = [{name: []} for name in _SECURITY] + ([] if needs_key else [{}])
            operation["responses"] |= {str(status): response for status, response in documented(reasons).items()}
    return document

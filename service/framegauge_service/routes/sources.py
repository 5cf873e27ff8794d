from typing import Annotated

from fastapi import APIRouter, Query

from framegauge_service.schemas import MAX_URL
from framegauge_service.state import TheService
from framegauge_worker.records import MediaRef

router = APIRouter(prefix="/v1/sources", tags=["media"])


@router.get("")
def find_source(
    service: TheService, url: Annotated[str, Query(max_length=MAX_URL, description="An `s3://` or `file://` URL.")]
) -> MediaRef:
    """Whether a job may name this file, and the `id` of its present version. A refusal is the 422 that a job gets."""
    return service.sources.find(url)

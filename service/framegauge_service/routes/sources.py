from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from framegauge_service.jobs.schemas import MAX_URL
from framegauge_service.state import TheService
from framegauge_worker.inputs import playlists
from framegauge_worker.records import MediaRef

router = APIRouter(prefix="/v1/sources", tags=["media"])

Url = Annotated[str, Query(max_length=MAX_URL, description="An `s3://` or `file://` URL.")]


class RenditionView(BaseModel):
    name: str
    url: str = Field(description="What a job gives as its `pvs`.")
    declared_kbps: float | None


@router.get("")
def find_source(service: TheService, url: Url) -> MediaRef:
    """Whether a job may name this file, and the `id` of its present version. A refusal is the 422 that a job gets."""
    return playlists.find_source(service.sources, url)


@router.get("/renditions")
def list_renditions(service: TheService, url: Url) -> list[RenditionView]:
    """The video renditions of an HLS or DASH playlist. Each is scored by a job of its own."""
    found = playlists.list_renditions(service.sources, url)
    return [RenditionView(name=one.name, url=own, declared_kbps=one.declared_kbps) for own, one in found]

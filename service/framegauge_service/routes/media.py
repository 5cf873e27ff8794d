import re
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from framegauge_service.http.bodies import Body
from framegauge_service.http.problems import documented
from framegauge_service.jobs.schemas import MEDIA_PATTERN, MediaPage, MediaView
from framegauge_service.jobs.uploads import receive_media
from framegauge_service.openapi import BYTES, MEDIA_BODY, UPLOAD_PROBLEMS
from framegauge_service.state import TheService
from framegauge_worker.errors import NotFoundError
from framegauge_worker.records import Media
from framegauge_worker.store.media import blob_key

router = APIRouter(prefix="/v1/media", tags=["media"])

NO_MEDIA = documented({404: "There is no such media."})


def _find(
    service: TheService,
    id: Annotated[str, Path(description="The file's SHA-256.", json_schema_extra={"pattern": MEDIA_PATTERN})],
) -> Media:
    if not re.fullmatch(MEDIA_PATTERN, id):
        raise NotFoundError("there is no such media; an id is a file's SHA-256, in lower case")
    return service.storage.media.get(id)


TheMedia = Annotated[Media, Depends(_find)]


@router.post("", status_code=201, responses=UPLOAD_PROBLEMS, openapi_extra=MEDIA_BODY)
async def upload_media(
    service: TheService,
    request: Request,
    response: Response,
    name: Annotated[str | None, Query(max_length=1024, description="Its extension marks raw video.")] = None,
) -> MediaView:
    """Upload a file once, to name it in any number of jobs."""
    body = Body(request, service.settings.upload_idle_seconds)
    media = await body.read_in_thread(lambda: receive_media(service, body, name))
    response.headers["Location"] = f"{router.prefix}/{media.id}"
    return MediaView.model_validate(media)


@router.get("")
def list_media(
    service: TheService,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern=MEDIA_PATTERN, description="The `next` of the page before.")] = None,
) -> MediaPage:
    """Media, in the order of their ids."""
    ids = [media_id for media_id in service.storage.media.ids() if media_id > (cursor or "")]
    page = []
    for media_id in ids[:limit]:
        with suppress(NotFoundError):
            page.append(MediaView.model_validate(service.storage.media.get(media_id)))
    return MediaPage(media=page, next=ids[limit - 1] if len(ids) > limit else None)


@router.get("/{id}", responses=NO_MEDIA)
def get_media(service: TheService, media: TheMedia) -> MediaView:
    """Whether the service has a file, which then needs no upload."""
    if not service.storage.media.is_whole(media):
        raise NotFoundError(f"the store has lost the bytes of media {media.id}; upload it again")
    return MediaView.model_validate(media)


@router.get("/{id}/content", response_class=StreamingResponse, responses=NO_MEDIA | {200: {"content": BYTES}})
def download_media(service: TheService, media: TheMedia) -> Response:
    """The file itself."""
    headers = {"Content-Length": str(media.size), "Content-Disposition": "attachment"}
    return StreamingResponse(service.storage.blobs.stream(blob_key(media)), 200, headers, "application/octet-stream")


@router.delete("/{id}", status_code=204, responses=NO_MEDIA | documented({409: "An unfinished job needs it."}))
def delete_media(service: TheService, media: TheMedia) -> None:
    """Remove a file. The results of its jobs stay."""
    service.storage.media.remove(media.id)

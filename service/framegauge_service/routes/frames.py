from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel, Field

from framegauge.report.pictures import Picture, heat_legend
from framegauge.report.worst_frames import Moment
from framegauge_service.http.problems import documented
from framegauge_service.jobs import frame_runs
from framegauge_service.routes.jobs import JobId
from framegauge_service.state import TheService
from framegauge_worker.errors import NotFoundError
from framegauge_worker.store.jobs import picture_key

router = APIRouter(prefix="/v1/jobs/{id}/frames", tags=["frames"])

FrameNumber = Annotated[int, Path(ge=0, description="Of the PVS, from 0.")]
PROBLEMS = documented(
    {
        404: "There is no such job or frame, or the picture has not been decoded.",
        409: "The job has not finished, its media is gone, or decoding failed.",
    }
)
PNG: dict[int | str, dict[str, Any]] = {
    200: {"content": {"image/png": {"schema": {"type": "string", "format": "binary"}}}}
}


class HeatBand(BaseModel):
    error: int = Field(description="The least luma error in this band, in 8-bit levels.")
    colour: str


class FramesView(BaseModel):
    frames: int = Field(description="How many PVS frames there are to see.")
    worst: list[Moment] = Field(description="The worst moments, by up to two metrics in turn.")
    heat_scale: list[HeatBand] = Field(description="The legend of the `error` picture.")


class FrameView(BaseModel):
    frame: int
    src_frame: int | None = Field(description="The SRC frame that it was scored against. With none, only `pvs` exists.")
    state: Literal["queued", "running", "finished"] = Field(description="Its pictures can be fetched once `finished`.")


@router.get("", responses=PROBLEMS)
def list_frames(service: TheService, id: JobId) -> FramesView:
    """How many frames a finished job has, and which are the worst."""
    outline = frame_runs.outline_of(service, service.ledger.get(id))
    return FramesView.model_validate({"frames": outline.frames, "worst": outline.worst, "heat_scale": heat_legend()})


@router.post("/{frame}", responses=PROBLEMS)
def decode_frame(service: TheService, id: JobId, frame: FrameNumber) -> FrameView:
    """Have a worker decode a frame and its neighbours. Repeat the request until `state` is `finished`."""
    run = frame_runs.ask_for(service, service.ledger.get(id), frame)
    assert run.plan is not None
    is_ready = run.state == "finished" or service.storage.blobs.size(picture_key(run.id, frame, "pvs")) is not None
    state = "finished" if is_ready else run.state
    return FrameView.model_validate({"frame": frame, "src_frame": dict(run.plan.pairs)[frame], "state": state})


@router.get("/{frame}/{picture}", response_class=Response, responses=PNG | PROBLEMS)
def get_picture(service: TheService, id: JobId, frame: FrameNumber, picture: Picture) -> Response:
    """A decoded frame as it was measured, or the heat map of its luma error."""
    run_id, _ = frame_runs.run_of(service, service.ledger.get(id), frame)
    try:
        png = service.storage.blobs.read(picture_key(run_id, frame, picture))
    except NotFoundError:
        raise NotFoundError(f"frame {frame} has no {picture} picture now; a POST to the frame decodes it") from None
    return Response(png, headers={"Cache-Control": "private, no-store"}, media_type="image/png")

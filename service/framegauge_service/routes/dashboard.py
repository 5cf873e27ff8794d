"""The dashboard's page and files. They hold no data, so they need no key."""

import functools
from pathlib import Path

from fastapi import APIRouter, Response
from starlette.exceptions import HTTPException

from framegauge.report.assets import BASE_POLICY, WEB, plotly_script
from framegauge_service.http.polling import ThePoll
from framegauge_service.state import TheService

router = APIRouter(include_in_schema=False)

DASHBOARD = Path(__file__).parents[1] / "dashboard"
POLICY = (
    f"{BASE_POLICY}; script-src 'self'; style-src 'self' 'unsafe-inline'; connect-src 'self'; frame-ancestors 'none'"
)
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


@functools.cache
def _files() -> dict[str, Path]:
    """By their address under /static/. Nothing else can be asked for."""
    paths = ((folder, path) for folder in (DASHBOARD, WEB) for path in folder.rglob("*") if path.suffix in MEDIA_TYPES)
    return {path.relative_to(folder.parent).as_posix(): path for folder, path in paths}


@router.get("/")
def dashboard_page(service: TheService, poll: ThePoll) -> Response:
    page = (DASHBOARD / "index.html").read_text(encoding="utf-8")
    page = page.replace('data-key=""', 'data-key="needed"') if service.settings.api_keys else page
    response = poll.answer(page, "text/html")
    response.headers.update({"Content-Security-Policy": POLICY, "Referrer-Policy": "same-origin"})
    return response


@router.get("/static/plotly.min.js")
def plotly_file(poll: ThePoll) -> Response:
    return poll.answer(plotly_script(), MEDIA_TYPES[".js"])


@router.get("/static/{name:path}")
def dashboard_file(name: str, poll: ThePoll) -> Response:
    if (path := _files().get(name)) is None:
        raise HTTPException(404, "the dashboard has no such file")
    return poll.answer(path.read_bytes(), MEDIA_TYPES[path.suffix])

"""The dashboard's page and files. They hold no data, so they need no key."""

import functools
import gzip
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Header, Response
from starlette.exceptions import HTTPException

from framegauge.report.assets import BASE_POLICY, WEB, plotly_path
from framegauge_service.polling import IfNoneMatch, tagged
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
    files = {"plotly.min.js": plotly_path()}
    for prefix, folder in (("dashboard", DASHBOARD), ("web", WEB)):
        paths = (path for path in folder.rglob("*") if path.suffix in MEDIA_TYPES)
        files |= {f"{prefix}/{path.relative_to(folder).as_posix()}": path for path in paths}
    return files


@functools.lru_cache(maxsize=256)
def _compressed(path: Path, modified: int) -> bytes:
    return gzip.compress(path.read_bytes(), 4, mtime=0)


@router.get("/")
def dashboard_page(service: TheService, if_none_match: IfNoneMatch = None) -> Response:
    page = (DASHBOARD / "index.html").read_text(encoding="utf-8")
    page = page.replace('data-key=""', 'data-key="needed"') if service.settings.api_keys else page
    response = tagged(page, if_none_match, "text/html")
    response.headers.update({"Content-Security-Policy": POLICY, "Referrer-Policy": "same-origin"})
    return response


@router.get("/static/{name:path}")
def dashboard_file(
    name: str, accept_encoding: Annotated[str, Header()] = "", if_none_match: IfNoneMatch = None
) -> Response:
    if (path := _files().get(name)) is None:
        raise HTTPException(404, "the dashboard has no such file")
    compress = "gzip" in accept_encoding
    content = _compressed(path, path.stat().st_mtime_ns) if compress else path.read_bytes()
    response = tagged(content, if_none_match, MEDIA_TYPES[path.suffix])
    response.headers.update({"Vary": "Accept-Encoding", **({"Content-Encoding": "gzip"} if compress else {})})
    return response

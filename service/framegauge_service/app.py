"""The web application."""

import functools
from typing import Any

import anyio
from fastapi import FastAPI

from framegauge.version import __version__
from framegauge_service import openapi
from framegauge_service.http import bodies, problems
from framegauge_service.http.guard import Guard
from framegauge_service.routes import batches, changes, dashboard, frames, jobs, media, ranking, sample, sources, status
from framegauge_service.state import Service


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="framegauge",
        version=__version__,
        summary="Aligns a processed video with its source, and predicts what viewers would think of it.",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.body_readers = anyio.CapacityLimiter(bodies.SIDE_BY_SIDE)
    app.add_middleware(Guard, api_keys=service.settings.api_keys)
    problems.install(app)
    for routes in (jobs, frames, sample, batches, changes, ranking, media, sources, status, dashboard):
        app.include_router(routes.router)
    generate = app.openapi

    @functools.cache
    def document() -> dict[str, Any]:
        return openapi.complete(generate(), needs_key=bool(service.settings.api_keys))

    app.openapi = document  # type: ignore[method-assign]
    return app

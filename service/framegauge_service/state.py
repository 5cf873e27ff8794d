"""What every route needs."""

from typing import Annotated

from fastapi import Depends, Request

from framegauge.errors import InputError
from framegauge_worker.errors import NotFoundError
from framegauge_worker.inputs.playlists import find_source
from framegauge_worker.inputs.sources import Sources
from framegauge_worker.records import Job, MediaRef
from framegauge_worker.settings import Settings
from framegauge_worker.store.batches import Batches
from framegauge_worker.store.storage import Storage


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.storage = Storage(settings)
        self.ledger = self.storage.ledger
        self.batches = Batches(self.storage)
        self.sources = Sources(settings.source_roots, settings)

    def job(self, job_id: str) -> Job:
        """Any but a part of a split job."""
        job = self.ledger.get(job_id)
        if job.kind == "part":
            raise NotFoundError(f"there is no job {job_id}")
        return job

    def find_file(self, id_or_url: str) -> MediaRef:
        """What a request names, as it is now. Raises `InputError` where a job cannot have it."""
        if "://" in id_or_url:
            return find_source(self.sources, id_or_url)
        try:
            return MediaRef(id=id_or_url, name=self.storage.media.get(id_or_url).name)
        except NotFoundError as error:
            raise InputError(f"{error}; upload it first") from None


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]

"""The store and the index together, as the API and a running job use them."""

import uuid

from framegauge_worker.blobs.store import Blobs
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.records import StoreRecord
from framegauge_worker.settings import Settings
from framegauge_worker.store.jobs import Jobs
from framegauge_worker.store.media import MediaLibrary

_IDENTITY = "store.json"


class Storage:
    def __init__(self, settings: Settings) -> None:
        self.ledger = Ledger(settings)
        self.blobs = Blobs(settings.store_location, settings.store_timeouts)
        self.jobs = Jobs(self.ledger, self.blobs)
        self.media = MediaLibrary(self.ledger, self.blobs)

    def store_id(self) -> str | None:
        """None for a store that no service has used."""
        try:
            return StoreRecord.model_validate_json(self.blobs.read(_IDENTITY)).id
        except NotFoundError:
            return None

    def ensure_store_id(self) -> str:
        while (store_id := self.store_id()) is None:
            self.blobs.create(_IDENTITY, StoreRecord(id=uuid.uuid4().hex).encode())
        return store_id

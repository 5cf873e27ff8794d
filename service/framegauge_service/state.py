"""What every route needs."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from framegauge_worker.connection import connect
from framegauge_worker.ledger import Ledger
from framegauge_worker.settings import Settings
from framegauge_worker.storage import Storage


@dataclass(frozen=True)
class Service:
    settings: Settings
    ledger: Ledger
    storage: Storage

    @classmethod
    def open(cls, settings: Settings) -> "Service":
        ledger = Ledger(connect(settings), settings.lease_seconds)
        return cls(settings, ledger, Storage(ledger, settings.store_location, settings.store_timeouts))


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]

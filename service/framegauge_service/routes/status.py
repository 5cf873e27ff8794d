from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from framegauge.registry import DEFAULT_METRICS, all_metrics
from framegauge_service import prometheus
from framegauge_service.http.problems import documented
from framegauge_service.jobs.schemas import Fleet, Health, MetricView
from framegauge_service.state import Service, TheService
from framegauge_worker.errors import UnavailableError
from framegauge_worker.queue import keys
from framegauge_worker.queue.fleet import live_workers
from framegauge_worker.records import STATES

router = APIRouter(tags=["status"])


def _fleet(service: Service) -> Fleet:
    ledger = service.ledger
    ledger.require_ready()
    jobs = {state: ledger.count_jobs(state) for state in STATES}
    return Fleet(workers=live_workers(ledger), queues=ledger.tickets.depths(), jobs=jobs)


@router.get("/v1/metrics")
def list_metrics() -> list[MetricView]:
    """The quality metrics, with their options, scales and outputs."""
    return [MetricView(**metric.describe(), default=metric.name in DEFAULT_METRICS) for metric in all_metrics()]


@router.get("/v1/workers")
def list_workers(service: TheService) -> Fleet:
    """The live workers with their backends, and the depth of each queue."""
    return _fleet(service)


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus_metrics(service: TheService) -> Response:
    """Figures for the whole fleet, in Prometheus's format. Every replica of the API gives the same ones."""
    text = prometheus.exposition(_fleet(service), service.ledger.redis.hgetall(keys.TOTALS))
    return Response(text, media_type=prometheus.CONTENT_TYPE)


@router.get("/healthz")
async def is_alive() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz", responses=documented({503: "Redis or the store does not answer."}))
def is_ready(service: TheService) -> Health:
    """Redis and the store answer, and the index is whole."""
    service.ledger.require_ready()
    if service.storage.store_id() is None:
        raise UnavailableError("the store has lost its contents")
    return Health()

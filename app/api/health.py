"""Probes. They need no key, and ignore query parameters."""

from typing import Literal

from fastapi import APIRouter
from sqlalchemy.exc import SQLAlchemyError

from app.api.common.errors import errors, unavailable
from app.api.common.schemas import Output
from app.api.common.service import Service, TheService
from app.store import workers
from app.store.readiness import database_lack, lack_from

router = APIRouter(tags=["operations"])

_NO_WORKER = "no worker is ready (the first start compiles the solvers, which takes a while)"
_ALL_STALLED = "every worker is idle beside a waiting queue; their logs say why"


class Health(Output):
    status: Literal["ok"]


@router.get("/healthz", summary="Whether the process is alive")
async def get_health() -> Health:
    return Health(status="ok")


@router.get("/readyz", summary="Whether jobs can be run", responses=errors(503))
def get_readiness(service: TheService) -> Health:
    """A 503 names the parts that are `missing`."""
    missing = _missing_from_database(service)
    if service.settings.broker_url and (trouble := service.broker.trouble()):
        missing.pop("worker", None)  # without the broker, they can't help being idle
        missing["broker"] = trouble
    if missing:
        raise unavailable("not_ready", "; ".join(missing.values()), missing=list(missing))
    return Health(status="ok")


def _missing_from_database(service: Service) -> dict[str, str]:
    """Each part that is missing, with the reason."""
    if lack := database_lack(service.engine):
        return dict([lack])
    try:
        with service.engine.connect() as connection:
            live = workers.live(connection)
            stalled = workers.stalled(connection)
    except SQLAlchemyError as error:
        return dict([lack_from(error)])
    if not live:
        return {"worker": _NO_WORKER} if service.needs_worker else {}
    return {"worker": _ALL_STALLED} if live <= stalled else {}

"""Probes. They need no key, and ignore query parameters."""

import logging
from typing import Literal

from fastapi import APIRouter
from sqlalchemy.exc import SQLAlchemyError

from app.api.common.errors import errors, unavailable
from app.api.common.schemas import Output
from app.api.common.service import Service, TheService
from app.store.schema import is_migrated
from app.store.workers import any_live

router = APIRouter(tags=["operations"])

logger = logging.getLogger(__name__)

_WHEN_MISSING = {
    "database": "the database does not answer",
    "schema": "the database's schema is not this version's (run `chainplace migrate`)",
    "worker": "no worker is ready (the first start compiles the solvers, which takes a while)",
    "broker": "the broker does not answer",
}


class Health(Output):
    status: Literal["ok"]


@router.get("/healthz", summary="Whether the process is alive")
async def get_health() -> Health:
    return Health(status="ok")


@router.get("/readyz", summary="Whether jobs can be run", responses=errors(503))
def get_readiness(service: TheService) -> Health:
    """A 503 names the parts that are `missing`."""
    missing = _missing_from_database(service)
    if service.settings.broker_url and not service.broker.is_up():
        missing.append("broker")
    if missing:
        raise unavailable("not_ready", "; ".join(_WHEN_MISSING[part] for part in missing), missing=missing)
    return Health(status="ok")


def _missing_from_database(service: Service) -> list[str]:
    try:
        if not is_migrated(service.engine):
            return ["schema"]
        with service.engine.connect() as connection:
            return ["worker"] if service.needs_worker and not any_live(connection) else []
    except SQLAlchemyError as error:
        logger.warning("the database does not answer: %s", error)
        return ["database"]

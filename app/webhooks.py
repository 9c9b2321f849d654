"""Sends events to webhooks, signed as Standard Webhooks says. Every API process takes part.

Each webhook is served by a task of its own, so a slow receiver delays no other. What is still to be sent is in the
database, and so outlives a restart.
"""

import asyncio
import base64
import hmac
import logging
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any, TypeVar

import httpx
from anyio import CapacityLimiter, to_thread
from sqlalchemy import Row
from sqlalchemy.exc import SQLAlchemyError

from app.services.context import Context
from app.services.tenants.events import Event
from app.services.tenants.webhooks import SECRET_PREFIX
from app.store import events, webhooks
from app.store.columns import now

POLL_S = 0.25
TIMEOUT_S = 15.0
LONGEST_PAUSE_S = 3600.0
GIVE_UP_AFTER = timedelta(days=3)
_LEASE_MARGIN_S = 5.0
_OUTAGE_PAUSE_S = 5.0

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Dispatcher:
    def __init__(self, context: Context) -> None:
        self._engine = context.engine
        self._settings = context.settings
        self._threads = CapacityLimiter(2)  # apart from the threads that calls use
        self._busy: set[str] = set()

    async def run(self) -> None:
        """Sends what is due until the task is cancelled."""
        limits = httpx.Limits(max_connections=None)
        async with httpx.AsyncClient(limits=limits) as client, asyncio.TaskGroup() as tasks:
            while True:
                try:
                    await to_thread.run_sync(events.number_committed, self._engine, limiter=self._threads)
                    for webhook_id in set(await self._query(webhooks.with_due_deliveries)) - self._busy:
                        self._busy.add(webhook_id)
                        tasks.create_task(self._serve(client, webhook_id))
                except SQLAlchemyError:
                    logger.warning("webhooks wait, as the database can't be used")
                    await asyncio.sleep(_OUTAGE_PAUSE_S)
                await asyncio.sleep(POLL_S)

    async def _serve(self, client: httpx.AsyncClient, webhook_id: str) -> None:
        """Sends the events that are due to a webhook's URL, one at a time, and stops at the first that fails."""
        error = None
        try:
            lease_s = TIMEOUT_S + _LEASE_MARGIN_S
            while not error and (claimed := await self._query(webhooks.claim_delivery, webhook_id, lease_s)):
                error = await self._send(client, claimed)
                await self._query(
                    webhooks.end_attempt, claimed, error, _pause_after(claimed) if error else None
                )
        except Exception:
            logger.exception("sending to webhook %s raised an error; it will be tried again", webhook_id)
        finally:
            self._busy.discard(webhook_id)

    async def _send(self, client: httpx.AsyncClient, claimed: Row[Any]) -> str | None:
        """Makes one attempt, and returns why it failed, if it did."""
        body = Event(**claimed._asdict()).model_dump_json().encode()
        # Not the client's own request, which would carry the cookies that other receivers have set.
        request = httpx.Request(
            "POST", claimed.url, content=body, headers=_headers(claimed.id, body, claimed.secret)
        )
        url = request.url
        if not self._settings.may_call(
            url.raw_host.decode(), url.port or (443 if url.scheme == "https" else 80)
        ):
            return "its host is no longer listed in CHAINPLACE_WEBHOOK_HOSTS"
        request.extensions["timeout"] = httpx.Timeout(None).as_dict()
        try:
            async with asyncio.timeout(TIMEOUT_S):
                response = await client.send(request, stream=True, follow_redirects=False)
                await response.aclose()
        except TimeoutError:
            return f"no answer came within {TIMEOUT_S:g} s"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return f"the call failed ({type(error).__name__})"
        return None if response.is_success else f"the answer had the status {response.status_code}"

    async def _query(self, query: Callable[..., Result], *arguments: Any) -> Result:
        def run() -> Result:
            with self._engine.begin() as connection:
                return query(connection, *arguments)

        return await to_thread.run_sync(run, limiter=self._threads)


def _headers(event_id: str, body: bytes, secret: str) -> dict[str, str]:
    timestamp, key = str(int(time.time())), base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{event_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": event_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _pause_after(failed: Row[Any]) -> float | None:
    """Returns the seconds until the next attempt, which double each time, or None if there is to be none."""
    pause_s = 2.0**failed.attempts
    if pause_s > LONGEST_PAUSE_S and now() - failed.time > GIVE_UP_AFTER:
        logger.warning("event %s was never delivered to webhook %s", failed.id, failed.webhook_id)
        return None
    return min(pause_s, LONGEST_PAUSE_S)

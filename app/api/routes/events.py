"""The routes of events, and of the webhooks that receive them."""

from typing import Annotated, Any

from fastapi import Query, Response

from app.api.common.bodies import json_body
from app.api.common.calling import TheContext
from app.api.common.creation import Creating, creates
from app.api.common.errors import errors
from app.api.common.paging import OfTenant, OwnWindow, Page, Paging
from app.api.common.routing import resource_router
from app.services.tenants import events, webhooks
from app.services.tenants.events import Event
from app.services.tenants.webhooks import CreatedWebhook, Webhook

router = resource_router("events")

_EXAMPLE = {"url": "https://hooks.example.org/chainplace", "types": ["deployment.affected"]}
_AFTER = Query(
    description="An event's id, or `start`. The events after it are listed oldest first, none skipped."
)
WebhookBody: Any = json_body(webhooks.WebhookRequest, _EXAMPLE)


class EventPage(Page[Event]):
    """Events, newest first unless `after` is given."""


class WebhookPage(Page[Webhook]):
    """Webhooks, newest first."""


@router.get("/events", summary="List events", responses=errors(404))
def list_events(
    context: TheContext, paging: Paging, tenant: OfTenant, after: Annotated[str | None, _AFTER] = None
) -> EventPage:
    items, cursor = events.list_events(context, tenant, paging.limit, after, paging.cursor)
    return EventPage(items=items, next_cursor=cursor)


@router.post("/webhooks", summary="Have events sent to a URL", response_model=CreatedWebhook, **creates(201))
async def create_webhook(body: WebhookBody, creation: Creating) -> Response:
    """Each later event is sent at least once, signed as Standard Webhooks says. The answer has the secret just once."""
    return await creation.answer("webhooks", webhooks.create_webhook, body)


@router.get("/webhooks", summary="List webhooks")
def list_webhooks(context: TheContext, window: OwnWindow) -> WebhookPage:
    return WebhookPage.of_rows(webhooks.list_webhooks(context, window), lambda row: row._asdict())


@router.get("/webhooks/{webhook_id}", summary="Read a webhook", responses=errors(404))
def get_webhook(webhook_id: str, context: TheContext) -> Webhook:
    return webhooks.get_webhook(context, webhook_id)


@router.delete("/webhooks/{webhook_id}", summary="Delete a webhook", status_code=204, responses=errors(404))
def delete_webhook(webhook_id: str, context: TheContext) -> None:
    """The events that were still to be sent to it are not sent."""
    webhooks.delete_webhook(context, webhook_id)

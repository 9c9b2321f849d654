"""Creates, reads and deletes webhooks. `app.webhooks` sends their events."""

import base64
import secrets
from typing import Annotated

from pydantic import Field, HttpUrl, StringConstraints, ValidationError
from sqlalchemy import Connection

from app.services.context import Context
from app.services.errors import ConflictError, NotFoundError
from app.services.idempotency import Idempotency, IdempotencyKey
from app.services.schemas import Stored
from app.settings import Settings
from app.store import events, tables, webhooks
from app.store.events import EventType
from app.store.pages import Rows, Window
from solvers.validation import FieldError, InputError, Model

SECRET_PREFIX = "whsec_"
MOST_WEBHOOKS = 20  # for each tenant, as each gets a copy of every event


class WebhookRequest(Model):
    """Where to send which events."""

    url: Annotated[str, StringConstraints(max_length=2000)]
    """An HTTP or HTTPS address on a host that `CHAINPLACE_WEBHOOK_HOSTS` lists."""
    types: list[EventType] = Field(min_length=1)


class Webhook(Stored):
    """A receiver of the tenant's events. One of the administrators gets those of all tenants."""

    url: str
    types: list[str]
    undelivered: int
    """How many events are still to be sent."""
    last_error: str | None
    """Why the latest attempt failed, or null if it did not."""


class CreatedWebhook(Webhook):
    """A webhook with its secret."""

    secret: str | None
    """The key of the signatures, as Standard Webhooks writes it. It is null in the answer to a repeated call."""


def create_webhook(
    context: Context, request: WebhookRequest, key: IdempotencyKey | None = None
) -> CreatedWebhook:
    idempotency, made = Idempotency.of(key, request), list[str]()
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()

    def insert(connection: Connection) -> str:
        events.lock_numbering(connection)
        if webhooks.count_own(connection) >= MOST_WEBHOOKS:
            raise ConflictError(
                "quota_exceeded", f"there are {MOST_WEBHOOKS} webhooks already; delete one first"
            )
        made.append(webhooks.create_webhook(connection, url, list(dict.fromkeys(request.types)), secret))
        return made[0]

    if not (webhook_id := idempotency.find_earlier(context.engine, tables.webhooks)):
        url = _allowed_url(request.url, context.settings)
        events.number_committed(context.engine)  # so that it gets no event from before it existed
        webhook_id = idempotency.insert_once(context.engine, tables.webhooks, insert)
    return CreatedWebhook(
        **dict(get_webhook(context, webhook_id)), secret=secret if webhook_id in made else None
    )


def get_webhook(context: Context, webhook_id: str) -> Webhook:
    with context.engine.connect() as connection:
        if row := webhooks.get_webhook(connection, webhook_id):
            return Webhook(**row._asdict())
    raise NotFoundError("webhook", webhook_id)


def list_webhooks(context: Context, window: Window) -> Rows:
    with context.engine.connect() as connection:
        return webhooks.list_webhooks(connection, window)


def delete_webhook(context: Context, webhook_id: str) -> None:
    with context.engine.begin() as connection:
        events.lock_numbering(connection)  # so that no delivery is queued for it meanwhile
        if not webhooks.delete_webhook(connection, webhook_id):
            raise NotFoundError("webhook", webhook_id)


def _allowed_url(given: str, settings: Settings) -> str:
    """Returns a URL in its normal form, in which no two parsers find different hosts."""
    try:
        url = HttpUrl(given)
    except ValidationError:
        cause = "must be a URL that starts with http:// or https://"
    else:
        if url.username or url.password:
            cause = "must have no user or password; the signature shows who has sent an event"
        elif not settings.may_call((url.host or "").strip("[]"), url.port or 0):
            cause = f"the host {url.host!r} is not listed in CHAINPLACE_WEBHOOK_HOSTS; ask an administrator"
        else:
            return str(url)
    raise InputError([FieldError("/url", cause)])

"""The process that answers heavy calls; see `common.offload`. Its parent has checked and logged them."""

import asyncio
import gc
import logging
import os
import sys
import threading
from multiprocessing.connection import Connection

from starlette.types import ASGIApp, Message, Scope

from app.api.application import bare_app
from app.api.common.service import Service
from app.logs import configure_logging, request_context

_ALLOCATIONS_PER_COLLECTION = 200_000  # a large problem is millions of objects, and none is garbage yet

logger = logging.getLogger(__name__)


async def _answer(app: ASGIApp, scope: Scope, parent: Connection) -> None:
    body = parent.recv_bytes()
    parts: list[bytes] = []
    inbox: asyncio.Queue[Message] = asyncio.Queue()
    inbox.put_nowait({"type": "http.request", "body": body})

    async def send(message: Message) -> None:
        if message["type"] == "http.response.start":
            parent.send((message["status"], list(message["headers"])))
            return
        parts.append(message.get("body", b""))
        if not message.get("more_body"):
            parent.send_bytes(b"".join(parts))

    try:
        await app(scope, inbox.get, send)
    except Exception:
        logger.exception("the call raised an error")
        if not parts:
            raise


async def _serve(parent: Connection) -> None:
    settings = parent.recv()
    configure_logging(settings.log_level)
    app = bare_app(Service(settings, needs_worker=False, offloads=False))
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    while True:
        scope, request_id = parent.recv()
        with request_context(request_id):
            await _answer(app, scope, parent)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        asyncio.run(_serve(Connection(int(sys.argv[1]))))
    except EOFError:
        os._exit(0)

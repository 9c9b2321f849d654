"""Runs the HTTP service and, when there is no broker, the workers too."""

import gc
import ipaddress
import logging
import socket
from contextlib import AbstractContextManager, nullcontext, suppress
from datetime import timedelta

import uvicorn
from fastapi import FastAPI

from app.api import create_app
from app.logs import configure_logging
from app.settings import Settings
from app.store import database, schema, workers
from app.supervisor import exit_on_sigterm, polling_workers

logger = logging.getLogger(__name__)


def serve(settings: Settings, host: str, port: int) -> None:
    """Serves until SIGTERM or Ctrl-C. Raises ValueError for unsafe settings, and OSError if the port is in use."""
    if not (_is_loopback(host) or settings.needs_credentials or settings.allow_anonymous):
        raise ValueError(
            f"anyone who can reach {host!r} could use the service; "
            "set CHAINPLACE_API_KEYS, or pass --allow-anonymous"
        )
    configure_logging(settings.log_level)
    exit_on_sigterm()
    embedded = settings.broker_url is None
    with _listen(host, port) as listener, _embedded_workers(settings) if embedded else nullcontext():
        application = create_app(settings, needs_worker=embedded)
        url = f"http://[{host}]:{port}" if listener.family == socket.AF_INET6 else f"http://{host}:{port}"
        logger.info("serving on %s; try the API at %s/docs", url, url)
        gc.freeze()  # imported objects live for ever, so the garbage collector need not spend time on them
        with suppress(KeyboardInterrupt):
            _Server(application, settings).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, application: FastAPI, settings: Settings) -> None:
        config = uvicorn.Config(
            application,
            log_config=None,
            forwarded_allow_ips=settings.trusted_proxies,
            timeout_keep_alive=settings.keep_alive_s,
            timeout_graceful_shutdown=settings.shutdown_grace_s,
        )
        super().__init__(config)
        self._watcher = application.state.watcher

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Ends the waiting (long-polling) calls first.

        The application itself is told only after all calls have ended.
        """
        self._watcher.close()
        await super().shutdown(sockets)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _listen(host: str, port: int) -> socket.socket:
    """Opens the port. This is done first, so that a second `serve` fails before it touches the database."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise OSError(f"can't listen on {host} port {port}: {error.strerror}") from error
    # asyncio sets this option only on sockets that it creates. Without it, a keep-alive call takes 40 ms longer.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _embedded_workers(settings: Settings) -> AbstractContextManager[None]:
    engine = database.connect(settings.database_url)
    schema.migrate(engine)
    with engine.begin() as connection:
        # The last heartbeat of a killed earlier worker must not make the service look ready.
        workers.forget_silent(connection, timedelta(0))
    engine.dispose()
    return polling_workers(settings)

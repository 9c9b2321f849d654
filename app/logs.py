"""Sends the logs of the API, the workers and their libraries to standard error, as JSON lines or as terminal text."""

import json
import logging
import re
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType, TracebackType
from typing import Any

_CHATTY_LIBRARIES = ("alembic", "celery", "httpcore", "httpx", "kombu", "numba")
# We log no credentials, but a library's message or an exception may quote some.
_CREDENTIALS = re.compile(r"(://[^\s:/]*:)[^\s/]+(?=@)|(\bpassword=|\bBearer )[^\s&'\"]+", re.IGNORECASE)

_ids: ContextVar[Mapping[str, str]] = ContextVar("log_ids", default=MappingProxyType({}))

logger = logging.getLogger(__name__)


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if sys.stderr.isatty() else JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler])
    for name in _CHATTY_LIBRARIES:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))
    # `app.api.request_log` has a line for each call, with its id and without its query.
    logging.getLogger("uvicorn.access").disabled = True
    logging.captureWarnings(True)
    sys.excepthook = _log_uncaught
    threading.excepthook = lambda crash: _log_uncaught(crash.exc_type, crash.exc_value, crash.exc_traceback)


def job_context(job_id: str) -> AbstractContextManager[None]:
    """Adds `job_id` to every line logged in the block. A thread that the block starts must enter the context too."""
    return _carrying(job_id=job_id)


def request_context(request_id: str) -> AbstractContextManager[None]:
    return _carrying(request_id=request_id)


def current_request_id() -> str | None:
    return _ids.get().get("request_id")


@contextmanager
def _carrying(**ids: str) -> Iterator[None]:
    token = _ids.set({**_ids.get(), **ids})
    try:
        yield
    finally:
        _ids.reset(token)


class JsonFormatter(logging.Formatter):
    """Formats a log record as one line of JSON. A record adds its own fields with `extra={"fields": {...}}`.

    Other extras are left out, because those of a library may hold credentials that would not be masked.
    """

    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_ids.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(
            {key: _masked(each) if isinstance(each, str) else each for key, each in entry.items()}
        )


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s [%(process)d] %(message)s")

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        line = super().formatMessage(record)
        line += "".join(f" {name}={each}" for name, each in _ids.get().items() if each not in line)
        fields = getattr(record, "fields", {})
        return line + "".join(f" {name}={fields[name]!r}" for name in ("tenant", "actor") if fields.get(name))

    def format(self, record: logging.LogRecord) -> str:
        return _masked(super().format(record))


def _masked(text: str) -> str:
    return _CREDENTIALS.sub(r"\1\2***", text)


def _log_uncaught(kind: type[BaseException], error: BaseException | None, _: TracebackType | None) -> None:
    if issubclass(kind, Exception):
        logger.critical("an error was not caught", exc_info=error)

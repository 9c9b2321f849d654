"""One log format for the API and the workers, on standard error."""

import logging

_CHATTY_LIBRARIES = ("alembic", "celery", "kombu", "numba")


def configure_logging(level: str) -> None:
    logging.basicConfig(level=level.upper(), format="%(asctime)s %(levelname)s [%(process)d] %(message)s")
    for name in _CHATTY_LIBRARIES:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))

"""The main loop of a child process for heavy calls. It receives the settings, and then one call at a time."""

import gc
import logging
from collections.abc import Callable
from typing import Any

from app.api.common.handlers import EXPECTED_ERRORS, as_api_error
from app.logs import configure_logging, request_context
from app.services.context import Context
from solvers.child_process import connect_to_parent

_ALLOCATIONS_PER_COLLECTION = 200_000  # a large problem is millions of objects, and none is garbage yet

logger = logging.getLogger("app.api.child")


def _result(context: Context, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Runs a call and returns its result. An error is returned as an ApiError, which can always be pickled."""
    try:
        return function(context, *arguments)
    except Exception as error:
        if not isinstance(error, EXPECTED_ERRORS):
            logger.exception("the call raised an error")
        return as_api_error(error, context.engine)


def main() -> None:
    connection, messages = connect_to_parent()
    settings = next(messages)
    configure_logging(settings.log_level)
    context = Context(settings)
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    for function, arguments, request_id in messages:
        with request_context(request_id):
            connection.send(_result(context, function, arguments))


if __name__ == "__main__":
    main()

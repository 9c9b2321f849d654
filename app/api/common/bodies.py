"""Reads JSON bodies."""

import json
from collections import Counter
from typing import Any

from app.api.common.errors import ApiError


def require_json(content_type: str) -> None:
    media_type = content_type.partition(";")[0].strip().lower()
    if not (media_type.startswith("application/") and media_type.endswith(("/json", "+json"))):
        detail = f"send the body with the header 'Content-Type: application/json', not {media_type!r}"
        raise ApiError(415, "unsupported_media_type", detail)


def decode(content: bytes) -> Any:
    """NaN and Infinity pass here, so that the models can refuse them with a pointer."""
    try:
        return json.loads(content, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        raise _malformed(cause if content.strip() else "it is empty") from None
    except UnicodeDecodeError as error:
        raise _malformed(f"byte {error.start} is not {error.encoding.upper()}; save it as UTF-8") from None
    except RecursionError:
        raise _malformed("it is nested too deeply") from None
    except ValueError:
        raise _malformed("a number has too many digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuses a repeated name, of which only the last value would count."""
    members = dict(pairs)
    if len(members) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        owner = f"the object with id {members['id']!r:.200}" if "id" in members else "an object"
        raise _malformed(f"{owner} has {name!r:.200} twice")
    return members


def _malformed(cause: str) -> ApiError:
    return ApiError(400, "malformed_json", f"the body can't be read as JSON: {cause}")

"""`python -m app.api.spec`, run in a checkout, rewrites openapi/openapi.json."""

import json
from pathlib import Path

from app.api import create_app
from app.settings import Settings

SPEC_PATH = Path(__file__).parents[2] / "openapi" / "openapi.json"


def render() -> str:
    # No connection is opened, and unlike SQLite's default this URL makes no folder.
    app = create_app(Settings.model_construct(database_url="postgresql://"))
    return json.dumps(app.openapi(), indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    SPEC_PATH.write_text(render(), encoding="utf-8")

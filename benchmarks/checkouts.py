"""Running the same script in this checkout and in another, such as a release's."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).parents[1]


def checkout(text: str) -> Path:
    """As the type of a flag."""
    if not (Path(text) / "solvers/chains").is_dir():
        raise argparse.ArgumentTypeError(f"{text} is no checkout of chainplace")
    return Path(text).resolve()


def python_of(folder: Path) -> str:
    """The checkout's own, if it is installed."""
    own = folder / ".venv/bin/python"
    return str(own) if own.exists() else sys.executable


def run_in(folder: Path, script: str, job: dict[str, Any]) -> list[Any]:
    """The script reads the job as JSON, and prints a line of JSON for each result."""
    done = subprocess.run(
        [python_of(folder), "-P", "-c", script],
        input=json.dumps(job),
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"the search failed in {folder}:\n{done.stderr}")
    return [json.loads(line) for line in done.stdout.splitlines()]

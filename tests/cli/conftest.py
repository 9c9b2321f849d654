import json

import pytest
from typer.testing import CliRunner

from app.cli import cli


@pytest.fixture
def chainplace(monkeypatch):
    """Runs a command in this process."""
    monkeypatch.delenv("CHAINPLACE_API_KEY", raising=False)
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments, **options):
        return CliRunner().invoke(cli, [str(each) for each in arguments], catch_exceptions=False, **options)

    return run


@pytest.fixture
def solve(chainplace, service_url):
    return lambda *arguments, **options: chainplace("solve", *arguments, "--url", service_url, **options)


@pytest.fixture
def problem():
    """One request and one server, so the only placement takes 2 + 3 ms of links and 1 ms of firewall."""
    return {
        "topology": {
            "nodes": [{"id": "Köln"}, {"id": "Bonn"}, {"id": "Mainz"}],
            "servers": [{"id": "s1", "node": "Bonn", "resources": {"cpu": 4}}],
            "links": [
                {"id": "a", "source": "Köln", "target": "Bonn", "delay_ms": 2},
                {"id": "b", "source": "Bonn", "target": "Mainz", "delay_ms": 3},
            ],
        },
        "vnfs": [{"id": "fw", "resources": {"cpu": 2}, "delay_ms": 1}],
        "requests": [
            {"id": "r1", "source": "Köln", "target": "Mainz", "bandwidth_mbps": 10, "chain": ["fw"]}
        ],
        "solver": {"algorithm": "greedy"},
    }


@pytest.fixture
def saved(tmp_path):
    """Writes bytes, or a document as JSON, and returns the file's path."""

    def save(content):
        path = tmp_path / "problem.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return path

    return save

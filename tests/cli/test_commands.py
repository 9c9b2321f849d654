import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy
import typer

from app.cli import cli, file_flags
from app.formats.requests import RequestOptions
from app.formats.topology import TopologyOptions
from solvers.chains.examples import EXAMPLES


def test_examples_lists_them_all(chainplace):
    first_words = {line.split()[0] for line in chainplace("examples").stdout.splitlines() if line.strip()}
    assert first_words >= EXAMPLES.keys()


def test_an_example_is_printed_as_json(chainplace):
    assert json.loads(chainplace("examples", "nsf").stdout) == EXAMPLES["nsf"].body()


@pytest.mark.parametrize("command", ["examples", "solve"])
def test_a_mistyped_example_gets_a_suggestion(chainplace, command):
    result = chainplace(command, "worked-exmaple")
    assert result.exit_code == 2
    assert "did you mean 'worked-example'?" in result.stderr


def test_migrate_is_safe_to_repeat(chainplace, tmp_path):
    url = f"sqlite:///{tmp_path / 'new.db'}"
    for _ in range(2):
        assert chainplace("migrate", env={"CHAINPLACE_DATABASE_URL": url}).exit_code == 0
    assert "jobs" in sqlalchemy.inspect(sqlalchemy.create_engine(url)).get_table_names()


@pytest.mark.parametrize(
    ("setting", "url", "cause"),
    [
        ("DATABASE", "mysql://me:secret@127.0.0.1:1/name", "not 'mysql'"),
        ("DATABASE", "postgresql+psycopg2://me:secret@127.0.0.1:1/name", "write postgresql://"),
        ("DATABASE", "postgresql://me:secret/name", "can't be read"),
        ("DATABASE", "jobs.db", "can't be read"),
        ("DATABASE", "sqlite://", "must be a file"),
        ("BROKER", "redis://:secret/x@127.0.0.1:1/0", "CHAINPLACE_BROKER_URL: its port"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(chainplace, tmp_path, setting, url, cause):
    settings = {
        "CHAINPLACE_DATABASE_URL": f"sqlite:///{tmp_path / 'new.db'}",
        f"CHAINPLACE_{setting}_URL": url,
    }
    result = chainplace("migrate", env=settings)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert "secret" not in result.stderr


def test_a_newer_versions_database_is_refused(chainplace, tmp_path):
    settings = {"CHAINPLACE_DATABASE_URL": f"sqlite:///{tmp_path / 'new.db'}"}
    chainplace("migrate", env=settings)
    with sqlalchemy.create_engine(settings["CHAINPLACE_DATABASE_URL"]).begin() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    result = chainplace("migrate", env=settings)
    assert result.exit_code == 2
    assert "from a newer chainplace" in result.stderr


def test_a_bad_setting_is_named(chainplace):
    result = chainplace("migrate", env={"CHAINPLACE_THREADS": "many"})
    assert result.exit_code == 2
    assert "CHAINPLACE_THREADS: must be a whole number" in result.stderr


def test_help_loads_no_heavy_library():
    code = "import sys, app.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"fastapi", "httpx", "numba", "numpy", "sqlalchemy"}.intersection(loaded)


def test_the_manual_has_every_command_and_flag():
    manual = (Path(__file__).parents[2] / "docs/reference/cli.md").read_text()
    readers = {*TopologyOptions.model_fields, *RequestOptions.model_fields}  # which have their own pages
    for name, command in typer.main.get_command(cli).commands.items():
        assert f"chainplace {name}" in manual
        own = [parameter for parameter in command.params if parameter.name not in readers]
        flags = {flag for parameter in own for flag in parameter.opts if flag.startswith("--")}
        assert flags <= set(re.findall(r"--[a-z-]+", manual))


@pytest.mark.parametrize("model", [TopologyOptions, RequestOptions])
def test_every_option_of_a_reader_has_a_flag_that_states_its_default(model):
    texts = file_flags.HELP[model.__name__]
    assert texts.keys() == model.model_fields.keys()
    for name, field in model.model_fields.items():
        assert texts[name].partition(" Default: ")[2] == (
            "" if field.default is None else f"{field.default}."
        )


def test_data_that_ends_too_soon_is_not_taken_for_ctrl_d(chainplace, monkeypatch):
    monkeypatch.setattr("app.cli.printing.print_json", lambda _: pickle.loads(b""))
    result = chainplace("examples", "nsf")
    assert result.exit_code == 1
    assert "EOFError: Ran out of input" in result.stderr
    assert "Aborted" not in result.stderr

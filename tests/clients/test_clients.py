"""Clients that are generated from the committed spec, by the manual's commands, play the orchestrator."""

import os
import re
import shlex
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import pytest

from app.api.spec import SPEC_PATH
from tests.support.servers import find_binary, find_program, missing

HERE = Path(__file__).parent
MANUAL = (SPEC_PATH.parents[1] / "docs/guides/clients.md").read_text()
ANNOTATIONS = Path("/usr/share/java/geronimo-annotation-1.3-spec.jar")


def run(folder, *command, **environment):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout


def documented(start):
    """The arguments of the manual's command that starts so."""
    [line] = re.findall(rf"^{re.escape(start)}.*", MANUAL, re.MULTILINE)
    return [str(SPEC_PATH) if word == "openapi/openapi.json" else word for word in shlex.split(line)[1:]]


def generate(language, folder):
    """Returns the generator's jar, which holds Jackson too."""
    jar = files("openapi_generator_cli") / "openapi-generator.jar"
    arguments = documented(f"openapi-generator-cli generate -g {language} ")
    run(folder, find_binary("java"), "-XX:TieredStopAtLevel=1", "-jar", jar, *arguments)
    return jar


def test_go(service_url, tmp_path):
    go = find_program("go")
    generate("go", tmp_path)
    shutil.copy(HERE / "go/main.go", tmp_path)
    (tmp_path / "go.mod").write_text("module orchestrator\ngo 1.23\n")
    assert run(tmp_path, go, "run", "-gcflags=all=-N -l", ".", service_url, GOPROXY="off") == "played\n"


@pytest.mark.outside
def test_java(service_url, tmp_path):
    if not ANNOTATIONS.is_file():
        missing("libgeronimo-annotation-1.3-spec-java")
    path = f"{generate('java', tmp_path)}:{ANNOTATIONS}:classes"
    sources = [HERE / "java/Orchestrator.java", *tmp_path.glob("chainplace/src/main/**/*.java")]
    run(tmp_path, find_binary("javac"), "-nowarn", "-proc:none", "-d", "classes", "-cp", path, *sources)
    assert run(tmp_path, "java", "-cp", path, "Orchestrator", service_url) == "played\n"


@pytest.mark.outside
def test_typescript(service_url, tmp_path):
    shutil.copytree(HERE / "typescript", tmp_path, dirs_exist_ok=True)
    run(tmp_path, find_binary("npm"), "install", "--no-audit", "--no-fund")
    run(tmp_path, "npx", *documented("npx openapi-typescript "))
    run(tmp_path, "npx", "tsc", "--strict", "--target", "es2022", "--module", "nodenext", "orchestrator.ts")
    assert run(tmp_path, "node", "orchestrator.js", service_url) == "played\n"

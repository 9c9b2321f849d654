"""Throwaway Postgres and Redis servers on free loopback ports."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import redis

from tests.support.processes import Process, free_port, wait_until

PROGRAMS = Path(__file__).parents[2] / ".programs/bin"
"""Where `make programs` installs."""


def find_binary(name, *more_folders):
    path = os.pathsep.join([os.environ.get("PATH", ""), *map(str, more_folders)])
    if found := shutil.which(name, path=path):
        return Path(found)
    return missing(name)


def find_program(name):
    """One that `make programs` installs, before an older one of the system's."""
    return PROGRAMS / name if (PROGRAMS / name).exists() else find_binary(name)


def missing(name):
    reason = f"{name} is not installed"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


class Server:
    """A server that keeps its port across `stop()` and `start()`."""

    stop_signal = signal.SIGTERM

    def __init__(self):
        self.port = free_port()
        # Not pytest's folder, which other users may not enter.
        self.folder = Path(tempfile.mkdtemp(prefix="chainplace-test-"))
        self.run_as = {}
        self.process = None

    def start(self):
        if self.process is None or self.process.poll() is not None:
            self.process = Process(self.command(), self.folder / "log", cwd=self.folder, **self.run_as)
            self.process.wait_until(self.answers, timeout_s=60)

    def stop(self):
        if self.process:
            self.process.stop(self.stop_signal)

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(Server):
    stop_signal = signal.SIGINT  # "fast" shutdown, which does not wait for clients

    def __init__(self):
        initdb = find_binary("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
        super().__init__()
        self.binary = initdb.resolve().with_name("postgres")
        self.url = self.url_of("postgres")
        if os.geteuid() == 0:  # Postgres refuses to run as root
            self.run_as = {"user": "nobody"}
            shutil.chown(self.folder, "nobody")
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"]
        subprocess.run(
            [initdb, "data", *options], cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **self.run_as
        )

    def command(self):
        return [self.binary, "-D", "data", "-h", "127.0.0.1", "-p", self.port, "-k", "", "-c", "fsync=off"]

    def answers(self):
        try:
            psycopg.connect(self.url, connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True

    def url_of(self, database):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def create_database(self, template="template1"):
        """The URL of a new database, empty unless it copies another."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url_of(name)


class Redis(Server):
    """It saves nothing, so it comes back from a restart empty."""

    def __init__(self):
        self.binary = find_binary("redis-server")
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [self.binary, "--bind", "127.0.0.1", "--port", self.port, "--save", ""]

    def answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.ConnectionError:
            return False

    def flush(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()

    def do(self, *command):
        with redis.Redis.from_url(self.url) as client:
            return client.execute_command(*command)

    @contextmanager
    def out_of_memory(self):
        with self._configured("maxmemory", 1, usual=0):
            yield

    @contextmanager
    def short_of_replicas(self):
        with self._configured("min-replicas-to-write", 1, usual=0):
            yield

    @contextmanager
    def unable_to_save(self):
        obstacle = self.folder / "dump.rdb"
        obstacle.mkdir()
        with self._configured("save", "3600 1", usual=""):
            self.do("BGSAVE")
            wait_until(lambda: self.do("INFO")["rdb_last_bgsave_status"] == "err")
            try:
                yield
            finally:
                obstacle.rmdir()

    @contextmanager
    def demoted(self):
        """A replica of a master that never answers."""
        with socket.create_server(("127.0.0.1", 0)) as master:
            self.do("REPLICAOF", *master.getsockname())
            try:
                yield
            finally:
                self.do("REPLICAOF", "NO", "ONE")

    @contextmanager
    def _configured(self, name, value, usual):
        self.do("CONFIG SET", name, value)
        try:
            yield
        finally:
            self.do("CONFIG SET", name, usual)


# Each way in which a `Redis` refuses writes, with a word of its refusal.
REFUSALS = {
    "out_of_memory": "maxmemory",
    "short_of_replicas": "NOREPLICAS",
    "unable_to_save": "MISCONF",
    "demoted": "read only replica",
}


class TlsRedis(Redis):
    """Also speaks TLS at `tls_url`, with a certificate for `name` that is signed by a new CA, `ca_file`."""

    def __init__(self, name="IP:127.0.0.1"):
        super().__init__()
        self.tls_port = free_port()
        self.tls_url = f"rediss://127.0.0.1:{self.tls_port}/0"
        self.ca_file = self.folder / "ca.crt"
        self._certify("ca", "-addext", "keyUsage=keyCertSign")
        leaf = ["-addext", f"subjectAltName={name}", "-addext", "basicConstraints=CA:FALSE"]
        self._certify("redis", *leaf, "-CA", "ca.crt", "-CAkey", "ca.key")

    def command(self):
        files = [
            "--tls-cert-file",
            "redis.crt",
            "--tls-key-file",
            "redis.key",
            "--tls-ca-cert-file",
            "ca.crt",
        ]
        return [*super().command(), "--tls-port", self.tls_port, *files, "--tls-auth-clients", "optional"]

    def _certify(self, subject, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", f"{subject}.key"]
        command = ["req", "-x509", *key, "-subj", f"/CN={subject}", "-out", f"{subject}.crt", *options]
        subprocess.run([find_binary("openssl"), *command], cwd=self.folder, check=True, capture_output=True)

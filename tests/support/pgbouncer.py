"""A throwaway PgBouncer."""

import os
import shutil

from sqlalchemy import make_url

from tests.support.servers import Postgres, Server, find_binary


class PgBouncer(Server):
    """Pools by transaction, and hands out its few server connections in turn, so no session state lasts."""

    def __init__(self, postgres):
        self.binary = find_binary("pgbouncer", "/usr/sbin")
        super().__init__()
        self.url = self.url_for(postgres.url)
        (self.folder / "users").write_text('"postgres" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            "[databases]\n"
            f"* = host=127.0.0.1 port={postgres.port}\n"
            "[pgbouncer]\n"
            "listen_addr = 127.0.0.1\n"
            f"listen_port = {self.port}\n"
            "unix_socket_dir =\n"
            "auth_type = trust\n"
            "auth_file = users\n"
            "pool_mode = transaction\n"
            "default_pool_size = 3\n"
            "server_round_robin = 1\n"
            "server_reset_query_always = 1\n"
        )
        if os.geteuid() == 0:  # PgBouncer refuses to run as root
            self.run_as = {"user": "nobody"}
            shutil.chown(self.folder, "nobody")

    def command(self):
        return [self.binary, "pgbouncer.ini"]

    answers = Postgres.answers

    def url_for(self, database_url):
        """The URL that reaches the same database through the pool."""
        return str(make_url(database_url).set(port=self.port))

"""A receiver of webhooks on loopback, which answers as it is told to."""

import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HANG = "hang"


class Receiver(ThreadingHTTPServer):
    """It gives the `answers` in turn, and then 204. A redirect leads to `elsewhere`."""

    def __init__(self, *answers, elsewhere=""):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.answers = list(answers)
        self.elsewhere = elsewhere
        self.calls = queue.Queue()
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def next_call(self):
        """The body and the headers of the next call."""
        return self.calls.get(timeout=60)

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        answer = self.server.answers.pop(0) if self.server.answers else 204
        self.server.calls.put((self.rfile.read(int(self.headers["Content-Length"])), dict(self.headers)))
        if answer == HANG:
            self.server.closing.wait()
            return
        self.send_response(answer)
        self.send_header("Location", self.server.elsewhere)
        self.send_header("Set-Cookie", "session=1")
        self.end_headers()

    def log_message(self, *_):
        pass

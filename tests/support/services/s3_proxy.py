"""A loopback proxy in front of an S3 server, which does to chosen requests what networks and S3 really do."""

import http.client
import threading
import time
from collections import namedtuple
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

REFUSALS = {"409": "ConditionalRequestConflict", "500": "InternalError", "503": "SlowDown"}
FAULTS = (*REFUSALS, "lose the answer", "500 once done", "cut the request", "cut the answer", "slow")
"""There is also `stall`, which stops half way through the answer, and `stall at once`."""
SLOW_PIECES = 20

Request = namedtuple("Request", "method path headers")


def once(fault, method, path=""):
    """A plan that hits the first request of that method with `path` in its own."""
    left = [fault]
    return lambda request: left.pop() if left and request.method == method and path in request.path else None


class Proxy(ThreadingHTTPServer):
    """`plan(request)` names the fault for a request, if any. `hits` has those that were applied."""

    daemon_threads = True

    def __init__(self, upstream_port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream_port, self.url = upstream_port, f"http://127.0.0.1:{self.server_port}"
        self.lock, self.closed = threading.Lock(), threading.Event()
        self.reset()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def reset(self, plan=lambda request: None, slow_seconds=0.1):
        self.plan, self.slow_seconds, self.requests, self.hits = plan, slow_seconds, [], []

    def server_close(self):
        self.closed.set()
        self.shutdown()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def relay(self):
        proxy, request = self.server, Request(self.command, self.path, self.headers)
        with proxy.lock:
            proxy.requests.append(request)
            if fault := proxy.plan(request) or None:
                proxy.hits.append(request)
        self.close_connection = fault not in (None, "slow", "500 once done", *REFUSALS)
        size = int(self.headers.get("Content-Length", 0))
        if fault == "cut the request":
            return self.rfile.read(size // 2)
        body = b"".join(self.rfile.read(len(piece)) for piece in self._pieces(range(size), fault))
        if fault == "stall at once":
            return proxy.closed.wait()
        if fault in REFUSALS:
            return self._refuse(fault)
        with closing(http.client.HTTPConnection("127.0.0.1", proxy.upstream_port, timeout=120)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))  # the signed Host stays
            response = upstream.getresponse()
            content = response.read()
        if fault == "500 once done":
            return self._refuse("500")
        if fault != "lose the answer":
            self._answer(response.status, response.getheaders(), content, fault)
        return fault == "stall" and proxy.closed.wait()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def _refuse(self, status):
        self._answer(int(status), [], f"<Error><Code>{REFUSALS[status]}</Code></Error>".encode(), None)

    def _answer(self, status, headers, content, fault):
        self.send_response_only(status)
        kept = {
            name.title(): value for name, value in headers if name.lower() not in ("connection", "transfer-encoding")
        }
        for header in ({"Content-Length": len(content)} | kept).items():
            self.send_header(*header)
        self.end_headers()
        if self.command != "HEAD":
            for piece in self._pieces(content[: len(content) // 2] if self.close_connection else content, fault):
                self.wfile.write(piece)

    def _pieces(self, whole, fault):
        step = max(1, -(-len(whole) // (SLOW_PIECES if fault == "slow" else 1)))
        for start in range(0, len(whole), step):
            time.sleep(self.server.slow_seconds / SLOW_PIECES if fault == "slow" else 0)
            yield whole[start : start + step]

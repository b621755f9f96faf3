"""Real servers on loopback: a Dask scheduler with worker processes, and moto's S3."""

import contextlib
import http.client
import http.server
import os
import socket
import subprocess
import sys
import tempfile
import threading
from urllib.parse import urlsplit

from chains import kill, wait_until

SECRET = "do-not-show-this-secret"
KEY_ID = "DONOTSHOWTHISKEYID"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Processes(contextlib.ExitStack):
    """They run in a folder of their own, as on another machine."""

    def __init__(self):
        super().__init__()
        self._folder = self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))

    def python(self, *arguments, env=None, **options):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=self._folder,
            env=os.environ | {"TMPDIR": self._folder} | (env or {}),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            **options,
        )
        self.callback(kill, process)
        return process


class Dask(Processes):
    def __init__(self, env=None):
        super().__init__()
        self._env, port = env or {}, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self.python(
            *("-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", port),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            env=self._env,
        )
        wait_until(lambda: _listens(port))

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def add_workers(self, count=1, env=None, threads=1, **options):
        with self.client() as client:
            wanted = len(client.nthreads()) + count
            workers = [
                self.python(
                    *("-m", "dask", "worker", self.address, "--host", "127.0.0.1", "--no-nanny"),
                    *(
                        "--nthreads",
                        threads,
                        "--no-dashboard",
                        "--dashboard-address",
                        "127.0.0.1:0",
                    ),
                    env=self._env | (env or {}),
                    **options,
                )
                for _ in range(count)
            ]
            client.wait_for_workers(wanted, timeout=120)
        return workers

    def remove(self, worker):
        with self.client() as client:
            before = len(client.nthreads())
            kill(worker)
            wait_until(lambda: len(client.nthreads()) < before)


def s3_environment(endpoint):
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }


class S3(Processes):
    def __init__(self):
        super().__init__()
        port = free_port()
        self.python("-m", "moto.server", "-H", "127.0.0.1", "-p", port)
        self.endpoint = f"http://127.0.0.1:{port}"
        self.env = s3_environment(self.endpoint)
        wait_until(lambda: _listens(port))


class Gate(contextlib.ExitStack):
    """Stands before an S3 server. `verdict(method, path, headers)` may give an error to answer."""

    def __init__(self, endpoint):
        super().__init__()
        self.verdict = lambda *_: None
        gate = self

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

            def relay(self):
                body = self._body()
                if error := gate.verdict(self.command, self.path, self.headers):
                    status, content = error[0], f"<Error><Code>{error[1]}</Code></Error>".encode()
                    headers = {"Content-Length": len(content)}
                else:
                    line = http.client.HTTPConnection(urlsplit(endpoint).netloc)
                    with contextlib.closing(line):
                        line.request(self.command, self.path, body, dict(self.headers))
                        reply = line.getresponse()
                        status, headers, content = reply.status, reply.headers, reply.read()
                self.send_response_only(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(b"" if self.command == "HEAD" else content)

            def _body(self):
                if self.headers["Transfer-Encoding"] != "chunked":
                    return self.rfile.read(int(self.headers["Content-Length"] or 0))
                chunks = []
                while not chunks or len(chunks[-1]) > len(b"0\r\n\r\n"):
                    size = self.rfile.readline()
                    chunks.append(size + self.rfile.read(int(size, 16) + 2))
                return b"".join(chunks)

            do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

        class Server(http.server.ThreadingHTTPServer):
            request_queue_size = 128

        server = self.enter_context(Server(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        self.callback(server.shutdown)
        self.env = s3_environment(f"http://127.0.0.1:{server.server_port}")

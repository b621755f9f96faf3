"""Real servers on loopback: a Dask scheduler with worker processes, and moto's S3."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile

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

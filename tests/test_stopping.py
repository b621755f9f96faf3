"""A stop does not wait for storage that has gone silent, and never tears an output."""

import signal
import socket
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from chains import events, kill
from helpers import PLAIN, frame
from servers import KEY_ID, SECRET

IMPATIENT = """
import signal
from freshlot_cli import main, stopping
signal.signal(signal.SIGINT, signal.default_int_handler)
stopping.PATIENCE_SECONDS = 0.2
{change}
main.run()
"""

SLOW_TO_PUBLISH = """
import os, time
from freshlot.storage.atomic import PendingOnDisk
publish = PendingOnDisk.publish
def slowly(self):
    publish(self)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(1)
PendingOnDisk.publish = slowly
"""


def impatient(*arguments, change=""):
    command = [sys.executable, "-c", IMPATIENT.format(change=change), *arguments]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True)


@pytest.fixture
def silent_s3(monkeypatch):
    """It takes connections, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"http://127.0.0.1:{server.getsockname()[1]}")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY_ID)
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        monkeypatch.setenv("AWS_REGION", "us-east-1")
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield server


def stopped_while_waiting(server, stop, *arguments):
    run = impatient(*arguments)
    try:
        with server.accept()[0]:
            run.send_signal(stop)
            stderr = run.communicate(timeout=50)[1]  # a request waits for 60 s
    finally:
        kill(run)
    assert run.returncode == 1
    return stderr


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_silent_input(silent_s3, stop):
    Path("p.csv").write_text("earlier")
    stderr = stopped_while_waiting(silent_s3, stop, "plan", "s3://b/c.parquet", "-o", "p.csv")
    [line] = stderr.splitlines()
    assert line.startswith("Error: Interrupted. Nothing was written.")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"p.csv": "earlier"}


def test_a_silent_output_ends_the_log(silent_s3):
    frame(PLAIN).write_parquet("c.parquet")
    arguments = ["plan", "c.parquet", "-o", "s3://b/out/", "--log-format", "json"]
    *_, error, last = events(stopped_while_waiting(silent_s3, signal.SIGTERM, *arguments))
    assert (error["level"], error["message"].startswith("Interrupted.")) == ("error", True)
    assert (last["event"], last["exit_code"], last["command"]) == ("finished", 1, "plan")


def test_files_going_into_place_are_waited_for():
    frame(PLAIN, PLAIN | {"sku": "b", "daily_demand": -1.0}).write_parquet("c.parquet")
    run = impatient("plan", "c.parquet", "-o", "p.parquet", change=SLOW_TO_PUBLISH)
    try:
        stderr = run.communicate(timeout=200)[1]
    finally:
        kill(run)
    assert run.returncode == 3, stderr
    assert [pl.read_parquet(name).height for name in ("p.parquet", "p.rejected.parquet")] == [1, 1]

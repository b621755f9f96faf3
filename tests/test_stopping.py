"""Silent storage holds up neither a stop nor a failure, and no stop tears an output."""

import contextlib
import signal
import socket
import sys
from pathlib import Path

import polars as pl
import pytest

import freshlot
from chains import events, kill, start
from freshlot.storage import s3_connection
from helpers import PLAIN, frame
from servers import s3_environment

IMPATIENT = """
from freshlot_cli import main, stopping
stopping.PATIENCE_SECONDS = 0.2
{change}
main.run()
"""

SLOW_TO_PUBLISH = """
import os, signal, time
from freshlot.storage.atomic import PendingOnDisk
publish = PendingOnDisk.publish
def slowly(self):
    publish(self)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(1)
PendingOnDisk.publish = slowly
"""


def impatient(*arguments, change=""):
    return start(*arguments, program=[sys.executable, "-c", IMPATIENT.format(change=change)])


@pytest.fixture
def silent_s3(monkeypatch):
    """It takes connections, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        for name, value in s3_environment(f"http://127.0.0.1:{server.getsockname()[1]}").items():
            monkeypatch.setenv(name, value)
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


def test_tidying_up_does_not_wait_on_the_silence_again(silent_s3, monkeypatch):
    monkeypatch.setattr(s3_connection, "SILENT_SECONDS", 1.0)
    monkeypatch.setattr(s3_connection, "ATTEMPTS", 1)
    with pytest.raises(freshlot.FreshlotError, match="Check the network"):
        freshlot.plan_to_file(frame(PLAIN), "s3://b/out/")
    silent_s3.setblocking(False)
    silent_s3.accept()[0].close()
    with pytest.raises(BlockingIOError):
        silent_s3.accept()


@pytest.mark.parametrize(
    ("others_answer", "cause", "rest", "goes_on"),
    [
        (False, "curlCode: 28, Timeout was reached", 1e9, False),
        (False, "curlCode: 28, Timeout was reached", 0, True),
        (True, "curlCode: 28, Timeout was reached", 1e9, True),
        (False, "AWS Error ACCESS_DENIED", 1e9, True),
    ],
)
def test_only_a_whole_silence_stops_requests(monkeypatch, others_answer, cause, rest, goes_on):
    monkeypatch.setattr(s3_connection, "REST_SECONDS", rest)
    connection, asked = s3_connection.Connection("store"), []
    with pytest.raises(OSError, match=cause), connection.asking():
        if others_answer:
            with connection.asking():
                pass
        raise OSError(cause)
    with contextlib.suppress(OSError), connection.asking() as store:
        asked.append(store)
    assert asked == ["store"] * goes_on


def test_files_going_into_place_are_waited_for():
    frame(PLAIN, PLAIN | {"sku": "b", "daily_demand": -1.0}).write_parquet("c.parquet")
    run = impatient("plan", "c.parquet", "-o", "p.parquet", change=SLOW_TO_PUBLISH)
    try:
        stderr = run.communicate(timeout=200)[1]
    finally:
        kill(run)
    assert run.returncode == 3, stderr
    assert [pl.read_parquet(name).height for name in ("p.parquet", "p.rejected.parquet")] == [1, 1]

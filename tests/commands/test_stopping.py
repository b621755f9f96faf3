"""Silent storage holds up neither a stop nor a failure, and no stop tears an output."""

import signal
import socket
import sys
from pathlib import Path

import polars as pl
import pytest

import freshlot
from chains import events, kill, start
from freshlot.storage import s3_connection
from freshlot.tables.reading.source import reading
from helpers import PLAIN, cli, frame
from servers import s3_environment

pytestmark = pytest.mark.slow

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

# As on a busy machine, a new thread is well under way before its parent runs again.
SLOW_TO_START_THREADS = """
import threading
start = threading.Thread.start
threading.Thread.start = lambda self: (start(self), time.sleep(0.3))[0]
"""

STOPPED_WHILE_PRINTING = """
import signal
from freshlot_cli import terminal
def heading(*_):
    print("signalled")
    signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGINT)
terminal.heading = heading
"""

STOPPED_WHILE_EXITING = """
import os, signal, sys
class Late:
    def __del__(self, write=os.write, kill=os.kill, own=os.getpid(), number=signal.{stop}):
        write(1, b"signalled")
        kill(own, number)
sys.late = Late()
"""

STOPPED_INSIDE_POLARS = """
import signal, sys, polars as pl
make = pl.List.__init__
def stopped(self, inner):
    if sys._getframe(1).f_code.co_name in ("dtype", "dtypes", "collect_schema"):  # from Rust
        pl.List.__init__ = make
        signal.raise_signal(signal.SIGTERM)
    make(self, inner)
pl.List.__init__ = stopped
"""

STOPPED_IN_THE_STOCK = """
import signal
from freshlot.jobs.sample import chain
chain._stock = lambda *_: signal.raise_signal(signal.SIGTERM)
"""

STUCK_AFTER_JOINING = """
import os, signal, time
from freshlot.runners import steps
join_parts = steps.join_parts
def stuck(*arguments):
    join_parts(*arguments)
    try:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(30)
    finally:
        time.sleep(30)
steps.join_parts = stuck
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


def ended(*arguments, change):
    run = impatient(*arguments, change=change)
    try:
        stdout, stderr = run.communicate(timeout=200)
    finally:
        kill(run)
    return run.returncode, stdout, stderr


@pytest.mark.parametrize("threads", ["", SLOW_TO_START_THREADS], ids=["idle", "busy"])
def test_files_going_into_place_are_waited_for(threads):
    frame(PLAIN, PLAIN | {"sku": "b", "daily_demand": -1.0}).write_parquet("c.parquet")
    code, _, stderr = ended(
        "plan", "c.parquet", "-o", "p.parquet", change=SLOW_TO_PUBLISH + threads
    )
    assert code == 3, stderr
    assert [pl.read_parquet(name).height for name in ("p.parquet", "p.rejected.parquet")] == [1, 1]


@pytest.mark.parametrize(
    "command",
    [
        "plan c.parquet -o out.csv",
        "plan c.parquet -o out.csv --resume",
        "plan c.parquet -o out/",
        "estimate sales.csv -o out.csv",
        "sample -o out.csv",
        "report p.parquet -o out.html",
        f"explain c.parquet {PLAIN['sku']} -o out.svg",
    ],
)
def test_a_stop_after_the_output_is_in_place_is_no_failure(command):
    frame(PLAIN).write_parquet("c.parquet")
    freshlot.plan_to_file("c.parquet", "p.parquet")
    cli("sample", "-o", "other.csv", "--rows", 3, "--sales", "sales.csv")
    code, stdout, stderr = ended(*command.split(), change=STOPPED_WHILE_PRINTING)
    assert code == 0, stderr
    assert "signalled" in stdout and list(Path().glob("out*"))


@pytest.mark.parametrize("stop", ["SIGTERM", "SIGINT"])
def test_a_stop_while_python_shuts_down_is_no_failure(stop):
    change = STOPPED_WHILE_EXITING.format(stop=stop)
    code, stdout, _ = ended("sample", "-o", "c.csv", change=change)
    assert (code, "signalled" in stdout) == (0, True)


def test_a_stop_inside_polars_is_no_panic():
    cli("sample", "-o", "c.parquet", "--rows", 3)
    code, _, stderr = ended("plan", "c.parquet", "-o", "p.csv", change=STOPPED_INSIDE_POLARS)
    assert (code, stderr) == (1, "Error: Interrupted. Nothing was written.\n")


def test_an_interrupted_read_does_not_blame_the_file(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    curves = pl.LazyFrame({"curve": [[0.5]]})
    monkeypatch.setattr(pl.List, "__init__", interrupted)
    with pytest.raises(KeyboardInterrupt), reading("c.parquet", "Parquet"):
        curves.collect_schema()


@pytest.mark.parametrize("catalogue", ["c.csv", "c/"])
def test_a_stopped_sample_writes_none_of_its_tables(catalogue):
    arguments = ["sample", "-o", catalogue, "--stock", "s.csv"]
    code, _, stderr = ended(*arguments, change=STOPPED_IN_THE_STOCK)
    assert (code, "Nothing was written" in stderr) == (1, True)
    assert not list(Path().iterdir())


def test_a_file_in_the_workspace_is_not_taken_for_the_output():
    frame(PLAIN).write_parquet("c.parquet")
    arguments = ["plan", "c.parquet", "-o", "p.csv", "--resume"]
    code, _, stderr = ended(*arguments, change=STUCK_AFTER_JOINING)
    assert (code, "cut short" in stderr) == (1, True)
    assert not Path("p.csv").exists()

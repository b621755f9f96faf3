"""A whole chain in one process, and on two Dask workers that have the same two cores."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from distributed import Client

from measure import FOLDER, FRESHLOT, Run, in_turns, process, publish, remove, table
from workload import DATE, catalogue_file, nightly_files

CORES = 2
BILLION_ON = (16, 64, 256)  # cores


@contextlib.contextmanager
def two_workers() -> Iterator[tuple[str, list[int]]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny"]
    started = [
        subprocess.Popen([sys.executable, "-m", "dask", *own, *shared], stderr=subprocess.DEVNULL)
        for own in (["scheduler", "--port", str(port)], worker, worker)
    ]
    try:
        with Client(address) as client:
            client.wait_for_workers(2)
        yield address, [own.pid for own in started[1:]]
    finally:
        for own in started:
            own.kill()
            own.wait()


def on_workers(*command: object, output: Path) -> Run:
    """The workers are up but have not yet loaded freshlot. Memory is the larger one's."""
    with two_workers() as (address, workers):
        run = process(*command, "--cluster", address, output=output)
        statuses = (Path(f"/proc/{pid}/status").read_text() for pid in workers)
        peak = max(int(re.search(r"VmHWM:\s*(\d+)", status)[1]) for status in statuses)
    return Run(run.seconds, peak * 1024 / 1e6)


@contextlib.contextmanager
def largest_size(folder: Path) -> Iterator[list[int]]:
    largest, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(1):
            with contextlib.suppress(OSError):
                largest[0] = max(largest[0], sum(p.stat().st_size for p in folder.rglob("*.part")))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield largest
    finally:
        done.set()


def in_minutes(seconds: float) -> str:
    minutes = round(seconds / 60, 1)
    return f"{minutes:,.1f} min" if minutes else "under 0.1 min"


def compare(name: str, rows: int, *arguments: object, rounds: int) -> tuple[list, list]:
    file, folder = FOLDER / "chain.parquet", FOLDER / "chain"
    command = [*FRESHLOT, name, *arguments, "-o"]
    rivals = {
        "one process, one file": lambda: process(*command, file, output=file),
        "one process, a dataset": lambda: process(*command, f"{folder}/", output=folder),
        "two workers": lambda: on_workers(*command, f"{folder}/", output=folder),
        "`--cluster local`": lambda: process(
            *command, f"{folder}/", "--cluster", "local", output=folder
        ),
    }
    if name == "reorder":
        del rivals["`--cluster local`"]
    with largest_size(FOLDER / ".chain.freshlot") as workspace:
        runs = in_turns(rivals, rounds)
    remove(file)
    remove(folder)
    local = min(run.seconds for way, run in runs.items() if way.startswith("one process"))
    measured = [
        [
            f"`{name}`, {rows // 10**6}M rows: {way}",
            f"{run.seconds:.1f} s",
            f"{run.seconds / local:.2f}×",
            f"{run.megabytes:,.0f} MB",
        ]
        for way, run in runs.items()
    ]
    core_seconds = runs["two workers"].seconds * CORES * 1e9 / rows
    minutes = (in_minutes(core_seconds / cores) for cores in BILLION_ON)
    storage = f"{workspace[0] / rows:,.0f} GB"
    return measured, [f"`{name}`", f"{core_seconds / 3600:.1f}", *minutes, storage]


def main() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    small, small_stock = nightly_files(FOLDER, 10_000)
    for warming in (["plan", small], ["reorder", small, "--stock", small_stock, "--date", DATE]):
        process(*FRESHLOT, *warming, "-o", FOLDER / "warm.parquet")
    items, stock = nightly_files(FOLDER, 10**7)
    results = [
        compare("plan", 10**8, catalogue_file(FOLDER, 10**8), rounds=2),
        compare("reorder", 10**7, items, "--stock", stock, "--date", DATE, rounds=1),
    ]
    titles = ["", "time", "against one process", "peak memory of a process"]
    publish("cluster", table(titles, [row for rows, _ in results for row in rows]))
    titles = ["a billion rows", "core-hours", *(f"{n} cores" for n in BILLION_ON), "workspace"]
    publish("billion", table(titles, [estimate for _, estimate in results]))


if __name__ == "__main__":
    main()

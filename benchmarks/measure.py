"""Timing for the benchmarks. The machine is noisy, so rivals take turns and the best run counts."""

import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
FOLDER = Path(os.environ.get("FRESHLOT_BENCH_DIR", ROOT / "build" / "bench"))
FRESHLOT = [sys.executable, "-m", "freshlot_cli"]
CORES = len(os.sched_getaffinity(0))

# A child's peak memory starts from its parent's, so a small Python starts each command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float = 0.0


def remove(output: Path) -> None:
    shutil.rmtree(output) if output.is_dir() else output.unlink(missing_ok=True)


def process(*command: object, output: Path | None = None, env: dict | None = None) -> Run:
    """A whole process. Removing its earlier output, and earlier runs' writes, are not timed."""
    if output:
        remove(output)
    os.sync()
    # As in any installation, Python may keep its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (env or {})
    launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, kilobytes = map(float, done.stdout.split())
    return Run(seconds, kilobytes * 1024 / 1e6)


def call(function: Callable[[], object]) -> Run:
    start = time.perf_counter()
    result = function()
    seconds = time.perf_counter() - start
    del result  # freeing it is not timed
    return Run(seconds)


def in_turns(rivals: dict[str, Callable[[], Run]], rounds: int = 3) -> dict[str, Run]:
    """Each rival's shortest time, and its largest peak memory."""
    runs = [{name: rival() for name, rival in rivals.items()} for _ in range(rounds)]
    return {
        name: Run(min(r[name].seconds for r in runs), max(r[name].megabytes for r in runs))
        for name in rivals
    }


def table(titles: list[str], rows: list[list[str]]) -> str:
    lines = [titles, ["---"] + ["---:"] * (len(titles) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine(*packages: str) -> str:
    info = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", info)
    vectors = "AVX-512" if " avx512f" in info else "AVX2" if " avx2" in info else platform.machine()
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    return (
        f"{model[1] if model else platform.processor()}, {CORES} cores, {vectors}, "
        f"{platform.system()}. Python {platform.python_version()}, {versions}."
    )


def publish(section: str, text: str) -> None:
    """Print a result, and put it between its markers in the docs."""
    print(text, end="\n\n", flush=True)
    start, end = f"<!-- {section} -->", f"<!-- /{section} -->"
    (page,) = (page for page in (ROOT / "docs").glob("*.md") if start in page.read_text())
    before, _, rest = page.read_text().partition(start)
    page.write_text(f"{before}{start}\n{text}\n{end}{rest.split(end, 1)[1]}")

"""The nightly run's distance from the optimum, and its speed."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import workload
from measure import FOLDER, FRESHLOT, in_turns, process, publish, table
from optimum import PUBLISHED, Chain, grocery_settings

OUTPUT = FOLDER / "orders.parquet"
PAGE = "performance.md"
UNSEEN_SEED = 2026  # settings that played no part in designing the method


def quality():
    rows = []
    for name, settings in [("published", PUBLISHED), ("grocery", grocery_settings(UNSEEN_SEED))]:
        ours, min_max = [], []
        for chain in map(Chain, settings):
            least = chain.avoidable_cost(chain.optimal_policy())
            ours.append(chain.avoidable_cost(chain.freshlot_policy()) / least - 1)
            min_max.append(chain.best_min_max_cost() / least - 1)
        figures = [f"{summary(x):.1%}" for x in (ours, min_max) for summary in (np.mean, np.max)]
        rows.append([f"{len(settings)} {name}", *figures])
    return table(["settings", "freshlot, mean", "worst", "best min/max, mean", "worst"], rows)


def reorder(rows, env=None):
    catalogue, stock = workload.nightly_files(FOLDER, rows)
    arguments = catalogue, "--stock", stock, "--date", workload.DATE, "-o", OUTPUT
    return process(*FRESHLOT, "reorder", *arguments, output=OUTPUT, env=env)


def speed():
    with tempfile.TemporaryDirectory() as empty:
        first = reorder(250, {"FRESHLOT_CACHE_DIR": empty})
    reorder(250)
    peer = Path(__file__).with_name("peers.py")
    plan = sys.executable, peer, "duckdb", workload.catalogue_file(FOLDER, 10**6), OUTPUT
    runs = in_turns(
        {
            "`reorder`, 1M items": partial(reorder, 10**6),
            "DuckDB planning the same 1M": partial(process, *plan, output=OUTPUT),
        },
        rounds=2,
    )
    runs["`reorder`, 10M items"] = reorder(10**7)
    runs["the first run, which compiles"] = first
    OUTPUT.unlink()
    rows = [
        [name, f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB"] for name, run in runs.items()
    ]
    return table(["file to file", "time", "peak memory"], rows)


if __name__ == "__main__":
    publish(PAGE, "reorder-speed", speed())
    publish(PAGE, "reorder-quality", quality())

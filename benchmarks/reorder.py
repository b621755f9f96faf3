"""The nightly run's speed, and its distance from the optimum."""

import sys
import tempfile
from functools import partial

import numpy as np

import lost_sales
import workload
from freshlot.kernels.compiling.processors import usable_sets
from measure import FOLDER, FRESHLOT, in_turns, process, publish, table
from optimum import HENDRIX, PUBLISHED, Chain, grocery_settings

OUTPUT, LINES = FOLDER / "orders.parquet", FOLDER / "purchase-orders.csv"
UNSEEN_SEED = 1224  # settings that played no part in designing the method
CHAINS = {
    "dear orders, slow items": {"slow": True},
    "dear orders, fast items": {},
    "usual chain, slow items": {"slow": True, "usual": True},
    "usual chain, fast items": {"usual": True},
}
WITH_AVX2 = {"the same, compiled for AVX2": {"usual": True, "env": {"NUMBA_CPU_NAME": "x86-64-v3"}}}


def _mean_and_worst(excess):
    return [f"{np.mean(excess):.1%}", f"{np.max(excess):.1%}"]


def quality():
    rows = []
    perishable = {
        "De Moor et al.": PUBLISHED,
        "Hendrix et al.": HENDRIX,
        "grocery": grocery_settings(UNSEEN_SEED),
    }
    for name, settings in perishable.items():
        ours, min_max = [], []
        for chain in map(Chain, settings):
            least = chain.avoidable_cost(chain.optimal_policy())
            ours.append(chain.avoidable_cost(chain.freshlot_policy()) / least - 1)
            min_max.append(chain.best_min_max_cost() / least - 1)
        rows.append([f"{len(settings)} {name}", *_mean_and_worst(ours), *_mean_and_worst(min_max)])
    for name, geometric in [("Poisson", False), ("geometric", True)]:
        settings = lost_sales.settings(geometric)
        ours = [setting.freshlot_cost() / setting.optimal_cost() - 1 for setting in settings]
        rows.append([f"{len(settings)} Zipkin, {name}", *_mean_and_worst(ours), "", ""])
    return table(["settings", "freshlot, mean", "worst", "best min/max, mean", "worst"], rows)


def reorder(rows, env=None, **chain):
    catalogue, stock = workload.nightly_files(FOLDER, rows, **chain)
    arguments = catalogue, "--stock", stock, "--date", workload.DATE, "-o", OUTPUT
    return process(*FRESHLOT, "reorder", *arguments, output=OUTPUT, env=env)


def speed():
    reorder(250)
    chains = CHAINS | (WITH_AVX2 if "x86-64-v4" in usable_sets() else {})
    runs = in_turns({name: partial(reorder, 10**6, **own) for name, own in chains.items()}, 2)
    command = *FRESHLOT, "purchase-orders", OUTPUT, "-o", LINES
    runs["`purchase-orders`, of the last"] = process(*command, output=LINES)
    runs["ten million, dear and fast"] = reorder(10**7)
    with tempfile.TemporaryDirectory() as empty:
        runs["the first run, which compiles"] = reorder(250, {"FRESHLOT_CACHE_DIR": empty})
    rows = [[name, f"{r.seconds:.1f} s", f"{r.megabytes:,.0f} MB"] for name, r in runs.items()]
    return table(["a million items", "time", "peak memory"], rows)


if __name__ == "__main__":
    parts = {"speed": speed, "quality": quality}
    for part in sys.argv[1:] or parts:
        publish(f"reorder-{part}", parts[part]())
    OUTPUT.unlink(missing_ok=True)
    LINES.unlink(missing_ok=True)

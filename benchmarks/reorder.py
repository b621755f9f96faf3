"""The nightly run's speed and cost beside the last release's, and its distance from the optimum."""

import sys
import tempfile
from functools import partial

import numpy as np
import polars as pl

import lost_sales
import workload
from measure import FOLDER, FRESHLOT, in_turns, process, publish, released, table
from optimum import HENDRIX, PUBLISHED, Chain, grocery_settings

OUTPUT = FOLDER / "orders.parquet"
PAGE = "performance.md"
UNSEEN_SEED = 1224  # settings that played no part in designing the method
CHAINS = {
    "dear orders, slow items": {"slow": True},
    "dear orders, fast items": {},
    "usual chain, slow items": {"slow": True, "usual": True},
    "usual chain, fast items": {"usual": True},
}
SIMULATED_ITEMS = 1000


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
    rows = []
    for env in (None, released()):
        reorder(250, env)
    for name, chain in CHAINS.items():
        rivals = {"now": None, "release": released()}
        runs = in_turns({n: partial(reorder, 10**6, env, **chain) for n, env in rivals.items()}, 2)
        now, release = runs.values()
        times = f"{now.seconds:.1f} s", f"{release.seconds:.1f} s"
        rows.append(
            [name, *times, f"{release.seconds / now.seconds:.1f}×", f"{now.megabytes:,.0f} MB"]
        )
    with tempfile.TemporaryDirectory() as empty:
        first = reorder(250, {"FRESHLOT_CACHE_DIR": empty})
    alone = {"ten million, dear and fast": reorder(10**7), "the first run, which compiles": first}
    for name, run in alone.items():
        rows.append([name, f"{run.seconds:.1f} s", "", "", f"{run.megabytes:,.0f} MB"])
    return table(["a million items", "time", "release 0.1", "gain", "peak memory"], rows)


def simulate(items, env):
    """The time, and the freshlot policy's cost for each item."""
    run = process(*FRESHLOT, "simulate", items, "-o", OUTPUT, output=OUTPUT, env=env)
    return run.seconds, pl.read_parquet(OUTPUT).filter(policy="freshlot")["daily_cost"]


def cost():
    rows = []
    for env in (None, released()):
        simulate(workload.nightly_files(FOLDER, 10)[0], env)
    for name, chain in CHAINS.items():
        items = workload.nightly_files(FOLDER, SIMULATED_ITEMS, **chain)[0]
        (seconds, costs), (before, old) = (simulate(items, env) for env in (None, released()))
        changes = costs.sum() / old.sum() - 1, (costs / old).median() - 1
        rows.append([name, f"{seconds:.1f} s", f"{before:.1f} s", *(f"{x:+.1%}" for x in changes)])
    return table(["`simulate`", "time", "release 0.1", "cost of all", "median item"], rows)


if __name__ == "__main__":
    parts = {"speed": speed, "cost": cost, "quality": quality}
    for part in sys.argv[1:] or parts:
        publish(PAGE, f"reorder-{part}", parts[part]())
    OUTPUT.unlink(missing_ok=True)

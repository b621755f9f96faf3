"""The speed of `freshlot plan`, beside its peers. `--quick` plans 1M and 10M rows and no more."""

import importlib.util
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
from polars.testing import assert_frame_equal

import freshlot
import peers
import workload
from measure import CORES, FOLDER, FRESHLOT, call, in_turns, machine, process, publish, table

ROWS = 10_000_000
HERE = Path(__file__).parent
OUTPUT = FOLDER / "plan.parquet"
PAGE = "performance.md"


def plan_file(rows, *options, env=None):
    catalogue = workload.catalogue_file(FOLDER, rows)
    return process(*FRESHLOT, "plan", catalogue, "-o", OUTPUT, *options, output=OUTPUT, env=env)


def assert_agrees(theirs, ours):
    expected = ours.select("sku", *peers.FIGURES, *peers.FIT).head(theirs.height)
    assert_frame_equal(theirs, expected, rel_tol=1e-8, abs_tol=1e-9)


def sizes(counts, thread_counts):
    rows = []
    for count in counts:
        rivals = {n: partial(plan_file, count, "--threads", n) for n in thread_counts}
        runs = in_turns(rivals, rounds=1 if count > ROWS else 3)
        best = runs[thread_counts[-1]]
        times = [f"{run.seconds:.2f} s" for run in runs.values()]
        rows.append(
            [f"{count:,}", *times, f"{count / best.seconds:,.0f}", f"{best.megabytes:.0f} MB"]
        )
    threads = [f"{n} thread{'s' * (n > 1)}" for n in thread_counts]
    return table(["rows", *threads, "rows a second", "peak memory"], rows)


def file_to_file():
    catalogue = workload.catalogue_file(FOLDER, ROWS)
    names = {"Polars expressions": "polars", "DuckDB SQL": "duckdb", "NumPy": "numpy"}
    outputs = {name: FOLDER / f"{name}.parquet" for name in [*names.values(), "floor"]}

    def script(name, *arguments, to):
        return partial(process, sys.executable, HERE / name, *arguments, to, output=to)

    rivals = {"freshlot": partial(plan_file, ROWS)}
    rivals |= {k: script("peers.py", v, catalogue, to=outputs[v]) for k, v in names.items()}
    rivals["the floor"] = script("floor.py", catalogue, OUTPUT, to=outputs["floor"])
    runs = in_turns(rivals)
    ours = pl.read_parquet(OUTPUT)
    for name in names.values():
        theirs = pl.read_parquet(outputs[name])
        assert theirs.height == ROWS
        assert_agrees(theirs, ours)
    for path in outputs.values():
        path.unlink()
    base = runs["freshlot"].seconds
    rows = [
        [name, f"{run.seconds:.2f} s", f"{run.seconds / base:.2f}×", f"{run.megabytes:.0f} MB"]
        for name, run in runs.items()
    ]
    return table(["file to file", "time", "against freshlot", "peak memory"], rows)


def in_memory():
    frame = pl.read_parquet(workload.catalogue_file(FOLDER, ROWS))
    sample = frame.head(20_000)
    as_pandas = sample.to_pandas()
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.execute("CREATE TABLE catalogue AS FROM frame")
        whole = {
            "freshlot": lambda: freshlot.plan(frame).rows,
            "Polars expressions": lambda: peers.with_polars(frame.lazy()).collect(),
            "DuckDB SQL": lambda: database.sql(peers.duckdb_query("catalogue")).pl(),
            "NumPy": lambda: peers.with_numpy_threads(frame),
        }
        first_call = call(whole["freshlot"]).seconds
        ours = freshlot.plan(sample).rows
        for function in list(whole.values())[1:]:
            assert_agrees(function().head(sample.height), ours)
        seconds = {
            name: run.seconds
            for name, run in in_turns({k: partial(call, f) for k, f in whole.items()}).items()
        }
    seconds["freshlot, a process's first call"] = first_call
    assert_agrees(pl.from_pandas(peers.with_pandas(as_pandas)), ours)
    looped = call(lambda: peers.with_pandas(as_pandas)).seconds
    seconds["pandas loop, scaled from 20,000 rows"] = looped * ROWS / sample.height
    if importlib.util.find_spec("stockpyl"):
        classic = sample.select("sku", "daily_demand", "order_cost", "holding_cost")
        gap = (
            pl.Series(peers.with_stockpyl(classic))
            / freshlot.plan(classic).rows["optimal_quantity"]
        )
        assert (gap - 1).abs().max() < 1e-12
        looped = call(lambda: peers.with_stockpyl(classic)).seconds
        seconds["stockpyl, classic EOQ alone, scaled likewise"] = looped * ROWS / sample.height
    rows = [
        [name, f"{s:,.2f} s", f"{s / seconds['freshlot']:,.1f}×"] for name, s in seconds.items()
    ]
    return table(["in memory", "time", "against freshlot"], rows)


def by_model(rows=1_000_000):
    frames = {kind: workload.catalogue(rows, mix={kind: 1.0}) for kind in workload.MIX}
    for model in ("obsolescence", "classic"):
        frames[model] = frames["willingness"].with_columns(model=pl.lit(model))
    frames["decay with backorders"] = frames["decay"].with_columns(backorder_cost=pl.col("price"))
    rivals = {k: partial(call, partial(freshlot.plan, f, threads=1)) for k, f in frames.items()}
    runs = in_turns(rivals, rounds=5)
    lines = [[name, f"{run.seconds / rows * 1e9:.0f}"] for name, run in runs.items()]
    return table(["rows of one kind, in memory", "nanoseconds a row, one thread"], lines)


def start_up():
    with tempfile.TemporaryDirectory() as empty:
        first = plan_file(250, env={"FRESHLOT_CACHE_DIR": empty})
    imports = partial(process, sys.executable, "-c", "import numba, polars")
    runs = in_turns({"warm": partial(plan_file, 250), "imports": imports}, rounds=10)
    rows = [
        ["the first run, which compiles", f"{first.seconds:.1f} s"],
        ["a later run", f"{runs['warm'].seconds:.2f} s"],
        ['`python -c "import numba, polars"`', f"{runs['imports'].seconds:.2f} s"],
    ]
    return table(["250 rows", "time"], rows)


def codecs():
    rows = []
    for codec in ("snappy", "zstd", "uncompressed"):
        (run,) = in_turns({codec: partial(plan_file, ROWS, "--compression", codec)}, 2).values()
        rows.append([codec, f"{run.seconds:.2f} s", f"{OUTPUT.stat().st_size / 1e6:,.0f} MB"])
    return table(["`--compression`", "time", "plan"], rows)


def main():
    plan_file(250)  # compiles, if need be
    if "--quick" in sys.argv:
        print(sizes([1_000_000, ROWS], [CORES]))
        return
    publish(PAGE, "machine", machine("numba", "polars", "duckdb", "numpy", "pandas", "pyarrow"))
    publish(PAGE, "file-to-file", file_to_file())
    publish(PAGE, "in-memory", in_memory())
    publish(PAGE, "models", by_model())
    publish(PAGE, "start-up", start_up())
    publish(PAGE, "codecs", codecs())
    publish(PAGE, "sizes", sizes([1_000, 100_000, 1_000_000, ROWS, 10 * ROWS], sorted({1, CORES})))
    OUTPUT.unlink()


if __name__ == "__main__":
    main()

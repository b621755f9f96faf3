"""A whole night and a large plan from lakes and databases, beside the same rows as Parquet.

    python lakes.py [ADDRESS]

ADDRESS is an empty PostgreSQL database, which is then filled and timed too.
"""

import os
import re
import shutil
import sys
from functools import partial

import pyarrow.dataset as ds

from measure import FOLDER, FRESHLOT, in_turns, process, publish, remove, table
from night import STORES, TONIGHT, night, set_up

PLAN_ROWS = 10_000_000
TABLES = {"catalogue": "items.parquet", "sales": "sales", "stock": f"stock/{TONIGHT}.parquet"}


def files_of(path):
    return sorted(path.glob("*.parquet")) if path.is_dir() else [path]


def as_delta(name, path, folder):
    """The table has the very same files."""
    from deltalake import convert_to_deltalake

    (target := folder / "delta" / name).mkdir(parents=True)
    for file in files_of(path):
        os.link(file, target / file.name)
    convert_to_deltalake(target)
    return str(target)


def as_iceberg(name, path, folder):
    from pyiceberg.catalog.sql import SqlCatalog

    uri, files = f"sqlite:///{folder}/catalogue", files_of(path)
    catalogue = SqlCatalog("shop", uri=uri, warehouse=(folder / "iceberg").as_uri())
    catalogue.create_namespace_if_not_exists("shop")
    made = catalogue.create_table(("shop", name), ds.dataset(files).schema)
    made.add_files(list(map(str, files)), check_duplicate_files=False)
    return made.metadata_location


def in_database(connect, address, name, path, _folder):
    with connect(address) as line, line.cursor() as cursor:
        cursor.adbc_ingest(name, ds.dataset(files_of(path)).scanner().to_reader(), "replace")
        line.commit()
    return f"{address}#{name}"


def databases(folder, postgres):
    import adbc_driver_duckdb.dbapi
    import adbc_driver_postgresql.dbapi
    import adbc_driver_sqlite.dbapi

    places = {
        "DuckDB": (adbc_driver_duckdb, str(folder / "shop.duckdb")),
        "SQLite": (adbc_driver_sqlite, str(folder / "shop.db")),
        "PostgreSQL": (adbc_driver_postgresql, postgres),
    }
    return {
        name: partial(in_database, driver.dbapi.connect, address)
        for name, (driver, address) in places.items()
        if address
    }


def nights(postgres):
    shop, lines = set_up("night", STORES)
    configs = {"Parquet": (shop / "freshlot.toml").read_text()}
    loaders = {"Delta": as_delta, "Iceberg": as_iceberg} | databases(shop, postgres)
    for name, load in loaders.items():
        configs[name] = configs["Parquet"]
        for key, path in TABLES.items():
            line = f'{key} = "{load(key, shop / path, shop)}"'
            configs[name] = re.sub(f"(?m)^{key} = .*", line, configs[name])
    sent = set()

    def timed(config):
        (shop / "freshlot.toml").write_text(config)
        run = night(shop)
        sent.add(frozenset((shop / f"purchase-orders/{TONIGHT}.csv").read_text().splitlines()))
        return run

    runs = in_turns({name: partial(timed, config) for name, config in configs.items()})
    assert len(sent) == 1, "the orders differ"
    shutil.rmtree(shop)
    return runs, lines


def plans():
    remove(folder := FOLDER / "lakes")
    process(*FRESHLOT, "sample", "-o", path := folder / "items.parquet", "--rows", PLAN_ROWS)
    sources = {
        "Parquet": path,
        "Delta": as_delta("items", path, folder),
        "Iceberg": as_iceberg("items", path, folder),
    }
    output = folder / "plan.parquet"
    plan = partial(process, *FRESHLOT, "plan", "-o", output, output=output)
    runs = in_turns({name: partial(plan, source) for name, source in sources.items()}, rounds=5)
    remove(folder)
    return runs


def cells(runs, name):
    if name not in runs:
        return ["", ""]
    seconds = runs[name].seconds
    return [f"{seconds:.1f} s", f"{seconds / runs['Parquet'].seconds:.2f}×"]


if __name__ == "__main__":
    planned = plans()
    ordered, lines = nights(next(iter(sys.argv[1:]), None))
    rows = [
        [name, *cells(ordered, name), f"{run.megabytes:,.0f} MB", *cells(planned, name)]
        for name, run in ordered.items()
    ]
    titles = [
        "read from",
        "a night",
        "ratio",
        "peak memory",
        f"`plan`, {PLAN_ROWS:,} rows",
        "ratio",
    ]
    about = f"The night has {lines / 1e6:.0f} million sales lines."
    publish("lakes", f"{table(titles, rows)}\n\n{about}")

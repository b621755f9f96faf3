"""A real PostgreSQL on loopback, and each place that keeps tables, filled by its own tools."""

import contextlib
import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import polars as pl
import pytest

from chains import wait_until
from servers import free_port

PASSWORD = "never/show@this#one"


def _program(name):
    """Debian keeps the server's programs off the PATH."""
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default="")
    return found or pytest.skip("PostgreSQL's server is not installed")


class PostgresServer(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        initdb, self.port = _program("initdb"), free_port()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.log, secret = self.folder / "log", self.folder / "secret"
        secret.write_text(PASSWORD)
        self._as = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
        if self._as:
            shutil.chown(self.folder, "nobody")
        options = [
            "-Ushop",
            "-Amd5",
            "-EUTF8",
            "--locale=C",
            "--no-sync",
            f"--pwfile={secret}",
        ]
        command = [initdb, "data", *options]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **self._as)
        self.start()
        self.callback(self.kill)

    def start(self):
        settings = ["--fsync=off", "--log_statement=all", "--shared_memory_type=mmap", "-k", ""]
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                [_program("postgres"), "-Ddata", "-h127.0.0.1", f"-p{self.port}", *settings],
                cwd=self.folder,
                stdout=log,
                stderr=log,
                **self._as,
            )
        ready = [_program("pg_isready"), "-q", "-h127.0.0.1", f"-p{self.port}", "-Ushop"]
        wait_until(lambda: not subprocess.run(ready).returncode)

    def signal(self, number):
        """Send it to every one of the server's processes, which each lead a session."""
        import psutil

        postmaster = psutil.Process(self._process.pid)
        everyone = [postmaster, *postmaster.children()]
        for process in everyone:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(number)
        return everyone

    def kill(self):
        if self._process.poll() is None:
            _, *children = self.signal(signal.SIGKILL)
            self._process.wait()
            wait_until(lambda: all(map(_has_ended, children)))


def _has_ended(process):
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def _arrow(frame):
    return frame.to_arrow(compat_level=pl.CompatLevel.oldest())


class Sql:
    def address(self, table=""):
        return self.database + f"#{table}" * bool(table)

    def rows(self, table):
        return self.run(f'SELECT * FROM "{table}"')

    def revise(self, table, sku, column):
        """Delete the item `gone`, and take 1,000 off this one's column."""
        self.run(f"""DELETE FROM "{table}" WHERE "Item code" = {GONE}""")
        change = f'"{column}" = "{column}" - 1000'
        self.run(f"""UPDATE "{table}" SET {change} WHERE "Item code" = {sku}""")


GONE = 9999


class Postgres(Sql):
    def __init__(self, server):
        self.server, self.name = server, "postgres"
        self.run(f"CREATE DATABASE {(name := f'd{os.urandom(6).hex()}')}")
        self.name, self.database = name, f"postgresql://shop@127.0.0.1:{server.port}/{name}"

    def connect(self):
        from adbc_driver_postgresql import dbapi

        uri = f"host=127.0.0.1 port={self.server.port} dbname={self.name} user=shop"
        return dbapi.connect(f"{uri} password='{PASSWORD}'", autocommit=True)

    def run(self, sql):
        with self.connect() as line, line.cursor() as cursor:
            if sql.startswith("SELECT"):
                return pl.DataFrame(cursor.execute(sql).fetch_arrow_table())
            return cursor.executescript(sql)

    def put(self, table, frame):
        with self.connect() as line, line.cursor() as cursor:
            cursor.adbc_ingest(table, _arrow(frame), mode="replace")


class Odbc(Postgres):
    def __init__(self, server):
        drivers = Path("/etc/odbcinst.ini")
        if not (drivers.exists() and "[PostgreSQL Unicode]" in drivers.read_text()):
            pytest.skip("PostgreSQL's ODBC driver is not installed")
        super().__init__(server)
        where = f"Server=127.0.0.1;Port={server.port};Database={self.name}"
        self.database = f"odbc://Driver=PostgreSQL Unicode;{where};UID=shop"


class Sqlite(Sql):
    def __init__(self):
        self.database = str(Path("shop.db").absolute())

    def run(self, sql):
        with contextlib.closing(sqlite3.connect(self.database, isolation_level=None)) as line:
            if sql.startswith("SELECT"):
                return pl.read_database(sql, line, infer_schema_length=None)
            return line.executescript(sql)

    def put(self, table, frame):
        frame = frame.with_columns(pl.col(pl.Date).cast(pl.String))
        self.run(f'DROP TABLE IF EXISTS "{table}"')
        self.run(f"""CREATE TABLE "{table}" ("{'", "'.join(frame.columns)}")""")
        with contextlib.closing(sqlite3.connect(self.database)) as line, line:
            marks = ", ".join("?" * frame.width)
            line.executemany(f'INSERT INTO "{table}" VALUES ({marks})', frame.rows())


class Duckdb(Sql):
    def __init__(self):
        self.database = str(Path("shop.duckdb").absolute())

    def run(self, sql, **frames):
        import duckdb

        with duckdb.connect(self.database) as line:
            for name, frame in frames.items():
                line.register(name, _arrow(frame))
            return line.sql(sql).pl() if sql.startswith("SELECT") else line.execute(sql)

    def put(self, table, frame):
        self.run(f'CREATE OR REPLACE TABLE "{table}" AS FROM given', given=frame)


class Delta:
    def __init__(self, folder="lake"):
        self.database = folder

    def address(self, table):
        return f"{self.database}/{table}.delta"

    def open(self, table):
        from deltalake import DeltaTable

        return DeltaTable(self.address(table))

    def put(self, table, frame, **options):
        from deltalake import write_deltalake

        write_deltalake(self.address(table), _arrow(frame), **{"mode": "overwrite"} | options)

    def rows(self, table):
        return pl.DataFrame(self.open(table).scan().read_all())

    def revise(self, table, sku, column):
        self.open(table).delete(f'"Item code" = {GONE}')
        change = {f'"{column}"': f'"{column}" - 1000'}
        self.open(table).update(change, predicate=f'"Item code" = {sku}')


class Iceberg:
    """A catalogue in SQLite, which freshlot finds as it would any other."""

    def __init__(self, monkeypatch, warehouse=None, **more):
        from pyiceberg import catalog
        from pyiceberg.utils.config import Config

        settings = {"uri": f"sqlite:///{Path('catalogue').absolute()}", **more}
        settings["warehouse"] = warehouse or Path("warehouse").absolute().as_uri()
        lines = "".join(f"    {name}: {value}\n" for name, value in settings.items())
        Path(".pyiceberg.yaml").write_text(f"catalog:\n  chain:\n{lines}")
        monkeypatch.setenv("PYICEBERG_HOME", str(Path.cwd()))
        monkeypatch.setattr(catalog, "_ENV_CONFIG", Config())  # it is read once, on import
        self.catalogue = catalog.load_catalog("chain")
        self.catalogue.create_namespace("shop")

    def address(self, table):
        return f"iceberg://chain#shop.{table}"

    def open(self, table):
        return self.catalogue.load_table(f"shop.{table}")

    def put(self, table, frame):
        made = self.catalogue.create_table_if_not_exists(f"shop.{table}", _arrow(frame).schema)
        (made.overwrite if made.current_snapshot() else made.append)(_arrow(frame))

    def revise(self, table, sku, column):
        from pyiceberg.expressions import EqualTo

        self.open(table).delete(EqualTo("Item code", GONE))
        rows = pl.DataFrame(self.open(table).scan(EqualTo("Item code", sku)).to_arrow())
        rows = rows.with_columns(pl.col(column) - 1000)
        self.open(table).overwrite(_arrow(rows), EqualTo("Item code", sku))


SQL = ["postgres", "odbc", "sqlite", "duckdb"]
WRITABLE, READABLE = [*SQL, "delta"], [*SQL, "delta", "iceberg"]


def place_of(kind, request):
    """Make an empty place. A server's password is then in the environment."""
    monkeypatch = request.getfixturevalue("monkeypatch")
    if kind in ("postgres", "odbc"):
        monkeypatch.setenv(
            "PGPASSWORD" if kind == "postgres" else "FRESHLOT_ODBC_PASSWORD", PASSWORD
        )
        return (Postgres if kind == "postgres" else Odbc)(
            request.getfixturevalue("postgres_server")
        )
    if kind == "iceberg":
        return Iceberg(monkeypatch)
    return {"sqlite": Sqlite, "duckdb": Duckdb, "delta": Delta}[kind]()


def on_each(kinds):
    return pytest.mark.parametrize("place", kinds, indirect=True)

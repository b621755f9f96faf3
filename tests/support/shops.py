"""Three shops with exact counts, set up for their nights, and ways to look at what they leave."""

import shutil
from pathlib import Path

import openpyxl
import polars as pl

import freshlot
from helpers import ROOT, cli
from nights import day

MONDAY, TUESDAY, WEDNESDAY = map(day, range(3))
EXPORTS = ROOT / "tests" / "release" / "143c327" / "exports"  # these never change
ORDERS = f"orders/{MONDAY}.xlsx"


def set_up(has_report=False):
    """A report's charts are most of a small night's time."""
    shutil.copytree(EXPORTS, ".", dirs_exist_ok=True)
    freshlot.init(date=MONDAY)
    configure(lambda text: text.replace("[set]", "[set]\nfifo_share = 1"))  # as they were counted
    if not has_report:
        configure(lambda text: text.partition("[report]")[0])


def configure(change):
    Path("freshlot.toml").write_text(change(Path("freshlot.toml").read_text()))


def night(date=MONDAY, *more, exit_code=0):
    done = cli("night", "--date", date, *more)
    assert done.exit_code == exit_code, done.stderr
    return done


def record(date=MONDAY):
    path = f"purchase-orders/{date}.csv"
    return pl.read_csv(path, try_parse_dates=True, schema_overrides={"sku": pl.String})


def counted(date):
    """The units that a night took to be on their way."""
    return pl.read_parquet(f"journal/{date}/items.parquet")["on_order"].sum()


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit(store="Harbour", sku="1003", path=ORDERS, delete=False, copy=False, **cells):
    """As a buyer would. On Monday, the Harbour's yoghurt is 7 cases of 6, due on Tuesday."""
    book = openpyxl.load_workbook(path)
    sheet = book.active
    titles = [cell.value for cell in sheet[1]]
    row = next(row for row in sheet.iter_rows(2) if (row[0].value, row[1].value) == (sku, store))
    if copy:
        sheet.append([cell.value for cell in row])
        row = sheet[sheet.max_row]
    for name, value in cells.items():
        row[titles.index(name.removeprefix("new_"))].value = value
    if delete:
        sheet.delete_rows(row[0].row)
    book.save(path)

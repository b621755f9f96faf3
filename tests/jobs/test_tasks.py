"""What each store is asked to do in the morning, and the counts that come back."""

import re
from pathlib import Path

import polars as pl
import pytest

import freshlot
from helpers import cli
from nights import MONDAY, day, history, night, saved

TWENTY = [20, 23, 17, 19, 22, 18, 21] * 6
FIGURES = {"unit_cost": 1, "price": 2, "shelf_life_days": 10}
STORES = ["North <b>", "../South", "south"]


def phantoms():
    """In each store, item n sold n × 20 a day until five days ago, and has stock on the book."""
    keys = [(store, n) for store in STORES for n in (1, 2, 3)]
    sales = (history([n * x for x in TWENTY] + [0] * 5, f"P{n}", store=s) for s, n in keys)
    bread = (history([5] * 47, "bread", store=store) for store in STORES)
    pl.concat([*sales, *bread]).write_csv("sales.csv")
    rows = [(store, f"P{n}", 60 * n + 30, None) for store, n in keys]
    rows += [(store, "bread", 4, day(-(store == STORES[0]))) for store in STORES]
    stock = pl.DataFrame(rows, ["store", "sku", "quantity", "expiry_date"], orient="row")
    stock.write_csv("stock.csv")
    stock.select("store", "sku", name="=" + pl.col("sku"), **FIGURES).write_csv("items.csv")
    return {"source": "items.csv", "stock": "stock.csv", "sales": "sales.csv", "date": MONDAY}


def test_each_store_gets_its_most_valuable_counts_and_its_removals():
    result = freshlot.reorder(**phantoms(), counts=2)
    tasks, counts = result.tasks, result.tasks.filter(task="count")
    assert tasks["value"].is_sorted(descending=True)
    assert sorted(counts.select("store", "sku").rows()) == sorted(
        (store, sku) for store in STORES for sku in ("P2", "P3")
    )
    removal = tasks.filter(task="remove").select("store", "sku", "expiry_date", "quantity", "value")
    assert removal.rows() == [(STORES[0], "bread", day(-1), 4, 8)]
    assert freshlot.reorder(**phantoms(), counts=0).tasks.height == 1


@pytest.mark.parametrize(("output", "tasks"), [("o.csv", "t.xlsx"), ("o/", "t.parquet")])
def test_the_file_has_the_same_tasks(output, tasks):
    summary = freshlot.reorder_to_file(output=output, tasks=tasks, **phantoms())
    written = (pl.read_excel if tasks.endswith("x") else pl.read_parquet)(tasks)
    expected = freshlot.reorder(**phantoms()).tasks
    assert written.select("store", "sku", "task").equals(expected.select("store", "sku", "task"))
    assert (written.columns, summary.task_files) == (expected.columns, [tasks])
    assert summary.tasks == {"count": 9, "remove": 1}


def test_a_resumed_run_writes_the_tasks_that_are_missing():
    given = phantoms() | {"output": "o/", "tasks": "t.csv", "resume": True}
    freshlot.reorder_to_file(**given)
    written = Path("t.csv").read_bytes()
    Path("t.csv").unlink()
    freshlot.reorder_to_file(**given)
    assert Path("t.csv").read_bytes() == written


def test_a_count_on_the_table_is_believed_and_never_written_over():
    given = phantoms()
    freshlot.reorder_to_file(output="o.csv", tasks="t.csv", **given)
    counted = pl.when(sku="P1").then(70).when(sku="P2").then(0).when(task="remove").then(1)
    pl.read_csv("t.csv").with_columns(counted=counted).write_csv("t.csv")
    filled, given["stock"] = Path("t.csv").read_bytes(), ["stock.csv", "t.csv"]
    result = freshlot.reorder(**given)
    assert result.summary.doubts == []
    north = result.rows.filter(store=STORES[0]).sort("sku")
    assert north["likely_stock"].round().to_list() == [70, 0, 0, 0]
    assert north["order_quantity"][0] == 0 < north["order_quantity"][1]
    assert set(result.tasks.filter(task="count")["sku"]) == {"P3"}
    with pytest.raises(freshlot.FreshlotError, match="it is an input"):
        freshlot.reorder_to_file(output="o.csv", tasks="t.csv", **given)
    freshlot.reorder_to_file(output="o.csv", tasks="t.csv", **given | {"stock": "stock.csv"})
    assert Path("t.csv").read_bytes() == filled


@pytest.mark.parametrize(("name", "date"), [("t.csv", day(-3)), (f"{day(-3)}.csv", "01/02/2027")])
def test_an_earlier_days_count_is_followed_by_the_sales_since(name, date):
    counts = saved(name, f"sku,task,date,counted / A,count,{date},50")
    result = night(
        stock=[f"sku,quantity,count_date / A,139,{day(-2)} / A,100,{MONDAY}", counts],
        sales=history(TWENTY),
        figures={"demand_sd": None, "shelf_life_days": 60},
    )
    assert result.rows["likely_stock"][0] == pytest.approx(50 - 18 - 21, abs=2)


def test_a_second_stock_file_is_not_taken_for_a_task_table():
    with pytest.raises(freshlot.FreshlotError, match="has no column counted"):
        night(stock=["sku,quantity / A,1", "sku,quantity / A,2"])


def set_up():
    phantoms()
    keys = 'catalogue = "items.csv" / sales = "sales.csv" / [reorder] / output = "{date}.csv"'
    saved("freshlot.toml", f'stock = ["stock.csv", "tasks/{{earlier}}.csv"] / {keys}')


def test_a_night_writes_a_page_for_each_store_with_its_text_as_text():
    set_up()
    done = cli("night", "--date", MONDAY)
    assert done.exit_code == 0 and f"tasks/{MONDAY}/" in done.stdout, done.stderr
    pages = {path.name: path.read_text() for path in Path("tasks", str(MONDAY)).iterdir()}
    assert len({name.casefold() for name in pages}) == 3
    assert "Tasks for North &lt;b&gt;" in (north := pages["North-b.html"])
    assert re.findall("<b>=(.*?)</b>", north) == ["bread", "P3", "P2", "P1"]
    assert "'=P3" in Path(f"tasks/{MONDAY}.csv").read_text()
    assert cli("night", "--date", day(1)).exit_code == 0


def test_the_orders_stand_if_the_pages_cannot_be_written():
    set_up()
    Path("tasks", str(MONDAY)).mkdir(parents=True)
    saved(f"tasks/{MONDAY}/notes.txt", "mine")
    summary = freshlot.night(date=MONDAY)
    assert (summary.exit_code, summary.task_files) == (3, [f"tasks/{MONDAY}.csv"])
    assert Path(f"{MONDAY}.csv").exists() and Path(f"tasks/{MONDAY}/notes.txt").exists()

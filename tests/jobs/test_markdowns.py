"""The morning's markdowns: their tasks, their memory, and what `simulate` and `explain` show."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
import markdown_optimum
from helpers import ROOT, SEED, cli, frame
from nights import MONDAY, day

STEPS = [0.2, 0.35, 0.5]
PLAIN = {"sku": "a", "daily_demand": 10.0, "price": 2.0, "unit_cost": 1.2, "shelf_life_days": 5}
PLAIN |= {"fifo_share": 0.4, "order_cost": 0.0, "holding_cost": 0.0}
ITEM = PLAIN | {"markdown_steps": "20%; 35%; 50%", "markdown_lift": 1.5}


def lots(*units, sku="a", since=0):
    rows = ({"sku": sku, "quantity": x, "expiry_date": day(since + n)} for n, x in enumerate(units))
    return frame(*rows)


def reductions(result):
    tasks = result.tasks.filter(task="reduce").sort("expiry_date")
    return {
        (date - MONDAY).days: off for date, off in tasks.select("expiry_date", "discount").rows()
    }


def morning(*units, **changes):
    return freshlot.reorder(frame(ITEM | changes), stock=lots(*units), date=MONDAY)


# With certain demand and no switching, 4 of 10 take the oldest, and a discount d brings 15d more.
CERTAIN = {"demand_sd": 0.0, "markdown_switch": 0.0, "markdown_window_days": 1}


@pytest.mark.parametrize(("units", "cost"), [(4, 0), (7, 0), (9, 0), (30, 0), (30, 0.2)])
def test_with_certain_demand_the_step_and_its_value_are_those_worked_by_hand(units, cost):
    takings = {off: min(units, 4 + 15 * off) * 2 * (1 - off) - cost * units for off in STEPS}
    best = max(takings, key=takings.get)
    tasks = morning(units, 0, 0, 30, **CERTAIN, markdown_cost=cost).tasks
    expected = [(best, 2 * (1 - best), units, takings[best] - 8)] * (takings[best] > 8)
    found = tasks.select("discount", "price", "quantity", "value").rows()
    assert found == [pytest.approx(row, abs=1e-3) for row in expected]


def test_explain_shows_what_each_step_earns():
    given = {"stock": lots(9, 0, 0, 30), "date": MONDAY}
    (lot,) = freshlot.explain(frame(ITEM | CERTAIN), "a", **given).markdowns["lots"]
    gains = [min(9, 4 + 15 * off) * 2 * (1 - off) - 8 for off in STEPS]
    assert [step["gain"] for step in lot["steps"]] == pytest.approx(gains, abs=1e-3)
    assert (lot["discount"], lot["expected_waste"]) == (0.35, pytest.approx(5))
    assert freshlot.explain(frame(PLAIN), "a", **given).markdowns is None


def test_a_lot_that_will_sell_anyway_is_not_reduced_even_where_bargains_have_a_margin():
    assert reductions(morning(0, 8, unit_cost=0.1, markdown_lift=8.0, fifo_share=1.0)) == {}


def test_nothing_is_reduced_if_no_customer_answers():
    assert reductions(morning(30, 30, markdown_lift=0.0, markdown_switch=0.0)) == {}


def test_a_lot_is_reduced_only_within_its_window():
    assert reductions(morning(0, 0, 90)) == {}
    assert list(reductions(morning(0, 0, 90, markdown_window_days=3))) == [2]


def test_a_discontinued_item_is_reduced_and_one_in_a_shut_store_is_not():
    assert reductions(morning(30, status="discontinued"))
    closed = frame({"date": MONDAY, "closed": True})
    assert not reductions(
        freshlot.reorder(frame(ITEM), stock=lots(30), date=MONDAY, calendar=closed)
    )


def test_the_discount_comes_off_the_days_price():
    offer = frame({"date": MONDAY, "sku": "a", "price": 1.79})
    tasks = freshlot.reorder(frame(ITEM), stock=lots(90), date=MONDAY, calendar=offer).tasks
    assert tasks["price"][0] == {0.2: 1.43, 0.35: 1.16, 0.5: 0.89}[tasks["discount"][0]]


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"markdown_days": "5", "markdown_discounts": "30%"}, "steps-and-schedule"),
        ({"price": None}, "steps-without-price"),
        ({"markdown_steps": "20; 35"}, "unread-cells"),
        ({"markdown_steps": "50%; 100%"}, "unread-cells"),
    ],
)
def test_steps_that_cannot_be_used_are_doubted_and_the_item_is_still_ordered(changes, rule):
    result, without = morning(30, **changes), morning(30, **changes | {"markdown_steps": None})
    assert rule in [doubt["rule"] for doubt in result.summary.doubts]
    assert reductions(result) == {}
    assert result.rows["order_quantity"][0] == without.rows["order_quantity"][0] > 0


def test_too_many_steps_are_refused():
    steps = [n / 100 for n in range(1, 22)]
    assert "up to 20" in morning(30, markdown_steps=steps).rejected["reason"][0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    units=st.lists(st.sampled_from([0, 0.4, 1, 3, 12, 60, 4000]), min_size=1, max_size=5),
    steps=st.lists(st.sampled_from([0, 0.05, 0.2, 0.35, 0.5, 0.9]), min_size=1, max_size=5),
    changes=st.fixed_dictionaries(
        {
            "daily_demand": st.sampled_from([0, 0.1, 3, 11.5, 900]),
            "markdown_window_days": st.sampled_from([1, 2, 4, 30]),
            "markdown_lift": st.sampled_from([0, 1.5, 100]),
            "shelf_life_days": st.sampled_from([1, 2, 6, 40]),
            "lead_time_days": st.sampled_from([1, 3]),
            "delivery_days": st.sampled_from(["Mon-Sun", "Thu"]),
            "case_pack": st.sampled_from([0.5, 1, 6]),
            "decay_rate": st.sampled_from([None, 0.05]),
        }
    ),
)
def test_any_shelf_gets_sound_markdowns_and_the_same_order(units, steps, changes):
    result = morning(*units, **changes, markdown_steps=[*map(float, steps)])
    assert result.rows.equals(morning(*units, **changes, markdown_steps=None).rows)
    chosen, tasks = reductions(result), result.tasks.filter(task="reduce")
    assert set(chosen.values()) <= set(steps) - {0}
    assert max(chosen, default=0) < changes["markdown_window_days"]
    by_age = [chosen.get(n, 0) for n, x in enumerate(units) if x]
    assert by_age == sorted(by_age, reverse=True)
    assert tasks["value"].is_between(0, 2.0 * sum(units) * 1.01).all()


def test_a_sticker_in_the_journal_is_never_taken_back_or_asked_for_twice():
    def night(days, *units):
        files = {"output": f"o{days}.csv", "tasks": f"t{days}.csv", "journal": "journal"}
        item = frame(ITEM | {"markdown_window_days": 4, "fifo_share": 0.1, "markdown_switch": 0.0})
        freshlot.reorder_to_file(item, stock=lots(*units, since=days), date=day(days), **files)
        return pl.read_csv(files["tasks"]).select("expiry_date", "discount").rows()

    assert night(0, 0, 0, 0, 200, 60) == [(str(day(3)), 0.5)]
    assert night(1, 0, 0, 150, 50) == []
    small = {"stock": lots(4, 0, 0, 30, since=3), "date": day(3)}  # after a night that was missed
    assert reductions(freshlot.reorder(frame(ITEM | {"fifo_share": 0.1}), **small)) in (
        {3: 0.2},
        {3: 0.35},
    )
    assert night(3, 4, 0, 0, 30) == []


def test_a_sticker_is_remembered_through_nights_that_chose_none():
    item = frame(ITEM | {"markdown_window_days": 6, "fifo_share": 0.1, "markdown_switch": 0.0})
    for days in range(5):
        stock, tasks = lots(*[0] * (5 - days), 400, 60, since=days), f"t{days}.csv"
        given = {"stock": stock, "date": day(days), "journal": "journal"}
        freshlot.reorder_to_file(item, "o.csv", tasks=None if days % 4 else tasks, **given)
    asked = (pl.read_csv(f"t{days}.csv").filter(expiry_date=str(day(5))) for days in (0, 4))
    assert [tasks["discount"].to_list() for tasks in asked] == [[0.5], []]


def test_a_lot_with_a_small_sticker_gets_a_deeper_one():
    given = {"source": frame(ITEM | {"markdown_steps": "20%"}), "journal": "journal"}
    freshlot.reorder_to_file(
        output="o.csv", tasks="t.csv", stock=lots(0, 60, 0, 30), date=MONDAY, **given
    )
    result = freshlot.reorder(
        frame(ITEM), stock=lots(50, 0, 30, since=1), date=day(1), journal="journal"
    )
    assert reductions(result)[1] > 0.2
    assert result.tasks["reason"][0].startswith("at 20% off")


def test_no_sticker_raises_a_price_once_a_promotion_has_ended():
    given = {"journal": "journal", "calendar": frame({"date": MONDAY, "sku": "a", "price": 1.1})}
    first = {"source": frame(ITEM | {"markdown_steps": "20%"}), "stock": lots(0, 90, 0, 30)}
    freshlot.reorder_to_file(output="o.csv", tasks="t.csv", date=MONDAY, **first, **given)
    assert pl.read_csv("t.csv")["price"].to_list() == [0.88]
    assert not reductions(
        freshlot.reorder(frame(ITEM), stock=lots(70, 0, 30, since=1), date=day(1), **given)
    )


def test_steps_may_be_set_as_a_list_of_percentages():
    steps = {"markdown_steps": ["35%", "20%"]}
    result = freshlot.reorder(frame(PLAIN), stock=lots(90, 0, 30), date=MONDAY, set=steps)
    assert reductions(result)[0] in (0.2, 0.35)


def test_a_store_reduces_what_came_through_a_warehouse_and_the_warehouse_does_not():
    stock = pl.concat(lots(90, 0, 30).with_columns(store=pl.lit(x)) for x in ("shop", "depot"))
    items = frame(ITEM | {"store": "shop", "warehouse": "depot"})
    tasks = freshlot.reorder(items, stock=stock, date=MONDAY).tasks
    assert tasks.filter(task="reduce")["store"].to_list() == ["shop"]


@pytest.mark.slow
def test_a_nights_pages_and_a_dataset_have_the_same_markdowns(monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "chain", "shop"))
    items = pl.read_csv("items.csv", infer_schema=False)
    items.with_columns(
        markdown_steps=pl.lit("25%; 50%"), markdown_window_days=4, fifo_share=0.3
    ).write_csv("items.csv")
    freshlot.init(date=MONDAY)
    freshlot.night(config="freshlot.toml", date=MONDAY)
    tasks = pl.read_csv(f"tasks/{MONDAY}.csv").filter(task="reduce")
    pages = "".join(page.read_text() for page in Path(f"tasks/{MONDAY}").iterdir())
    stickers = [
        f"{off:.0%} off: {price:.2f}" for off, price in tasks.select("discount", "price").rows()
    ]
    assert stickers and all(sticker in pages for sticker in stickers)
    freshlot.reorder_to_file(output="all/", tasks="all.csv", config="freshlot.toml", date=MONDAY)
    assert pl.read_csv("all.csv").filter(task="reduce").equals(tasks)


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize(("window", "count"), [(1, 8), (2, 4)])
def test_near_the_best_markdowns(window, count):
    items = markdown_optimum.settings(SEED, count, window)
    ours, best, _ = np.array([markdown_optimum.Shelf(item).gains() for item in items]).T
    assert (ours <= best + 1e-4).all()
    assert ours.min() >= -0.002 and ours.sum() >= 0.9 * best.sum()


@pytest.mark.slow
@pytest.mark.parametrize("suppliers", [None, frame({"supplier": "S", "delivery_charge": 1.0})])
def test_simulate_sets_the_choice_beside_no_markdown_and_a_fixed_one(suppliers):
    terms = {"supplier": "S", "daily_demand": 3.0, "case_pack": 6, "service_level": 0.98}
    terms |= {"shelf_life_days": 4, "markdown_cost": 0.02}
    items = frame(ITEM | terms, PLAIN | terms | {"sku": "b", "supplier": "T"})
    rows = freshlot.simulate(items, suppliers=suppliers, days=200, runs=2).rows
    own, plain = (
        rows.filter(sku=sku).rows_by_key("policy", named=True, unique=True) for sku in "ab"
    )
    assert list(own) == ["freshlot", "classic", "min-max", "no-markdown", "fixed-markdown"]
    assert plain["freshlot"] == plain["no-markdown"] == plain["fixed-markdown"]
    assert own["no-markdown"]["daily_excess_cost"] > 0 < own["fixed-markdown"]["daily_excess_cost"]
    assert own["no-markdown"]["marked_down"] == 0 < own["freshlot"]["bargain_sales"]
    assert own["freshlot"]["wasted"] < own["no-markdown"]["wasted"]
    assert rows.filter(sku="a")["demand"].n_unique() == 1 and rows["fill_rate"].max() <= 1
    came, went = pl.sum_horizontal("opening_stock", "received"), ("sold", "wasted", "closing_stock")
    assert rows.select((came - pl.sum_horizontal(went)).abs().max()).item() < 1e-6
    without = freshlot.simulate(items.drop("markdown_steps"), suppliers=suppliers, days=200, runs=2)
    assert without.rows["daily_cost"][0] == own["no-markdown"]["daily_cost"]
    assert without.rows["policy"].n_unique() == 3


@pytest.mark.slow
def test_a_fixed_markdown_costs_what_is_worked_by_hand():
    """A case of 20 lasts its one day. Half price sells 10 as before, and 7.5 to bargain hunters."""
    terms = {"shelf_life_days": 1, "case_pack": 20, "demand_sd": 0.0, "service_level": 0.9}
    frame(ITEM | terms | {"markdown_steps": "50%", "markdown_cost": 0.1}).write_csv("items.csv")
    assert "fixed-markdown" in cli("simulate", "items.csv", "--days", 10, "-o", "s.parquet").stdout
    fixed = pl.read_parquet("s.parquet").row(-1, named=True)
    assert fixed["daily_waste_cost"] == pytest.approx(2.5 * 1.2)
    assert fixed["daily_markdown_cost"] == pytest.approx(17.5 * 1 + 20 * 0.1 - 7.5 * 0.8)
    assert (fixed["fill_rate"], fixed["bargain_sales"]) == (1, 75)
    freshlot.report("s.parquet", "s.html")
    assert "than with a fixed one" in Path("s.html").read_text()

"""The likely stock and the sell-outs, from records that are poor."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from chains import assert_as_in_memory
from freshlot.runners.job import Job, Limits
from helpers import SEED
from nights import MONDAY, day, doubted, history, night, ordered
from poor_shop import Shop, Ways

RANDOM = {"daily_demand": None, "demand_sd": None}
TWENTY = np.random.default_rng(0).poisson(20, 42).tolist()


def books(figures, **more):
    """The book on each morning up to Monday's."""
    dates = [day(n + 1 - len(figures)) for n in range(len(figures))]
    rows = pl.DataFrame({"count_date": dates, "quantity": pl.Series(figures, dtype=pl.Float64)})
    return rows.with_columns(sku=pl.lit("A"), **more)


def in_an_open_shop(sales):
    """Another item sells every day, which shows that the shop traded."""
    return pl.concat([history(sales), history([9] * len(sales), "B")])


def row_of(stock, sales, figures=(), **records):
    sales, figures = in_an_open_shop(sales), RANDOM | dict(figures)
    result = night(stock=stock, sales=sales, figures=figures, ignore="unmatched-lines", **records)
    return result.rows.row(0, named=True)


def topped_up(sales, level=60):
    """The records of a shelf that is filled to a level each morning."""
    return {"stock": books([level - n for n in sales]), "receipts": history(sales[:-1])}


def test_a_fresh_count_is_believed_and_an_old_one_less():
    records = topped_up(TWENTY)
    old = row_of(sales=TWENTY, **records)
    records["stock"] = records["stock"].with_columns(last_counted=pl.col("count_date"))
    row = row_of(sales=TWENTY, **records)
    assert row["book_stock"] == 60 - TWENTY[-1] == pytest.approx(row["likely_stock"])
    assert 0 < old["likely_stock"] < old["book_stock"]
    assert (row["sold_last_7_days"], row["on_order"]) == (sum(TWENTY[-7:]), 0)
    assert row["expected_demand"] == pytest.approx(20, rel=0.15) and row["warnings"] is None


def test_a_book_that_does_not_sell_is_an_empty_shelf_unless_it_was_just_counted():
    sales = [*TWENTY, 0, 0, 0, 0, 0]
    phantom = row_of("sku,quantity / A,90", sales)
    assert (phantom["book_stock"], round(phantom["likely_stock"])) == (90, 0)
    assert phantom["order_quantity"] >= 15 and "should be counted" in phantom["warnings"]
    counted = row_of(f"sku,quantity,last_counted / A,90,{day(-1)}", sales)
    assert (counted["likely_stock"], counted["order_quantity"]) == (90, 0)


def test_a_book_cannot_hold_what_came_before_the_life_began():
    """Thirty came a fortnight ago, and three a day since. The rest expired, but is on the book."""
    sales, came = [3] * 42, [0] * 27 + [30] + [0] * 9 + [3] * 5
    figures = np.cumsum(np.array([0, *came[27:]]) - [0, *sales[27:]])
    row = row_of(books(figures), sales, {"shelf_life_days": 5}, receipts=history(came))
    assert row["likely_stock"] < 3


def test_sales_that_are_capped_by_the_stock_are_less_than_the_demand():
    sales = np.minimum(TWENTY, 17).tolist()
    capped = row_of(books([0] * 43), sales, {"shelf_life_days": 1}, receipts=history([17] * 42))
    assert capped["expected_demand"] > np.mean(sales) + 1.5
    assert "often sold out" in capped["warnings"]
    flagged = history(sales, out_of_stock=False)
    told = night(stock=books([0] * 43), sales=flagged, receipts=history([17] * 42), figures=RANDOM)
    assert told.rows["expected_demand"][0] < 17.5


@pytest.mark.slow
@pytest.mark.parametrize("has_receipts", [False, True])
def test_an_item_that_nobody_buys_any_more_stops_within_a_lot_or_two(has_receipts):
    sales, came, book, lots = list(TWENTY), [], 40, 0
    options = {"set": {"unit_cost": 1, "price": 2, "shelf_life_days": 6, "case_pack": 6}}
    due = 0
    for n in range(20):
        sold = in_an_open_shop(sales).with_columns(pl.col("date") + pl.duration(days=n))
        records = {"sales": sold, "stock": pl.DataFrame({"sku": ["A"], "quantity": [book]})}
        if has_receipts:
            log = history([20, *TWENTY[:-1], *came]).with_columns(
                pl.col("date") + pl.duration(days=n)
            )
            records["receipts"] = log
        else:
            records["journal"] = "journal"
        orders = {"sku": ["A"], "order_quantity": [float(due)], "delivery_date": [day(n)]}
        records["open_orders"], items = pl.DataFrame(orders), pl.DataFrame({"sku": ["A"]})
        freshlot.reorder_to_file(items, f"{n}.parquet", date=day(n), **records, **options)
        book, sales, came = book + due, [*sales, 0], [*came, due]
        due = pl.read_parquet(f"{n}.parquet")["order_quantity"][0]
        lots += due
    assert lots < 6 * 20 and not any(came[10:])  # less than it used to sell in one life


@pytest.mark.parametrize("way", ["files", "folder", "journal"])
def test_earlier_nights_come_alike_from_rows_files_or_the_journal(way):
    figures, items = [30, 12, 0, 0, 25], pl.DataFrame({"sku": ["A"]})
    options = {"sales": history([*TWENTY, 18, 12, 0, 15]), "set": {"shelf_life_days": 8}}
    expected = freshlot.reorder(items, stock=books(figures), date=MONDAY, **options).rows
    Path("stock").mkdir()
    for date, quantity, _ in books(figures).rows():
        stock = Path("stock", f"{date}.csv" if way != "journal" else "book.csv")
        stock.write_text(f"sku,quantity\nA,{quantity}\n")
        if way == "journal" and date < MONDAY:  # none of whose orders were sent
            kept = {"date": date, "journal": "journal", "open_orders": pl.DataFrame()}
            freshlot.reorder_to_file(items, f"{date}.csv", stock=stock, **kept, **options)
            Path("journal", str(date), "ordered.parquet").unlink()
    stock = "stock" if way == "folder" else stock
    found = freshlot.reorder(items, stock=stock, date=MONDAY, journal="journal", **options).rows
    assert found.equals(expected)
    alone = freshlot.reorder(items, stock=books([25]), date=MONDAY, **options).rows
    assert found["expected_demand"][0] > alone["expected_demand"][0]


def test_weights_that_add_up_show_no_write_off():
    sold = np.random.default_rng(1).gamma(4, 0.1, 40).round(3)
    stock, items = books((50 - np.cumsum([0, *sold])).round(3)), pl.DataFrame({"sku": ["A"]})
    given = {"stock": stock, "sales": history(sold.tolist()), "date": MONDAY}
    kilograms = freshlot.reorder(items, **given, set={"case_pack": 2.5}).rows["likely_stock"][0]
    given |= {
        n: given[n].with_columns((pl.col("quantity") * 1000).round()) for n in ("stock", "sales")
    }
    grams = freshlot.reorder(items, **given, set={"case_pack": 2500}).rows["likely_stock"][0]
    assert grams == pytest.approx(1000 * kilograms, rel=0.01)


def test_a_damaged_earlier_file_is_doubted_and_the_night_goes_on():
    Path(f"stock-{day(-1)}.parquet").write_bytes(b"PAR1 cut short")
    pl.DataFrame({"sku": ["A"], "quantity": [5]}).write_parquet(f"stock-{MONDAY}.parquet")
    result = night(stock=f"stock-{MONDAY}.parquet", sales=history(TWENTY), figures=RANDOM)
    assert doubted(result) == ["earlier-night-unread"] and ordered(result)[0] > 0


def test_records_with_no_sales_or_with_bad_lines_are_doubted():
    assert doubted(night(receipts=history([5]))) == ["records-without-sales"]
    waste = f"sku,date,quantity / A,{day(-1)},some / B,{day(-1)},2"
    found = night(sales=history(TWENTY), waste=waste, figures=RANDOM)
    assert sorted(doubted(found)) == ["bad-lines", "unmatched-lines"]


def test_dated_receipts_give_the_life_on_arrival():
    records = topped_up(TWENTY)
    records["receipts"] = records["receipts"].with_columns(
        expiry_date=pl.col("date") + pl.duration(days=4)
    )
    result = night(sales=history(TWENTY), figures=RANDOM, **records)
    assert any("shelf life" in note and "50%" in note for note in result.summary.notes)


@settings(max_examples=25)
@given(st.data())
def test_any_records_give_a_sound_order_whatever_their_order(data):
    units = st.sampled_from([0, 0, 1, 2, 7, 40, 0.35, -3, 1e6])
    sales, book, came, waste = (data.draw(st.lists(units, min_size=2, max_size=70)) for _ in "1234")
    figures = {"shelf_life_days": data.draw(st.sampled_from([1, 2, 9, 5000])), "price": 2}
    counted = pl.lit(data.draw(st.none() | st.integers(-90, 3).map(day)), pl.Date)
    records = {"sales": history([5, *sales]), "stock": books(book, last_counted=counted)}
    records |= {"receipts": history([1, *came]), "waste": history([1, *waste])}
    rows, reversed_rows = (
        freshlot.reorder(pl.DataFrame({"sku": ["A"]}), date=MONDAY, set=figures, **tables).rows
        for tables in (records, {name: table.reverse() for name, table in records.items()})
    )
    assert rows.equals(reversed_rows) and rows["book_stock"][0] == book[-1]
    assert all(0 <= rows[name][0] < np.inf for name in ("order_quantity", "likely_stock"))


def traded(ways, days=70):
    """A chain that tops its shelves up to a level, by what is really on them."""
    shop = Shop(ways, days, stores=4, products=50, seed=SEED)
    level = shop.truth["mean"] * (0.6 * shop.truth["shelf_life_days"]).clip(1.3, 8)
    case = shop.truth["case_pack"].to_numpy()
    for today in range(days):
        short = np.maximum(level.to_numpy() - shop.lots.sum(1), 0)
        shop.due[:, today] = np.round(short / case) * case
        shop.trade()
    return shop


@pytest.mark.statistical
@pytest.mark.parametrize("ways", [Ways(rota=91), Ways(theft=3, written_off=0.3)], ids=str)
def test_the_likely_stock_is_far_nearer_the_truth_than_the_book_is(ways):
    shop = traded(ways)
    rows, truth = freshlot.reorder(date=shop.date, **shop.all_records()).rows, shop.lots.sum(1)
    likely, book = (rows[name].to_numpy() - truth for name in ("likely_stock", "book_stock"))
    assert abs(likely).mean() < 0.4 * abs(book).mean() and abs(likely.mean()) < 0.12 * truth.mean()


DATE, LAST_DAY = pl.col("date"), pl.col("date").max()
SLIPS = {
    "a day behind": lambda lines: lines.filter(DATE < LAST_DAY),
    "a week behind": lambda lines: lines.filter(LAST_DAY - pl.duration(days=7) > DATE),
    "in cases": lambda lines: lines.with_columns(pl.col("quantity") / 4),
    "twice": lambda lines: pl.concat([lines, lines]),
    "booked the next day": lambda lines: lines.with_columns(DATE + pl.duration(days=1)),
}


@pytest.mark.statistical
@pytest.mark.parametrize("has_earlier_stock", [False, True])
def test_faulty_receipts_hardly_move_the_orders(has_earlier_stock):
    shop = traded(Ways())
    night = shop.all_records() | {"date": shop.date}
    if not has_earlier_stock:
        night["stock"] = night["stock"].filter(count_date=shop.date)
    sound = freshlot.reorder(**night).rows["order_quantity"].sum()
    for name, slip in SLIPS.items():
        rows = freshlot.reorder(**night | {"receipts": slip(night["receipts"])}).rows
        assert rows["order_quantity"].sum() == pytest.approx(sound, rel=0.25), name


@pytest.mark.statistical
def test_a_categorys_habits_are_learned():
    shop = traded(Ways(rota=7, life_share=0.7))
    bread, _, fish, yoghurt = (
        freshlot.explain(sku=f"P{n}", store=0, date=shop.date, **shop.all_records()).shelf
        for n in range(4)
    )
    assert bread["fifo_share"] > yoghurt["fifo_share"] + 0.1
    assert fish["life_share"] == yoghurt["life_share"] == 0.7
    assert [own["book_stock"] for own in fish["days"][-9:]] == [b[8] for b in shop.book[-9:]]


@pytest.mark.statistical
def test_daily_damage_is_not_taken_for_a_short_life():
    rng, items = np.random.default_rng(SEED), pl.DataFrame({"sku": map(str, range(60))})
    sold = rng.poisson(6, (60, 50))
    damaged, stock = rng.binomial(30, 0.02, sold.shape), items.with_columns(quantity=30)
    sales, waste, receipts = (
        pl.concat(history(days.tolist(), str(n)) for n, days in enumerate(units))
        for units in (sold, damaged, np.roll(sold + damaged, 1, axis=1))
    )
    records = {"stock": stock, "sales": sales, "waste": waste, "receipts": receipts}
    figures = {"shelf_life_days": 14, "fifo_share": 1}
    notes = freshlot.reorder(items, date=MONDAY, set=figures, **records).summary.notes
    assert [note for note in notes if "shelf life" in note] == []


def test_a_sample_tells_the_same_habits_however_the_work_is_cut(monkeypatch):
    shop = traded(Ways(), 30)
    items = (records := shop.all_records()).pop("source")
    monkeypatch.setattr(Job, "limits", Limits(sampled=(60, 60)))
    whole = freshlot.reorder(items, date=shop.date, **records)
    monkeypatch.setattr(Job, "limits", Limits(fewest_rows=50, most_lines=3000, sampled=(60, 60)))
    cut = assert_as_in_memory("reorder", items, date=shop.date, **records)
    assert cut.rows.equals(whole.rows) and cut.tasks.equals(whole.tasks) and whole.tasks.height


@pytest.mark.parametrize("figures", [{"shelf_life_days": 1}, {"shelf_life_days": 4}])
@pytest.mark.parametrize("order_cost", [0, 0.5])
def test_a_dearer_item_never_gets_more_and_stays_on_the_shelf(figures, order_cost):
    costs = [0.3, 0.6, 0.9, 1.0, 1.1, 1.19, 1.2, 1.5, 2, 4]
    items = pl.DataFrame({"sku": range(len(costs)), "unit_cost": costs})
    figures = figures | {"price": 1.2, "daily_demand": 6, "order_cost": order_cost}
    stock = items.select("sku", quantity=0)
    rows = freshlot.reorder(items, stock=stock, date=MONDAY, set=figures).rows
    assert rows["order_quantity"].is_sorted(descending=True) and rows["order_quantity"][-1] > 0
    assert "loses money" in rows["warnings"][-1]

"""A night with a week of journal, and one file cut, doubled, rescaled or of the other sign."""

import datetime
import shutil

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from chains import read_dataset
from helpers import SEED, cut_by
from journalled import KEYS, PRODUCTS, STORES, renamed, silently_wrong, week_of_nights
from nights import doubted

pytestmark = pytest.mark.slow
FIGURES = {
    "source": ["unit_cost", "price", "case_pack", "shelf_life_days"],
    "open_orders": ["order_quantity"],
}
IN_STORE_1 = pl.col("store") == 1


class Morning:
    def __init__(self, folder, seed, records):
        self.journal = folder / "journal"
        self.shop, self.nights = week_of_nights(self.journal, seed, given=records)
        self.files = self.nights[-1]
        self.clean = self.order(strict=True)

    def options(self, **changed):
        return {"date": self.shop.date, "journal": self.journal} | renamed(self.files | changed)

    def order(self, strict=False, ignore=(), **changed):
        return freshlot.reorder(**self.options(**changed), strict=strict, ignore=ignore)

    def gap(self, found):
        """The units by which the orders differ from the clean ones, as a share of those."""
        quantities = found.rows["order_quantity"], self.clean.rows["order_quantity"]
        return (quantities[0] - quantities[1]).abs().sum() / quantities[1].sum()


@pytest.fixture(scope="module")
def mornings(tmp_path_factory):
    kinds = enumerate([("receipts", "waste"), ()], 2 * SEED)
    return [Morning(tmp_path_factory.mktemp("week"), seed, records) for seed, records in kinds]


@pytest.fixture
def morning(mornings):
    return mornings[0]


def corrupted(name, table, draw):
    is_touched = draw(st.sampled_from([pl.lit(True), *(pl.col("store") == n for n in (0, 2))]))
    if "date" in table and (days := draw(st.sampled_from([0, 1, 3]))):
        is_touched &= pl.col("date") > table["date"].max() - datetime.timedelta(days)
    part, rest = table.filter(is_touched), table.filter(~is_touched)
    part = part.sort(KEYS) if draw(st.booleans()) else part
    fault = draw(st.sampled_from(["cut", "double", "rescale", "flip"]))
    if fault == "cut":
        return pl.concat([rest, part.head(int(len(part) * draw(st.sampled_from([0, 0.3, 0.6]))))])
    if fault == "double":
        return pl.concat([table, part.head(int(len(part) * draw(st.sampled_from([0.5, 1]))))])
    figure = draw(st.sampled_from(FIGURES.get(name, ["quantity"])))
    factor = -1 if fault == "flip" else draw(st.sampled_from([1e-3, 1 / 12, 0.5, 2, 6, 1000]))
    return pl.concat([rest, part.with_columns(pl.col(figure) * factor)], how="vertical_relaxed")


@pytest.mark.statistical
@settings(max_examples=70, deadline=None)
@given(data=st.data())
def test_every_order_stays_close_or_is_marked_or_held_back(mornings, data):
    morning = data.draw(st.sampled_from(mornings))
    name = data.draw(st.sampled_from([*morning.files, "stock", "sales"]))
    table = corrupted(name, morning.files[name], data.draw)
    try:
        found = morning.order(**{name: table})
    except freshlot.FreshlotError:  # which holds every order back
        return
    assert silently_wrong(found.rows, morning.clean.rows).rows() == []
    if name != "source":
        assert found.rows.height + found.rejected.height == STORES * PRODUCTS


@pytest.mark.statistical
def test_a_clean_night_raises_no_alarm(mornings):
    for morning in mornings:
        assert morning.clean.summary.under_review <= 0.05 * STORES * PRODUCTS


def faulty_stocks(morning):
    stock = morning.files["stock"]
    return {
        "last week's": morning.nights[-6]["stock"],
        "rows missing": stock.filter(pl.int_range(pl.len()) % 20 >= 9),
        "in grams": stock.with_columns(pl.col("quantity") * 1000),
    }


@pytest.mark.parametrize("fault", ["last week's", "rows missing", "in grams"])
def test_a_stock_that_cannot_be_is_worked_out_from_last_nights(morning, fault):
    stock = faulty_stocks(morning)[fault]
    found = morning.order(stock=stock)
    assert doubted(found) == ["stock-does-not-add-up"]
    believed = morning.order(stock=stock, ignore="stock-does-not-add-up")
    assert morning.gap(found) < 0.6 * morning.gap(believed)
    with pytest.raises(freshlot.FreshlotError, match="does-not-add-up"):
        morning.order(stock=stock, strict=True)


def test_the_night_after_a_wrong_stock_is_not_doubted(tmp_path):
    shop, nights = week_of_nights(tmp_path / "j", 7)
    wrong = nights[-1] | {"stock": nights[-1]["stock"].with_columns(pl.col("quantity") * 12)}
    freshlot.reorder_to_file(output="o.parquet", date=shop.date, journal="j", **renamed(wrong))
    shop.place(pl.read_parquet("o.parquet"))
    shop.trade()
    files = shop.tonights_book() | {"open_orders": shop.open_orders()}
    files["source"] = nights[-1]["source"]
    assert doubted(freshlot.reorder(date=shop.date, journal="j", **renamed(files))) == []


def test_a_stocktake_is_believed(morning):
    stock = morning.files["stock"].with_columns((pl.col("quantity") * 0.4).floor())
    assert doubted(morning.order(stock=stock)) == ["stock-does-not-add-up"]
    counted = stock.with_columns(last_counted=morning.shop.date - datetime.timedelta(1))
    assert doubted(morning.order(stock=counted)) == []


def test_sales_in_another_unit_hold_their_items_back(morning):
    sales = morning.files["sales"].with_columns(pl.col("quantity") * (1 + 5 * IN_STORE_1))
    found = morning.order(sales=sales)
    assert doubted(found) == ["sales-changed"] and found.rejected.height > 0.9 * PRODUCTS
    assert found.rows.filter(IN_STORE_1, pl.col("review").is_null()).is_empty()
    assert morning.order(sales=sales, ignore="sales-changed").rejected.is_empty()


@pytest.mark.parametrize("kept", [pl.lit(False), ~IN_STORE_1])
def test_open_orders_that_an_erp_has_lost_are_not_placed_again(morning, kept):
    found = morning.order(open_orders=morning.files["open_orders"].filter(kept))
    assert doubted(found) == ["orders-not-listed"] and morning.gap(found) == 0
    assert found.rows["on_order"].equals(morning.clean.rows["on_order"])


def test_a_line_that_the_erp_lacks_is_believed_and_marked(morning):
    orders = morning.files["open_orders"]
    found = morning.order(open_orders=orders[1:], strict=True)
    row = found.rows.join(orders[0], KEYS, "semi")
    assert row["on_order"].item() == 0 and "not what was ordered" in row["review"].item()


def test_a_night_in_stages_judges_alike(morning, monkeypatch):
    sales, stock = morning.files["sales"], faulty_stocks(morning)["rows missing"]
    changed = {
        "stock": pl.concat([stock, stock]),
        "sales": pl.concat([sales, sales.filter(pl.col("date") == sales["date"].max())]),
        "open_orders": morning.files["open_orders"].filter(~IN_STORE_1),
    }
    whole, options = morning.order(**changed), morning.options(**changed)
    for name in morning.files:
        options[name].write_parquet(f"{name}.parquet", row_group_size=40 + 900 * (name == "sales"))
        options[name] = f"{name}.parquet"
    cut_by(monkeypatch, most_lines=1000)
    options["journal"] = shutil.copytree(morning.journal, "journal")
    summary = freshlot.reorder_to_file(output="out/", **options)
    assert read_dataset("out").equals(whole.rows)
    assert [entry["rule"] for entry in summary.doubts] == doubted(whole) != []

"""The pages, as headless Chromium shows them."""

import datetime
import importlib.util
import os
import re
import shutil
from pathlib import Path

import polars as pl
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import freshlot
from freshlot.jobs.report import plans
from helpers import PLAIN, cli, frame
from nights import MONDAY, day, history
from poor_shop import Shop, Ways

pytestmark = pytest.mark.slow

NASTY = '</td></script><img src=x onerror="document.title=1">{{7*7}}&amp;'
QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := os.environ.get("CHROMIUM") or shutil.which("chromium")):
        pytest.skip("no chromium on the PATH, or in CHROMIUM")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def show(browser):
    page, complaints = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda to: to.is_navigation_request() or complaints.append(to.url))

    def show(results=None, width=1280):
        if results is not None:
            freshlot.report(results, "r.html")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(Path("r.html").absolute().as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not re.search(r"\b(nan|inf|None|null)\b", page.locator("main").text_content())
        return page

    yield show
    page.close()
    assert complaints == []


def sample(rows):
    cli("sample", "-o", "c.parquet", "--rows", rows, "--stock", "s.parquet")
    return pl.read_parquet("c.parquet")


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def tiles(page):
    return [number(text) for text in page.locator(".tiles b").all_inner_texts()]


def section(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title, exact=True))


def column(part, place):
    return [
        text.strip() for text in part.locator(f"tr:visible td:nth-child({place})").all_inner_texts()
    ]


@pytest.mark.parametrize("width", [1280, 360])
def test_a_plans_figures_are_its_sums(show, width):
    result = freshlot.plan(sample(300_000), detail=True)
    rows, page = result.rows, show(result, width)
    sums = [
        rows["daily_saving"],
        rows["daily_waste_cost"],
        7 / rows["cycle_days"],
        rows["daily_cost"],
    ]
    assert tiles(page) == approx([own.sum() for own in sums], abs=0.51)
    for name in ("category", "store", "supplier"):
        best = rows.group_by(name).agg(pl.sum("daily_saving")).sort("daily_saving")[::-1].head(10)
        part = section(page, f"By {name}")
        assert column(part, 1) == best[name].cast(pl.String).to_list()
        values = part.locator("td:nth-child(2)").evaluate_all("c => c.map(d => +d.dataset.value)")
        assert sum(values) == approx(rows["daily_saving"].sum())
    largest = rows["daily_saving"].sort(descending=True).head(10).to_list()
    shown = column(section(page, "Most worth changing"), 2)
    assert list(map(number, shown)) == approx(largest, abs=0.51)
    assert f"{(rows['cost_delta'] >= 2).sum():,}" in page.locator("svg text").all_text_contents()
    assert Path("r.html").stat().st_size < 1_000_000


def test_the_table_sorts_and_searches(show):
    rows = [
        PLAIN | {"sku": n, "name": f"Crème {n}", "current_order_quantity": n} for n in range(1, 31)
    ]
    part = section(show(freshlot.plan(frame(*rows), detail=True)), "Most worth changing")
    part.get_by_role("button", name="Baseline").click()
    assert column(part, 4) == [str(n) for n in range(30, 20, -1)]
    part.get_by_role("button", name="Baseline").click()
    part.get_by_role("button", name="Show all 30").click()
    assert column(part, 4) == [str(n) for n in range(1, 31)]
    part.get_by_role("searchbox").fill("creme 27")
    assert column(part, 4) == ["27"]


@pytest.mark.parametrize("ending", ["parquet", "csv", "xlsx"])
def test_names_stay_text_and_rejected_rows_are_shown(show, ending):
    labels = dict.fromkeys(["name", "store", "category", "supplier"], NASTY)
    good = PLAIN | labels | {"current_order_quantity": 5, "daily_demand": "40"}
    freshlot.plan_to_file(frame(good, good | {"daily_demand": "<b>"}), f"p.{ending}")
    assert cli("report", f"p.{ending}", "-o", "r.html", "--title", NASTY).exit_code == 0
    page = show()
    assert page.title() == NASTY and page.locator("img").count() == 0
    assert column(section(page, "By supplier"), 1) == [NASTY]
    assert tiles(page)[0] == approx(40 * 30 / 5 + 0.01 * 5 / 2 - 24**0.5, abs=0.006)
    page.get_by_text("Rejected rows: 1").click()
    assert column(section(page, "Needs attention"), 3)[0].startswith("daily_demand holds <b>:")


def test_an_explanation_is_a_page_too(show):
    freshlot.explain(frame(PLAIN | {"name": NASTY}), "a", output="r.html")
    page = show(width=360)
    assert page.locator("h1").inner_text() == NASTY and page.locator("svg").count() == 3


def test_a_case_that_outlasts_the_shelf_life_is_told_from_the_plan_alone():
    catalogue = sample(20_000).filter(
        pl.col("model").is_in(["classic", "obsolescence", "willingness"])
        | pl.col("spoilage_curve").is_null() & pl.col("decay_rate").is_null()
    )
    rows = freshlot.plan(catalogue).rows.with_columns(shelf_life_days=pl.lit(None, pl.Float64))
    sellable = catalogue["daily_demand"] * catalogue["shelf_life_days"]
    truth = (rows["limited_by"] == "min_order").fill_null(False) & (
        rows["order_quantity"] > sellable * (1 + 1e-9)
    )
    found = rows.select(plans.QUESTIONS.listings["outlasts"].test).to_series()
    assert truth.sum() > 100 and found.to_list() == truth.to_list()


@pytest.mark.parametrize("keep", [[], ["unit_cost"]])
def test_a_nights_orders(show, keep):
    result = freshlot.reorder(sample(400), stock="s.parquet", date="2027-03-01", keep=keep)
    page, summary = show(result, 360), result.summary
    drops = result.rows.filter(pl.col("order_quantity") > 0)["store", "supplier", "delivery_date"]
    assert tiles(page)[0] == approx(summary.value, abs=0.51)
    assert tiles(page)[2] == drops.n_unique()


def test_a_night_opens_with_what_needs_a_person(show):
    item = {"daily_demand": 10, "unit_cost": 1.0, "price": 2.0, "shelf_life_days": 5, "store": 1}
    changes = {"cheap": {}, "dear": {"unit_cost": 9.0, "price": 20.0}, "loss": {"price": 0.5}}
    items = frame(
        *(item | {"sku": n} | own for n, own in changes.items()), item | {"sku": "x", "store": 2}
    )
    stock = frame(*({"store": 1, "sku": n, "quantity": 0, "status": "Z4"} for n in changes))
    stock = stock.with_columns(quantity=1, status=pl.Series(["Z4", "Z4", "ok"]))
    page = show(freshlot.reorder(items, stock=stock, date="2027-03-01"))
    titles = ["Held-back stores", "Doubts about the inputs", "Needs attention", "Deliveries"]
    assert page.locator("h2").all_inner_texts()[:4] == titles
    assert page.locator(".lead").inner_text().startswith("First look at 1 held-back store")
    assert column(section(page, "Held-back stores"), 1) == ["2"]
    attention = section(page, "Needs attention")
    assert [text.split()[0] for text in column(attention, 1)] == ["dear", "cheap", "loss"]
    assert "still stocked" in column(attention, 4)[2]


def test_purchase_orders_print_a_page_each_without_the_buyers_notes(show):
    line = dict.fromkeys(["name", "supplier", "sku", "review", NASTY], NASTY)
    line |= {
        "order_quantity": 12,
        "case_pack": 6,
        "unit_cost": 0.125,
        "delivery_date": "2027-03-02",
    }
    night = frame(*(line | {"store": store} for store in range(3)))
    terms = frame({"supplier": NASTY, "delivery_charge": 5})
    freshlot.purchase_orders_to_file(night, "r.html", suppliers=terms, buyer=NASTY, currency="£")
    page = show(width=360)
    assert page.locator("img").count() == 0 and "3 lines to review" in page.inner_text("aside")
    first = page.locator("article").first
    assert first.locator("dd").all_inner_texts() == [NASTY, "0", "Tuesday 2 March 2027", NASTY]
    assert first.locator("td.r").all_inner_texts()[:4] == ["2", "12", "£0.125", "£1.50"]
    assert first.locator(".totals td").all_inner_texts()[-2:] == ["Total", "£6.50"]
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 3
    page.emulate_media(media="print")
    assert not page.locator("aside").is_visible()


def test_a_simulation(show):
    result = freshlot.simulate(sample(20), days=28)
    costs = {policy: own["daily_cost"] for policy, own in result.summary.policies.items()}
    savings = [costs[rival] - costs["freshlot"] for rival in ("classic", "min-max")]
    assert tiles(show(result, 360))[:2] == approx(savings, abs=0.006)
    with pytest.raises(freshlot.FreshlotError, match="a row of each policy"):
        freshlot.report(result.rows[1:], "r.html")


@pytest.mark.parametrize("rows", [0, 1])
def test_a_plan_with_nothing_in_it(show, rows):
    page = show(freshlot.plan(frame(PLAIN | {"daily_demand": 0}).head(rows)))
    assert tiles(page) == [0, 0, 0, 0]


def test_other_files_are_refused():
    frame(PLAIN).write_csv("c.csv")
    cli("sweep", "c.csv", "--vary", "order_cost=1,2", "-o", "s.csv")
    assert (
        "not what plan, reorder, scorecard or simulate"
        in cli("report", "c.csv", "-o", "r.html").stderr
    )
    assert "is a sweep" in cli("report", "s.csv", "-o", "r.html").stderr
    assert "end it in .html" in cli("report", "s.csv", "-o", "r.pdf").stderr
    assert not Path("r.html").exists()


def test_without_the_extra_only_the_pages_are_missing(monkeypatch):
    frame(PLAIN).write_csv("c.csv")
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n, *a: n != "jinja2" and find(n, *a))
    assert cli("explain", "c.csv", "a").exit_code == 0
    for command in (["report", "c.csv"], ["explain", "c.csv", "a"]):
        assert "pip install '.[report]'" in cli(*command, "-o", "r.html").stderr


@pytest.mark.parametrize("width", [1280, 360])
def test_a_scorecard_opens_with_the_money_and_names_causes(show, width):
    shop = Shop(Ways(), 56, stores=5, products=10)
    for _ in range(56):
        shop.top_up(2)
        shop.trade()
    records = shop.all_records()
    records["source"] = records["source"].with_columns(
        name=pl.lit(NASTY), price=pl.col("price") * 1e4
    )
    result = freshlot.scorecard(date=shop.date, since=shop.date - datetime.timedelta(21), **records)
    page, totals = show(result, width), result.summary.totals
    titles = page.locator("h2").all_text_contents()
    assert titles[:4] == [
        *("The money, week by week", "Before and after the change"),
        *("Most often empty", "Most wasted"),
    ]
    kept = totals["margin"] - totals["waste_cost"] - totals["unrecorded_cost"]
    tiles = page.locator(".tiles b")
    assert number(tiles.first.text_content()) == approx(kept, abs=0.5)
    assert tiles.evaluate_all("all => all.every(b => b.scrollWidth <= b.clientWidth)")
    weeks = page.locator(".totalled tbody tr td:nth-child(2)").all_text_contents()
    assert sum(map(number, weeks[:-1])) == approx(totals["revenue"], abs=len(weeks))
    text = page.locator("main").text_content()
    assert result.summary.comparison["verdict"] in text and NASTY in text
    assert "Too little was ordered" in text and "The price, discount or revenue" in text


@pytest.mark.parametrize(
    "costs", [{}, {"price": 2}, {"unit_cost": 1}, {"price": 2, "unit_cost": 1}]
)
def test_a_scorecard_of_few_records_says_what_it_lacks(show, costs):
    records = {"sales": history([5] * 20), "waste": history([1] * 9), "since": day(-14)}
    page = show(freshlot.scorecard(frame({"sku": "A"} | costs), date=MONDAY, **records))
    assert page.locator("h2").last.text_content() == "What these records cannot tell"
    assert ("To see the margin" in page.locator(".lead").text_content()) == (len(costs) < 2)


def test_two_scorecards_in_one_table_are_refused():
    items, sales = frame({"sku": "A"}), history([5] * 20)
    rows = pl.concat(freshlot.scorecard(items, sales=sales, date=day(n)).rows for n in (0, -7))
    with pytest.raises(freshlot.FreshlotError, match="of one scorecard"):
        freshlot.report(rows, "r.html")

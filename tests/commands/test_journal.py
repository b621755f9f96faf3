"""A night is one transaction, and later nights count just what it ordered."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

import freshlot
import shops
from chains import events
from helpers import cli
from shops import MONDAY, TUESDAY, WEDNESDAY, configure, counted, night, record, snapshot

RECORD = Path(f"purchase-orders/{MONDAY}.csv")


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("shop")):
        shops.set_up()
    return folder


@pytest.fixture(scope="module")
def monday(prepared, tmp_path_factory):
    with contextlib.chdir(folder := shutil.copytree(prepared, tmp_path_factory.mktemp("m") / "m")):
        night()
    return folder


@pytest.fixture(autouse=True)
def shop(prepared, in_empty_folder):
    shutil.copytree(prepared, ".", dirs_exist_ok=True)


@pytest.fixture
def mondays_files(shop, monday):
    shutil.copytree(monday, ".", dirs_exist_ok=True)


after_monday = pytest.mark.usefixtures("mondays_files")


def with_report(output="reports/{date}.html"):
    configure(lambda text: f'{text}[report]\nresults = "orders/{{date}}.xlsx"\noutput = "{output}"')


def recount(date=MONDAY):
    """The Harbour has much more milk than was thought."""
    with Path(f"counts/{date}.csv").open("a") as count:
        count.write("Harbour,1001,60,2027-03-08\n")


def refused(date, *more):
    before = snapshot()
    done = night(date, *more, exit_code=1)
    assert snapshot() == before
    return " ".join(done.stderr.split())


def test_an_entry_holds_the_nights_facts():
    summary = freshlot.night(date=MONDAY)
    assert (summary.exit_code, summary.purchase_orders.lines, summary.replaced) == (0, 16, None)
    items, ordered = (
        pl.read_parquet(f"journal/{MONDAY}/{n}.parquet") for n in ("items", "ordered")
    )
    assert ordered.rows() == record().rows()
    orders = pl.read_excel(shops.ORDERS)
    assert items["suggested_quantity"].to_list() == orders["order_quantity"].to_list()
    keys = {"Store": "store", "Item code": "sku"}
    stock = pl.read_csv(f"counts/{MONDAY}.csv").rename(keys).cast({"sku": pl.String})
    assert sorted(items["store", "sku", "book_stock"].rows()) == sorted(stock[:, :3].rows())
    forecast = freshlot.forecast(config="freshlot.toml", date=MONDAY, days=7).rows
    milk = {"store": "Harbour", "sku": "1001"}
    expected = forecast.cast({"sku": pl.String}).filter(**milk)["quantity"].to_list()
    assert items.filter(**milk)["forecast"][0].to_list() == pytest.approx(expected, rel=0.01)
    assert expected[3] == 0  # the Harbour is shut on Thursday
    for name in ("items", "ordered"):
        footer = pl.read_parquet_metadata(f"journal/{MONDAY}/{name}.parquet")
        assert json.loads(footer["freshlot.journal"])["format_version"] == 1


@after_monday
def test_a_night_is_a_function_of_its_files_wherever_they_are_moved():
    shutil.copytree(".", "moved [1]", ignore=shutil.ignore_patterns("moved*"))
    shutil.rmtree("journal")
    night(TUESDAY)
    assert counted(TUESDAY) == record()["order_quantity"].sum()
    expected = record(TUESDAY)
    night(TUESDAY, "--config", "moved [1]/freshlot.toml")
    with contextlib.chdir("moved [1]"):
        assert record(TUESDAY).equals(expected)
        RECORD.unlink()
        assert "is missing" in refused(WEDNESDAY)


@after_monday
def test_init_passes_over_the_journal():
    night()
    found = freshlot.init(force=True, date=TUESDAY)
    assert found.questions == [] and not [text for text in found.unused if "journal" in text]


class TestARerun:
    @after_monday
    def test_keeps_what_it_replaced_and_lists_what_differs(self):
        first, kept = record(), Path(f"journal/{MONDAY}/replaced-1")
        before = {path: path.read_bytes() for path in (RECORD, Path(shops.ORDERS))}
        recount()
        printed = night().stdout
        assert {path: (kept / path).read_bytes() for path in before} == before
        both = first.join(record(), ["store", "sku"], "full", coalesce=True).fill_null(0)
        expected = both.filter(pl.col("order_quantity") != pl.col("order_quantity_right"))
        listed = pl.read_csv(kept / "differences.csv").cast({"sku": pl.String})
        assert expected.height and sorted(
            listed["store", "sku", "order_quantity_before", "order_quantity"].rows()
        ) == sorted(expected["store", "sku", "order_quantity", "order_quantity_right"].rows())
        assert "Whole milk 2 l" in printed.partition("from the run before")[2]
        again = freshlot.night(date=MONDAY)
        assert (again.differences, again.replaced) == ([], f"journal/{MONDAY}/replaced-2/")

    @pytest.mark.parametrize("has_journal", [True, False])
    @after_monday
    def test_of_a_night_that_a_later_one_built_on_takes_force(self, has_journal):
        night(TUESDAY), recount()
        if not has_journal:
            shutil.rmtree("journal")
        assert f"The night of {TUESDAY} has been run" in refused(MONDAY)
        with pytest.raises(freshlot.FreshlotError, match="force=True"):
            freshlot.night(date=MONDAY)
        forced = freshlot.night(date=MONDAY, force=True, strict=True)
        assert forced.differing and any(str(TUESDAY) in note for note in forced.notes)

    def test_so_does_a_night_that_was_skipped(self):
        night(TUESDAY)
        assert "has been run" in refused(MONDAY)

    @after_monday
    def test_and_so_do_its_steps_if_they_would_change_it(self):
        night(TUESDAY)
        assert "has been run" in cli("reorder", "--date", MONDAY).stderr
        assert cli("purchase-orders", "--date", MONDAY).exit_code == 0
        shops.edit(order_cases=8)
        before = snapshot()
        assert cli("purchase-orders", "--date", MONDAY).exit_code == 1 and snapshot() == before
        assert cli("purchase-orders", "--date", MONDAY, "--force").exit_code == 0

    @after_monday
    def test_into_another_record_would_order_twice(self):
        configure(lambda text: text.replace('record = "purchase-orders/', 'record = "other/'))
        assert "would order it again" in refused(MONDAY)

    @after_monday
    def test_is_no_top_up(self):
        done = cli("reorder", "--date", MONDAY, "--open-orders", RECORD)
        assert done.exit_code == 1 and "does not enter a top-up" in done.stderr

    def test_with_one_more_output_is_no_trial(self):
        configure(lambda text: text.replace("record =", "# ").replace("{date}.html", "{date}.csv"))
        assert cli("reorder", "--date", MONDAY).exit_code == 0
        assert cli("purchase-orders", "--date", MONDAY, "-o", RECORD, "-o", "p.xlsx").exit_code == 0
        assert pl.read_parquet(f"journal/{MONDAY}/ordered.parquet").height == record().height

    @after_monday
    def test_a_trial_leaves_the_journal_alone(self):
        night(TUESDAY)
        before = snapshot()
        assert cli("reorder", "--date", MONDAY, "-o", "trial.csv").exit_code == 0
        assert (
            cli("report", "trial.csv", "--config", "freshlot.toml", "-o", "t.html").exit_code == 0
        )
        freshlot.reorder_to_file(config="freshlot.toml", date=WEDNESDAY, output="trial.csv")
        assert snapshot().keys() - before.keys() == {Path("trial.csv"), Path("t.html")}
        assert before.items() <= snapshot().items()


CUTS = {
    "missing": RECORD.unlink,
    "empty": lambda: RECORD.write_bytes(b""),
    "its heading": lambda: RECORD.write_text(RECORD.read_text().partition("\n")[0] + "\n"),
    "half": lambda: RECORD.write_bytes(RECORD.read_bytes()[:800]),
    "in the last quantity": lambda: RECORD.write_text(RECORD.read_text().rpartition("6,1.9")[0]),
    "one line": lambda: record().filter(pl.col("sku") != "1003").write_csv(RECORD),
    "its folder": lambda: shutil.rmtree("purchase-orders"),
}


class TestARecord:
    @pytest.mark.parametrize("cut", CUTS)
    @after_monday
    def test_that_is_cut_stops_the_night_until_it_is_written_again(self, cut):
        whole = RECORD.read_bytes()
        CUTS[cut]()
        said = refused(TUESDAY)
        assert str(RECORD) in said and "--force" in said and "would be ordered again" in said
        assert cli("check", "--date", TUESDAY).exit_code == 1
        night(TUESDAY, "--force", "--strict")
        assert RECORD.read_bytes() == whole and counted(TUESDAY) == record()["order_quantity"].sum()

    @after_monday
    def test_that_was_never_sent_can_be_given_up(self):
        RECORD.unlink()
        Path(refused(TUESDAY).rpartition("remove ")[2].rstrip(".")).unlink()
        night(TUESDAY)
        assert counted(TUESDAY) == 0

    @after_monday
    def test_may_go_once_its_deliveries_have_come(self):
        RECORD.unlink()
        night("2027-03-04")

    @after_monday
    def test_may_be_saved_by_a_spreadsheet(self):
        record().reverse().write_csv(RECORD, include_bom=True, line_terminator="\r\n")
        night(TUESDAY, "--strict")
        RECORD.write_text(re.sub("2027-03-(..)", r"\1/03/2027", RECORD.read_text()))
        assert "has the day or the month first" in refused(TUESDAY)
        configure(lambda text: f'date-order = "day-first"\n{text}')
        night(TUESDAY, "--strict")

    @after_monday
    def test_with_a_changed_quantity_is_believed_and_kept_from_a_rerun(self):
        units = record()["order_quantity"].sum()
        RECORD.write_text(RECORD.read_text().replace(",7,42,", ",5,30,"))
        assert "(42 → 30)" in refused(MONDAY)
        assert "(42 → 30)" in night(TUESDAY).stderr and counted(TUESDAY) == units - 12

    def test_is_the_journals_if_no_open_orders_are_given(self):
        configure(lambda text: text.replace("open-orders =", "# open-orders ="))
        night(), night(TUESDAY, "--strict"), night(WEDNESDAY, "--strict")
        sent = pl.concat([record(), record(TUESDAY)]).filter(pl.col("delivery_date") >= WEDNESDAY)
        assert counted(WEDNESDAY) == sent["order_quantity"].sum()

    @pytest.mark.parametrize("line", ["19,114,1.1,125.4", "2,16,1.9,30.4"], ids=["first", "last"])
    @after_monday
    def test_in_which_a_line_is_cancelled_is_believed(self, line):
        RECORD.write_text(RECORD.read_text().replace(f",{line},", ",0,0,1,0,"))
        assert cli("purchase-orders", "--date", MONDAY).exit_code == 1
        assert "→ 0)" in night(TUESDAY).stderr
        assert counted(TUESDAY) == record()["order_quantity"].sum()

    @after_monday
    def test_with_no_last_line_end_is_whole(self):
        RECORD.write_text(RECORD.read_text().replace(",7,42,", ",5,30,").rstrip())
        assert "(42 → 30)" in night(TUESDAY).stderr

    @after_monday
    def test_that_was_written_again_with_no_journal_is_believed(self):
        shops.edit(order_cases=0)
        assert cli("purchase-orders", shops.ORDERS, "-o", RECORD).exit_code == 0
        assert "(42 → 0)" in night(TUESDAY).stderr
        assert counted(TUESDAY) == record()["order_quantity"].sum()

    @after_monday
    def test_that_is_written_again_by_a_night_that_fails_is_told_of(self):
        RECORD.unlink(), Path(f"counts/{TUESDAY}.csv").unlink()
        assert "written again from the journal" in night(TUESDAY, "--force", exit_code=1).stderr

    @after_monday
    def test_under_a_name_that_the_config_no_longer_has_still_counts(self):
        configure(lambda text: re.sub(r"(purchase-orders/\{\w+\})\.csv", r"\1.parquet", text))
        assert "no file of 2027-03-01" in night(TUESDAY).stderr
        assert counted(TUESDAY) == record()["order_quantity"].sum()

    @pytest.mark.parametrize("pattern", ["{earlier}/", "{earlier}/*.csv"])
    def test_may_be_a_folder_for_each_night(self, pattern):
        configure(lambda text: text.replace("{earlier}.csv", pattern).replace("record =", "# "))
        configure(lambda text: text.replace("{date}.html", "{date}/"))
        night(), night(TUESDAY, "--strict")
        files = sorted(Path(f"purchase-orders/{MONDAY}").iterdir())
        assert counted(TUESDAY) == pl.read_csv(files)["order_quantity"].sum()
        files[0].unlink()
        assert "would be ordered again" in refused(TUESDAY)

    @pytest.mark.parametrize("name", ["{date}", "tonight"])
    def test_that_is_the_orders_themselves_has_a_buyers_changes(self, name):
        configure(lambda text: text.partition("[purchase-orders]")[0].replace("open-orders =", "#"))
        configure(lambda text: text.replace("{date}.xlsx", f"{name}.xlsx"))
        night()
        shops.edit(path=f"orders/{name.format(date=MONDAY)}.xlsx", order_quantity=0)
        suggested = pl.read_parquet(f"journal/{MONDAY}/items.parquet")["suggested_quantity"].sum()
        assert "(42 → 0)" in night(TUESDAY).stderr and counted(TUESDAY) == suggested - 42
        night(WEDNESDAY, "--strict")

    def test_that_the_erp_takes_away_is_not_missed(self):
        Path("erp.csv").write_text("store,sku,order_quantity,delivery_date\n")
        configure(lambda text: text.replace("purchase-orders/{earlier}.csv", "erp.csv"))
        night()
        RECORD.unlink()
        night(TUESDAY)


@after_monday
def test_a_damaged_or_later_entry_is_named():
    path = Path(f"journal/{MONDAY}/ordered.parquet")
    rows = pl.read_parquet(path)
    path.write_bytes(path.read_bytes()[:99])
    assert f"{path} as Parquet: it is damaged" in (said := refused(TUESDAY)) and "remove it" in said
    rows.write_parquet(path, metadata={"freshlot.journal": '{"format_version": 2}'})
    assert "a later freshlot" in refused(TUESDAY)


class TestAFailure:
    @pytest.mark.parametrize("name", [f"reports/{MONDAY}.html", f"purchase-orders/{MONDAY}.xlsx"])
    def test_of_a_page_or_a_workbook_does_not_stop_the_orders(self, name):
        with_report()
        Path(name, "mine").mkdir(parents=True)
        done = night(MONDAY, "--json", "--strict", exit_code=3)
        assert json.loads(done.stdout)["unwritten"] == [name] and name in done.stderr
        assert Path(name, "mine").exists() and Path(f"purchase-orders/{MONDAY}.html").exists()
        night(TUESDAY, "--strict")
        assert counted(TUESDAY) == record()["order_quantity"].sum() > 0

    @after_monday
    def test_leaves_no_page_of_the_run_before_to_be_sent(self, monkeypatch):
        recount()
        monkeypatch.setattr("freshlot.jobs.purchase_orders.pages.rendered", None)
        page = f"purchase-orders/{MONDAY}.html"
        assert freshlot.night(date=MONDAY).unwritten == [page] and not Path(page).exists()

    def test_of_the_only_form_of_the_orders_orders_nothing(self):
        configure(lambda text: text.replace("record =", "# record ="))
        Path(f"purchase-orders/{MONDAY}.html").mkdir()
        refused(MONDAY)

    def test_of_a_table_to_send_orders_nothing(self):
        configure(lambda text: text.replace("purchase-orders/{date}.html", "items.csv/erp.csv"))
        refused(MONDAY)
        configure(lambda text: text.replace("items.csv/erp.csv", "erp.csv"))
        night(TUESDAY)
        assert counted(TUESDAY) == 0

    def test_shows_the_rows_that_it_points_to_and_orders_nothing(self):
        configure(lambda text: text.replace("# order_cost = 0", "min_display_quantity = 1e13"))
        assert "Every row" in night(exit_code=1).stderr
        assert [path.name for path in Path("orders").iterdir()] == [f"{MONDAY}.rejected.xlsx"]
        assert not RECORD.exists() and not list(Path("journal").iterdir())

    def test_in_the_configs_last_section_is_found_first(self):
        configure(lambda text: f"{text}[report]\noutput = 'r.html'")
        assert "needs results under [report]" in night(exit_code=2).stderr


@pytest.mark.slow
def test_sigterm_cancels_a_night_until_it_commits():
    """It comes as the last step begins, when the purchase orders are long since written."""
    with_report()
    script = (
        "import signal; from freshlot.jobs.report import api; from freshlot_cli import main;"
        "api.digest = lambda *_: signal.raise_signal(signal.SIGTERM); main.run()"
    )
    before = snapshot()
    arguments = ["night", "--date", str(MONDAY), "--log-format", "json"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, snapshot()) == (1, before)
    assert "publishing" not in [own["event"] for own in events(done.stderr)]


def test_one_night_runs_at_a_time():
    has_started, may_go_on = threading.Event(), threading.Event()

    def wait(*_):
        has_started.set()
        assert may_go_on.wait(120)

    with ThreadPoolExecutor(1) as pool:
        monday = pool.submit(freshlot.night, date=MONDAY, progress=wait)
        try:
            assert has_started.wait(300)
            assert "Another run is writing journal/" in night(TUESDAY, exit_code=1).stderr
        finally:
            may_go_on.set()
        assert monday.result().exit_code == 0
    night(TUESDAY)
    assert counted(TUESDAY) == record()["order_quantity"].sum()


@after_monday
def test_a_change_that_is_saved_during_a_rerun_is_not_lost():
    with pytest.raises(freshlot.FreshlotError, match="was changed during the run"):
        freshlot.night(date=MONDAY, progress=lambda *_: shops.edit(order_cases=8))
    assert "(42 → 48)" in refused(MONDAY)


@pytest.mark.parametrize(
    ("output", "more"),
    [("{}.csv", {}), ("{}.parquet", {"resume": True}), ("{}/", {"partition_by": "store"})],
)
def test_a_chain_that_runs_the_steps_itself(output, more):
    def reorder(date, *earlier, **options):
        return freshlot.reorder_to_file(
            "items.csv",
            f"out/{output.format(date)}",
            stock=f"counts/{date}.csv",
            sales="sales.csv",
            date=date,
            open_orders=tuple(f"out/{output.format(own)}" for own in earlier),
            journal="j",
            **more,
            **options,
        )

    def entry(date, name):
        return pl.read_parquet(f"j/{date}/{name}.parquet")

    first = reorder(MONDAY)
    units = entry(MONDAY, "ordered")["order_quantity"].sum()
    assert entry(MONDAY, "ordered").height == first.lines and entry(MONDAY, "items").height == 45
    recount()
    assert reorder(MONDAY).differing == 1
    assert units > (units := entry(MONDAY, "ordered")["order_quantity"].sum())
    for earlier in ([MONDAY], []):
        assert reorder(TUESDAY, *earlier, strict=True).differing == 0
        assert entry(TUESDAY, "items")["on_order"].sum() == units
    with pytest.raises(freshlot.FreshlotError, match="has been run"):
        reorder(MONDAY)
    file = Path("out", output.format(MONDAY))
    file = min(file.rglob("*.parquet")) if file.is_dir() else file
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(freshlot.FreshlotError, match="would be ordered again"):
        reorder(TUESDAY, MONDAY)
    assert not list(Path().rglob(".*.part"))


def test_the_steps_of_a_config_order_only_when_the_purchase_orders_are_written():
    given = {"config": "freshlot.toml", "date": MONDAY}
    freshlot.reorder_to_file(**given)
    assert [path.name for path in Path(f"journal/{MONDAY}").iterdir()] == ["items.parquet"]
    freshlot.purchase_orders_to_file(**given)
    assert pl.read_parquet(f"journal/{MONDAY}/ordered.parquet").rows() == record().rows()


def test_a_thousand_and_one_suppliers():
    shutil.rmtree("counts")
    for name in ("sales.csv", "suppliers.csv", "calendar.csv"):
        Path(name).unlink()
    items = pl.DataFrame({"sku": range(1001), "supplier": [f"S{n}" for n in range(1001)]})
    figures = {"daily_demand": 9, "unit_cost": 1, "price": 2, "shelf_life_days": 5}
    items.with_columns(**figures).write_csv("items.csv")
    items.select("sku", quantity=0).write_csv("stock.csv")
    found = freshlot.init(force=True, date=MONDAY)
    assert "no workbook" in found.assumptions[-1] and found.questions == []
    configure(lambda text: text.partition("[report]")[0])
    night()
    configure(lambda text: text.replace("{date}.html", "{date}.xlsx"))
    assert "takes 1,000 suppliers" in night(exit_code=3).stderr and record().height == 1001

"""Nights on suppliers' terms whose right orders can be worked out by hand.

Each item sells exactly 100 a day, costs 1, sells for 2, and costs 0.01 to keep for a night.
"""

import json

import polars as pl
import pytest

import freshlot
from helpers import cli
from nights import FIGURES, MONDAY, day, doubted, night, ordered, reviewed, saved

FOUR = "sku,supplier / A,Brook / B,Brook / C,Brook / D,Brook"
CHARGE = "supplier,delivery_charge / Brook,{}"


def stock(*units):
    lines = (f"{sku},{own},{day(8)}" for sku, own in zip("ABCD", units, strict=False))
    return " / ".join(["sku,quantity,expiry_date", *lines])


def due(*lines):
    return " / ".join(
        ["sku,order_quantity,delivery_date", *(f"{s},{n},{day(d)}" for s, n, d in lines)]
    )


def reasons(result):
    return result.rows["reason"].to_list()


@pytest.mark.parametrize("items", [2, 3, 4])
@pytest.mark.parametrize("days", [1, 3, 6])
def test_a_charge_gives_the_square_root_rule_for_all_of_the_items(items, days):
    """With a charge of h·d·T²/2, a cycle of T days is the cheapest."""
    catalogue = " / ".join(FOUR.split(" / ")[: items + 1])
    charge = items * days**2 / 2
    result = night(catalogue, stock(*[100] * items), suppliers=CHARGE.format(charge))
    assert ordered(result) == [100 * days] * items
    assert (result.summary.deliveries, result.summary.charges) == (1, charge)


def test_items_that_would_run_short_before_the_next_delivery_come_along():
    result = night(FOUR, stock(100, 100, 300, 900), suppliers=CHARGE.format(32))
    assert ordered(result) == [400, 400, 200, 0]
    assert "before the next likely delivery" in reasons(result)[2]


def test_a_small_loss_does_not_call_for_a_delivery():
    result = night(FOUR, stock(197, 500, 500, 500), suppliers=CHARGE.format(32))
    assert ordered(result) == [0, 0, 0, 0]
    assert reasons(result)[:2] == [
        "waiting costs less than a delivery",
        "enough stock until the next delivery",
    ]


def test_a_service_level_calls_for_a_delivery_that_cost_would_not():
    catalogue = (
        "sku,supplier,daily_demand,service_level / A,Brook,1,{} / B,Brook,, / C,Brook,, / D,Brook,,"
    )
    given = {"stock": stock(0, 500, 500, 500), "suppliers": CHARGE.format(32)}
    assert ordered(night(catalogue.format(""), **given))[0] == 0
    assert ordered(night(catalogue.format(0.98), **given))[0] > 0


def test_an_open_order_has_paid_the_charge():
    given = {"suppliers": CHARGE.format(32), "open_orders": due(("D", 10, 1))}
    result = night(FOUR, stock(197, 500, 500, 500), **given)
    assert ordered(result) == [303, 0, 0, 0]
    assert (result.summary.deliveries, result.summary.charges) == (1, 0)


def test_a_delivery_that_comes_anyway_ends_the_cover():
    given = {"suppliers": CHARGE.format(50), "open_orders": due(("D", 10, 4))}
    assert ordered(night(FOUR, stock(100, 100, 100, 100), **given))[:3] == [300] * 3


def test_the_plan_follows_closed_days_and_the_forecast():
    given = {"stock": stock(100, 100, 100, 100), "suppliers": CHARGE.format(18)}  # three days
    shut = f"date,end_date,supplier,closed / {day(2)},{day(5)},Brook,true"
    assert ordered(night(FOUR, **given, calendar=shut)) == [500] * 4  # days 1 to 5
    # To hold a peak's stock for two nights would cost more than its own delivery does.
    peak = "sku,date,quantity / " + " / ".join(
        f"{sku},{day(n)},{2000 if n == 3 else 100}" for sku in "ABCD" for n in range(28)
    )
    assert ordered(night(FOUR, **given, forecast=peak)) == [200] * 4


def test_a_minimum_is_reached_with_what_keeps():
    catalogue = "sku,supplier,shelf_life_days / A,Brook,1 / B,Brook,1 / C,Brook,1 / D,Brook,30"
    lots = f"sku,quantity,expiry_date / A,100,{day(0)} / B,100,{day(0)} / C,100,{day(0)} / D,100,"
    result = night(catalogue, lots, suppliers="supplier,min_order_value / Brook,450")
    assert ordered(result) == [100, 100, 100, 150]
    assert reasons(result)[3] == "raised to reach the supplier's minimum"
    assert result.summary.cases_added == 50


def test_one_item_says_that_it_was_raised():
    result = night("sku,supplier / A,Brook", stock(100), suppliers="supplier,min cases / Brook,300")
    assert (ordered(result), result.summary.cases_added) == ([300], 200)
    assert "minimum" in reasons(result)[0]


@pytest.mark.parametrize("items", [1, 2, 4])
def test_a_minimum_that_cannot_pay_leaves_the_shelf_empty_and_says_so(items):
    catalogue = " / ".join(FOUR.split(" / ")[: items + 1])
    terms = "supplier,min_order_value / Brook,100000"
    result = night(catalogue, stock(*[0] * items), suppliers=terms)
    assert ordered(result) == [0] * items
    assert "leave its shelf empty" in reviewed(result)
    assert not result.summary.row_warnings  # no item loses money by itself

    held = night(catalogue, stock(*[0] * items), {"service_level": 0.9}, suppliers=terms)
    assert sum(ordered(held)) == 100_000
    assert held.summary.review["a minimum raised the order far above what it can sell"]


def test_a_delivery_is_raised_to_be_free_only_where_that_is_cheaper():
    terms, lots = "supplier,delivery_charge,free_delivery_value / Brook,8,{}", stock(*[100] * 4)
    near, far = (night(FOUR, lots, suppliers=terms.format(value)) for value in (900, 9000))
    assert (900 <= sum(ordered(near)) <= 1200, near.summary.charges) == (True, 0)
    assert (sum(ordered(far)), far.summary.charges) == (800, 8)


@pytest.mark.parametrize("term", ["min_order_value", "free_delivery_value"])
def test_no_cycle_is_planned_that_would_fall_far_short(term):
    """Lines at 8 call for four days' worth, 1,600. A day's would not reach 1,200."""
    figures = {"order_cost": 8, "weekday_profile": "1|1|6|1|1|1|1"}
    terms = f"supplier,delivery_charge,{term} / Brook,{50 * ('free' in term)},1200"
    result = night(FOUR, stock(*[58] * 4), figures, suppliers=terms)
    assert result.summary.value >= 1200
    assert (result.summary.charges, result.summary.cases_added) == (0, 0)


def test_a_full_van_leaves_what_earns_least_but_serves_a_level_first():
    catalogue = (
        "sku,supplier,price,service_level / A,Brook,2,{} / B,Brook,5, / C,Brook,3, / D,Brook,4,"
    )
    given = {"stock": stock(*[100] * 4), "suppliers": "supplier,max_order_cases / Brook,250"}
    result = night(catalogue.format(""), **given)
    assert ordered(result) == pytest.approx([0, 100, 50, 100], abs=2)
    assert (reasons(result)[0], result.summary.cases_left) == ("cut to the supplier's maximum", 150)
    assert ordered(night(catalogue.format(0.99), **given)) == pytest.approx(
        [100, 100, 0, 50], abs=2
    )
    assert sum(ordered(night(catalogue.format(""), **given, open_orders=due(("B", 100, 1))))) == 150


def test_a_full_van_is_filled_with_dearer_cases_to_reach_the_minimum():
    catalogue = (
        "sku,supplier,unit_cost,price / A,Brook,1,9 / B,Brook,1,9 / C,Brook,1,9 / D,Brook,5,6"
    )
    terms = "supplier,min_order_value,max_order_cases / Brook,{},300"
    *cheap, dear = ordered(night(catalogue, stock(*[100] * 4), suppliers=terms.format(500)))
    assert sum(cheap) + dear == 300 and 50 <= dear <= 55
    result = night(catalogue, stock(*[100] * 4), suppliers=terms.format(1501))
    assert ordered(result) == [0] * 4
    assert reasons(result)[0] == "the supplier's minimum is out of reach"


def test_a_rejected_row_does_not_hold_back_its_delivery():
    catalogue = "sku,supplier,price / A,Brook, / B,Brook,oops / C,Brook, / D,Brook,"
    result = night(catalogue, stock(*[100] * 4), suppliers=CHARGE.format(13.5))
    assert (ordered(result), result.summary.rejected) == ([300] * 3, 1)


def test_an_open_order_under_the_minimum_is_not_made_up_for_its_own_sake():
    given = {"suppliers": "supplier,min_order_value / Brook,800", "open_orders": due(("A", 5, 1))}
    result = night(FOUR, stock(*[900] * 4), **given)
    assert ordered(result) == [0] * 4
    assert "under the supplier's minimum" in result.rows["warnings"][0]
    assert sum(ordered(night(FOUR, stock(*[100] * 4), **given))) >= 795


class TestTheTable:
    STORES = "store,sku,supplier / 1,A,Brook Dairy Ltd. / 02,A,Brook Dairy Ltd."
    STOCK = "store,sku,quantity / 1,A,100 / 02,A,100"

    def test_a_stores_row_comes_first_and_takes_the_rest_from_the_suppliers(self):
        terms = "Vendor,Store,Min cases,Lead time / BROOK DAIRY LTD,,300,1 / brook dairy ltd,2,,0"
        result = night(self.STORES, self.STOCK.replace("02,A,100", "02,A,0"), suppliers=terms)
        assert ordered(result) == [300, 300]
        assert result.rows["delivery_date"].to_list() == [day(1), day(0)]
        assert not result.summary.doubts

    def test_a_0_lifts_a_limit_for_one_store(self):
        terms = "supplier,store,max cases / Brook Dairy Ltd,,40 / Brook Dairy Ltd,1,0"
        assert ordered(night(self.STORES, self.STOCK, suppliers=terms)) == [100, 40]

    def test_a_free_delivery_value_of_0_does_not_waive_the_charge(self):
        terms = "supplier,delivery_charge,free_delivery_value / Brook,32,0"
        result = night(FOUR, stock(*[100] * 4), suppliers=terms)
        assert (ordered(result), result.summary.charges) == ([400] * 4, 32)

    def test_an_items_own_lead_time_comes_before_either_of_the_suppliers(self):
        catalogue = "sku,supplier,lead_time_days / A,Brook,1 / B,Brook,"
        result = night(
            catalogue, stock(0, 0), suppliers="supplier,lead_time_working_days / Brook,5"
        )
        assert result.rows["delivery_date"].to_list() == [day(1), day(7)]

    @pytest.mark.parametrize(
        ("terms", "says"),
        [
            ("supplier,delivery_charge / Brook,ask / Hill,5", "row 1: delivery_charge holds ask"),
            (
                "supplier,delivery_charge / Brook,5 / Hill,5 / brook,6",
                "a different delivery_charge",
            ),
            ("supplier,min cases,max cases / Brook,5,4 / Hill,,", "below min_order_cases"),
            ("supplier,delivery_days / Brook,Funday / Hill,daily", "write weekdays"),
        ],
    )
    def test_bad_terms_reject_that_suppliers_items_alone(self, terms, says):
        result = night("sku,supplier / A,Brook / B,Hill", stock(100, 100), suppliers=terms)
        assert result.rows["sku"].to_list() == ["B"]
        assert says in result.rejected["reason"].item()

    @pytest.mark.parametrize(
        ("terms", "rules"),
        [
            ("supplier,delivery_charge / Brook Ltd,5", ["unused-terms"]),
            ("supplier,delivery_charge / Brook,5 / Gone,5", []),
            ("supplier,Min order / Brook,5", ["minimum-in-money"]),
            ("supplier,delivery_charge / Brook,", ["empty-terms"]),
            ("supplier,Min order (€) / Brook,5", []),
            ("supplier,Min order / Brook,£5", []),
            ("supplier,Min order (cases) / Brook,5", []),
            ("supplier,delivery_charge,MOQ / Brook,5,20", ["unread-column"]),
        ],
    )
    def test_doubts(self, terms, rules):
        assert doubted(night(FOUR, stock(*[100] * 4), suppliers=terms)) == rules

    def test_an_item_with_no_cost_counts_for_nothing_towards_a_minimum(self):
        catalogue = "sku,supplier,unit_cost / A,Brook, / B,Brook,1"
        terms = "supplier,min_order_value / Brook,300"
        result = night(catalogue, stock(100, 100), {"unit_cost": None}, suppliers=terms)
        assert ordered(result)[1] >= 300
        assert doubted(result) == ["no-value"] and "no unit_cost" in reviewed(result)

    @pytest.mark.parametrize(
        ("catalogue", "terms", "says"),
        [
            ("sku / A", CHARGE.format(1), "needs each item's supplier"),
            (FOUR, "supplier,phone / Brook,1", "delivery_charge"),
            (FOUR, "supplier,delivery_charge / ,1", "row 1: supplier is empty"),
            (FOUR, "supplier,store,delivery_charge / Brook,1,1 / Brook,2,1", "several stores"),
        ],
    )
    def test_refusals(self, catalogue, terms, says):
        with pytest.raises(freshlot.FreshlotError, match=says):
            night(catalogue, stock(0, 0, 0, 0), suppliers=terms)

    @pytest.mark.parametrize("header", ["Delivery charge", "min_order_value"])
    def test_given_to_join_it_points_to_suppliers(self, header):
        result = night(
            FOUR,
            stock(*[100] * 4),
            {"order_cost": None} if " " in header else {},
            join=f"supplier,{header} / Brook,5",
        )
        assert any("`suppliers`" in warning for warning in result.summary.warnings)


def test_explain_check_and_the_summary_tell_of_the_same_delivery():
    result = night(FOUR, stock(100, 100, 300, 900), suppliers=CHARGE.format(32))
    files = ["--stock", "stock.csv", "--suppliers", "suppliers.csv", "--date", MONDAY]
    files += [word for name, value in FIGURES.items() for word in ("--set", f"{name}={value}")]
    tonight = json.loads(cli("explain", "catalogue.csv", "C", *files, "--json").stdout)["tonight"]
    assert (tonight["order_quantity"], tonight["next_delivery_date"]) == (200, str(day(5)))
    assert tonight["delivery"]["value"] == result.summary.value == 1000
    said = " ".join(cli("explain", "catalogue.csv", "C", *files).stdout.split())
    assert "Brook charges 32 for a delivery" in said and "best about 4 days apart" in said
    assert (
        "1 delivery on suppliers' terms, charged 32.00"
        in cli("check", "catalogue.csv", *files).stdout
    )
    assert (
        "1,000.00           1    32.00"
        in cli("reorder", "catalogue.csv", *files, "-o", "o.csv").stdout
    )


def test_terms_can_be_checked_with_no_stock():
    terms = saved("terms.csv", CHARGE.format(32))
    report = freshlot.check(saved("items.csv", FOUR), suppliers=terms, set=FIGURES, date=MONDAY)
    assert (report.planned, report.deliveries["charges"]) == (4, 32)


def test_few_items_with_different_order_days_keep_to_the_minimum():
    catalogue = 'sku,supplier,order_days / A,Brook,"Mon,Thu" / B,Brook,"Mon,Wed"'
    result = night(catalogue, stock(100, 100), suppliers="supplier,min_order_value / Brook,900")
    assert sum(ordered(result)) >= 900


@pytest.mark.slow
class TestSimulated:
    def test_certain_demand_costs_what_the_square_root_rule_says(self):
        items, terms = saved("items.csv", FOUR), saved("terms.csv", CHARGE.format(32))
        result = freshlot.simulate(items, suppliers=terms, set=FIGURES, days=84, runs=1)
        ours = result.summary.policies["freshlot"]
        # Every fourth day, and 300, 200, 100 and 0 units of each are held overnight.
        assert (ours["daily_order_cost"], ours["daily_holding_cost"]) == pytest.approx((8, 6))

    @pytest.mark.parametrize("replays", [False, True])
    def test_every_policy_pays_the_charges_and_keeps_to_the_limits(self, replays):
        files = {name: f"{name}.parquet" for name in ("suppliers", "sales", "calendar")}
        cli(
            "sample",
            "-o",
            "items.parquet",
            "--rows",
            200,
            *(f"--{n}={p}" for n, p in files.items()),
        )
        items, terms = pl.read_parquet("items.parquet"), pl.read_parquet("suppliers.parquet")
        given = {
            "days": 35,
            "calendar": files["calendar"],
            "sales": files["sales"] if replays else None,
        }
        given["runs"] = 1
        # With one lead time, a delivery is charged by its whole value.
        items = items.with_columns(order_cost=0.0, lead_time_days=1)
        days = freshlot.simulate(items, suppliers=terms, daily=True, **given).rows
        alone = freshlot.simulate(items, daily=True, **given).rows
        assert days["demand"].equals(alone["demand"])

        units = pl.col("received")
        drops = (
            days.join(items["store", "sku", "unit_cost", "case_pack"], ["store", "sku"])
            .group_by("policy", "store", "supplier", "date")
            .agg(
                value=(units * pl.col("unit_cost")).sum(), cases=(units / pl.col("case_pack")).sum()
            )
            .filter(pl.col("cases") > 0)
            .join(terms, "supplier")
        )
        assert drops.filter(pl.col("value") < pl.col("min_order_value") - 1e-6).is_empty()
        assert drops.filter(pl.col("cases") > pl.col("max_order_cases")).is_empty()
        paid = drops.filter((pl.col("value") < pl.col("free_delivery_value")).fill_null(True))
        totals = freshlot.simulate(items, suppliers=terms, **given).summary.policies
        for policy, figures in totals.items():
            charges = paid.filter(policy=policy)["delivery_charge"].sum()
            assert figures["daily_order_cost"] * 35 == pytest.approx(charges)

    def test_lot_sizes_take_no_terms(self):
        with pytest.raises(freshlot.FreshlotError, match="leave `suppliers` out"):
            freshlot.simulate("items.csv", suppliers="terms.csv", lot_sizes=True)

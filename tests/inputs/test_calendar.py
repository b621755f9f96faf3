"""Closed days, working days, factors and prices, on nights that can be worked out by hand."""

import datetime

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
from chains import Stop, assert_as_in_memory, assert_holds, dated_chain, stop_after
from freshlot import FreshlotError
from freshlot.inputs.calendar.words import NO, YES, names_in
from helpers import cli
from nights import FIGURES, MONDAY, day, doubted, history, night, ordered, reviewed

DAIRY = "sku,store,supplier,category / A,7,Brook Dairy,Chilled"
TODAYS = "sku,quantity,expiry_date / A,100,2027-03-01"  # so tomorrow's 100 are ordered
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def dated(calendar, catalogue=DAIRY, stock=TODAYS, **given):
    return night(catalogue, stock, calendar=calendar, **given)


def due(result):
    return result.rows["delivery_date"][0]


@pytest.mark.parametrize(
    ("calendar", "quantity", "arrival"),
    [
        (f"date,closed / {day(1)},yes", 0, 2),
        (f"date,closed / {day(1)},Closed", 0, 2),
        (f"date,closed / {day(1)},no", 100, 1),
        (f"date,store,closed / {day(1)},007,x", 0, 2),
        (f"date,category,closed / {day(1)},CHILLED,1", 0, 2),
        (f"date,store,closed / {day(1)},,yes / {day(1)},7,no", 100, 1),
        (f"date,end_date,closed / {day(1)},,no / {day(-9)},{day(9)},yes", 100, 1),
        # Tuesday's order comes on the first day after the break.
        (f"From,To,Vendor,Closed / {day(2)},{day(4)},brook dairy,TRUE", 400, 1),
        (f"date,supplier,closed / {day(2)},Brook Dairy,yes", 200, 1),
        (f"date,supplier,closed / {day(0)},Brook Dairy,yes", 0, 2),
        (f"date,factor / {day(1)},1.5", 150, 1),
        (f"date,sku,factor / {day(1)},,2 / {day(1)},A,0.5", 50, 1),
        (f"date,event,promotion,factor / {day(1)},Fair,,2 / {day(1)},,leaflet,1.5", 300, 1),
        (f"date,factor / {day(-1)},3", 100, 1),
    ],
)
def test_a_calendar_moves_the_order(calendar, quantity, arrival):
    found = dated(calendar)
    assert (ordered(found), due(found), doubted(found)) == ([quantity], day(arrival), [])


def test_stock_ages_while_the_store_is_shut_and_orders_are_still_placed():
    calendar = f"date,end_date,closed / {day(0)},{day(1)},yes"
    lasting, expiring = (
        dated(
            calendar,
            stock=f"sku,quantity,expiry_date / A,60,{day(n)}",
            figures={"lead_time_days": 2},
        )
        for n in (2, 1)
    )
    assert (ordered(lasting), ordered(expiring)) == ([40], [100])


def test_a_closure_with_no_end_in_sight_gives_no_date():
    found = dated(f"date,end_date,closed / {day(1)},9999-12-31,yes")
    assert (ordered(found), due(found)) == ([0], None)
    assert "closed" in found.rows["reason"][0]


@pytest.mark.parametrize(("was_due", "shut_from"), [(1, 1), (-5, -5)])
def test_an_order_due_on_a_closed_day_comes_with_the_next_delivery(was_due, shut_from):
    found = dated(
        f"date,end_date,closed / {day(shut_from)},{day(1)},yes",
        open_orders=f"sku,order_quantity,delivery_date / A,70,{day(was_due)}",
        figures={"lead_time_days": 2, "shelf_life_days": 1},
    )
    assert ordered(found) == [30] and "closed day" in found.rows["warnings"][0]


@pytest.mark.parametrize(
    ("terms", "tonight", "arrival"),
    [
        ({}, 3, 7),
        ({"order_days": "Mon-Sat"}, 3, 5),
        ({"delivery_days": "Tue"}, 4, 8),
        ({"calendar": f"date,supplier,closed / {day(4)},Brook Dairy,yes"}, 3, 8),
        ({"calendar": f"date,closed / {day(4)},yes"}, 3, 7),  # the supplier works on
        ({}, 5, 9),
    ],
)
def test_a_lead_time_in_working_days(terms, tonight, arrival):
    given = {"calendar": terms.pop("calendar")} if "calendar" in terms else {}
    figures = {"lead_time_working_days": 2, "lead_time_days": 30, **terms}
    found = night(DAIRY, TODAYS, figures, date=day(tonight), **given)
    assert due(found) == day(arrival) and (ordered(found)[0] > 0) == (tonight != 5)


closures = st.lists(st.tuples(st.integers(-3, 25), st.integers(0, 9), st.booleans()), max_size=6)
weekdays = st.sets(st.integers(0, 6), min_size=1)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(closures, weekdays, weekdays, st.integers(0, 4), st.booleans())
def test_nothing_is_ever_due_on_a_closed_day(runs, orders_on, delivers_on, lead, is_working):
    shut = {
        by: {a + n for a, more, own in runs if own == by for n in range(more + 1)} for by in (0, 1)
    }
    rows = [(day(a), day(a + more), "S" if own else None, True) for a, more, own in runs]
    schema = {"date": pl.Date, "end_date": pl.Date, "supplier": pl.String, "closed": pl.Boolean}
    calendar = pl.DataFrame(rows, schema, orient="row")
    terms = FIGURES | {
        "sku": "A",
        "supplier": "S",
        "demand_sd": 20,
        "order_days": ",".join(WEEKDAYS[n] for n in orders_on),
        "delivery_days": ",".join(WEEKDAYS[n] for n in delivers_on),
        "lead_time_working_days" if is_working else "lead_time_days": lead,
    }
    works = [n for n in range(200) if n % 7 in orders_on and n not in shut[1]]
    earliest = works[lead] if is_working else works[0] + lead
    arrival = next(
        n for n in range(earliest, 300) if n % 7 in delivers_on and n not in shut[0] | shut[1]
    )
    catalogue, stock = pl.DataFrame([terms]), pl.DataFrame({"sku": "A", "quantity": 0})
    (order,) = freshlot.reorder(
        catalogue, stock=stock, date=MONDAY, calendar=calendar
    ).rows.to_dicts()
    assert order["delivery_date"] == day(arrival)
    assert works[0] == 0 or order["order_quantity"] == 0

    days = freshlot.simulate(catalogue, date=MONDAY, days=35, daily=True, calendar=calendar).rows
    on = {by: days.filter(pl.col("date").is_in([day(n) for n in shut[by]])) for by in (0, 1)}
    assert on[0]["received"].sum() == on[0]["demand"].sum() == 0
    assert on[1]["received"].sum() == on[1]["order_quantity"].sum() == 0


def test_a_cheaper_day_makes_a_lost_sale_cheaper():
    """The newsvendor's quantiles of a gamma with a mean of 100 and a deviation of 20."""
    figures = {"demand_sd": 20, "shelf_life_days": 1, "price": 5, "holding_cost": 0}
    usual, cheap, dear = (
        ordered(dated(f"date,{column},factor / {day(1)},{value},1", figures=figures))[0]
        for column, value in [("price", 5), ("discount", "75%"), ("price", 10)]
    )
    assert (usual, cheap, dear) == pytest.approx((116.4, 82.9, 126.3), abs=3)


def test_a_promotion_at_a_loss_is_still_stocked():
    found = dated(f"date,price,factor / {day(1)},0.8,2")
    assert ordered(found)[0] >= 190


def test_a_lost_sale_is_simulated_at_its_days_price():
    catalogue = pl.DataFrame([FIGURES | {"sku": "A", "max_order_quantity": 60}])
    calendar = pl.DataFrame({"date": [day(1)], "price": 1.5, "factor": 1.0})
    rows = freshlot.simulate(catalogue, date=MONDAY, days=2, runs=1, calendar=calendar).rows
    assert rows["daily_lost_sale_cost"].to_list() == pytest.approx([(40 * 1 + 40 * 0.5) / 2] * 3)


def test_a_promotion_with_nothing_to_learn_from_is_a_doubted_guess():
    found = dated(f"date,promotion / {day(1)},yes")
    assert (ordered(found), doubted(found)) == ([150], ["promotion-guessed"])


def test_the_users_forecast_is_not_lifted_again_but_is_closed():
    forecast = f"sku,date,quantity / A,{day(1)},80 / A,{day(2)},80 / A,{day(3)},80"
    calendar = f"date,factor,closed / {day(1)},3, / {day(2)},,yes"
    found = dated(calendar, forecast=forecast)
    assert ordered(found) == [80] and "do not change" in " ".join(found.summary.notes)


def test_a_calendar_of_far_days_changes_nothing():
    figures = {"demand_sd": 30, "service_level": 0.99, "weekday_profile": "1|2|3|1|1|1|2"}
    far = dated(f"date,closed / {day(90)},yes / {day(-60)},yes", figures=figures)
    assert far.rows.equals(night(DAIRY, TODAYS, figures).rows)


def test_days_that_the_calendar_shuts_are_no_missing_sales():
    sales = pl.concat([history([100] * 50 + [0] * 5, store="7"), history([100] * 55, store="8")])
    both = "sku,store / A,7 / A,8", "sku,store,quantity,expiry_date / A,7,0, / A,8,0,"
    calendar = f"date,end_date,store,closed / {day(-5)},{day(-1)},7,yes"
    assert doubted(night(*both, sales=sales)) == ["store-sales-stop"]
    found = night(*both, {"shelf_life_days": 1}, sales=sales, calendar=calendar)
    assert doubted(found) == [] and ordered(found) == pytest.approx([100, 100], abs=3)


def test_a_usual_closing_day_can_be_opened():
    sales, figures = history([100, 0, 100, 100, 100, 100, 100] * 8), {"shelf_life_days": 1}
    assert ordered(night(DAIRY, TODAYS, figures, sales=sales)) == [0]
    opened = dated(f"date,closed / {day(1)},no", sales=sales, figures=figures)
    assert ordered(opened)[0] == pytest.approx(100, abs=5)
    always = f"date,end_date,closed / {day(-60)},{day(60)},no"
    assert ordered(dated(always, sales=sales, figures=figures)) == [0]


@pytest.mark.parametrize(
    ("calendar", "rule"),
    [
        (f"date,supplier,closed / {day(2)},Brooke Dairy,yes", "calendar-unmatched"),
        (f"date,sku,factor / {day(2)},B,2", "calendar-unmatched"),
        (f"date,Region,closed / {day(9)},North,yes", "unread-in-calendar"),
        (f"date,Reopening date,closed / {day(9)},{day(12)},yes", "unread-in-calendar"),
    ],
)
def test_what_may_be_meant_otherwise_is_doubted(calendar, rule):
    assert doubted(dated(calendar)) == [rule]


def test_a_bad_row_about_one_item_marks_it():
    found = dated(f"date,sku,factor / {day(1)},A,lots")
    assert doubted(found) == ["bad-calendar-rows"] and reviewed(found)


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("date,closed / Christmas,yes", "row 1: date"),
        (f"date,closed / {day(1)},half day", "closed holds half day"),
        (f"date,end_date,closed / {day(3)},{day(1)},yes", "end_date is before date"),
        (f"date,discount / {day(1)},25", "discount holds 25"),
        (f"date,factor / {day(1)},150", "factor holds 150"),
        (f"date / {day(1)}", "no column closed or event"),
    ],
)
def test_a_bad_row_about_every_item_stops_the_run(calendar, message):
    with pytest.raises(FreshlotError, match=message):
        dated(calendar)


def test_a_catalogue_with_no_store_takes_one_stores_calendar():
    assert due(dated(f"date,store,closed / {day(1)},7,yes", "sku / A")) == day(2)
    with pytest.raises(FreshlotError, match="several stores"):
        dated(f"date,store,closed / {day(1)},7,yes / {day(2)},8,yes", "sku / A")


@pytest.mark.parametrize("place", ["XX", "GB-XYZ", ""])
def test_an_unknown_place_is_refused(place):
    with pytest.raises(FreshlotError, match="there is no such"):
        night(holidays=place)


def test_public_holidays_close_nothing():
    found = night(stock=TODAYS, holidays="gb-sct", date=datetime.date(2026, 12, 24))
    assert due(found) == datetime.date(2026, 12, 25)


def test_plan_takes_a_calendar_only_with_sales():
    cli("sample", "-o", "c.csv", "--rows", 3)
    assert cli("plan", "c.csv", "--holidays", "GB", "-o", "p.csv").exit_code == 2
    assert cli("check", "c.csv", "--holidays", "GB").exit_code == 0


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text("abcXYZé", min_size=4), st.integers(1990, 2099), st.sampled_from(" -'"))
def test_a_name_is_the_same_in_any_case_and_year(name, year, gap):
    spelled = [name, f" {name.upper()}{gap}{year} ", f"{name[:2]}{gap}{name[2:]}"]
    assert names_in(pl.Series(spelled)).to_list() == [name.lower()] * 3


def test_flags_are_no_names():
    found = names_in(pl.Series(["Y", "no", "", None, "regular", "1.0"])).to_list()
    assert found == [YES, NO, None, None, NO, YES]
    assert names_in(pl.Series([True, False, None])).to_list() == [YES, NO, None]


def test_pooling_is_the_same_in_stages_after_a_stop_and_in_any_order():
    options = dated_chain()
    expected = assert_as_in_memory("reorder", "catalogue.parquet", **options)
    with pytest.raises(Stop):
        freshlot.reorder_to_file("catalogue.parquet", "again/", progress=stop_after(1), **options)
    freshlot.reorder_to_file("catalogue.parquet", "again/", resume=True, **options)
    assert_holds("again", expected)
    for name in ("sales", "calendar"):
        options[name] = pl.read_parquet(options[name]).sample(fraction=1, shuffle=True, seed=1)
    assert freshlot.reorder("catalogue.parquet", threads=1, **options).rows.equals(expected.rows)


def test_a_service_level_holds_across_a_suppliers_break():
    """Monday's order comes on Saturday, and the next on the Tuesday after: three days' 300."""
    figures = {"demand_sd": 10, "price": None, "service_level": 0.98, "lead_time_working_days": 2}
    figures |= {"order_days": "daily", "delivery_days": "Tue,Wed,Thu,Fri,Sat"}
    calendar = f"date,end_date,supplier,closed / {day(1)},{day(3)},Brook Dairy,yes"
    found = dated(calendar, figures=figures)
    assert due(found) == day(5) and ordered(found)[0] == pytest.approx(300, rel=0.1)
    assert found.rows["expected_fill_rate"][0] > 0.95


@pytest.mark.parametrize("row", ["A,,1,", ",Chilled,,", ",,,Fair"])
def test_a_filled_cell_opens_no_store(row):
    header = "date,end_date,closed,sku,category,factor,event"
    found = dated(f"{header} / {day(-1)},{day(1)},TRUE,,,, / {day(1)},,FALSE,{row}")
    assert due(found) == day(2)


def test_a_name_matches_with_any_spaces():
    assert due(dated(f"date,supplier,closed / {day(1)},Brook\u00a0Dairy,yes")) == day(2)


def test_closing_days_that_stop_being_listed():
    sales, figures = history([100, 0, 100, 100, 100, 100, 100] * 8), {"shelf_life_days": 1}
    past = " / ".join(["date,closed,event", *(f"{day(1 - 7 * n)},yes," for n in range(1, 9))])
    habit = dated(f"{past} / {day(20)},,Fair", sales=sales, figures=figures)
    assert (ordered(habit), doubted(habit)) == ([0], [])
    listed = dated(f"{past} / {day(20)},yes,", sales=sales, figures=figures)
    assert (ordered(listed), doubted(listed)) == ([100], ["closing-day-not-listed"])


def test_promotions_that_cannot_be_planned_for_are_told():
    is_on = pl.col("quantity") > 100
    often = history(([100] * 14 + [200] * 7) * 4).with_columns(promotion=is_on)
    assert doubted(night(sales=often)) == ["promotions-not-given"]
    far_off = night(sales=often, calendar=f"date,promotion / {day(100)},yes")
    assert doubted(far_off) == ["promotions-not-given"]
    only = history(([0] * 21 + [200] * 7) * 3 + [0] * 25).with_columns(promotion=is_on)
    sales = pl.concat([only, history([100] * 109, "B", promotion=False)])
    found = night(sales=sales, calendar=f"date,promotion / {day(1)},yes")
    assert "about to be promoted" in reviewed(found)

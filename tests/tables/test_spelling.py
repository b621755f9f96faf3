"""Our own parsers: whatever a writer of each style produces reads back as the same value."""

import datetime
import zoneinfo
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import freshlot
from freshlot.inputs.feeds import stock
from freshlot.inputs.meanings import units
from freshlot.inputs.meanings.statuses import Statuses
from freshlot.tables.reading import headers
from freshlot.tables.reading.spelling import codes, dates, lists, numbers
from freshlot.tables.reading.spelling.numbers import UNREADABLE, Style

DECIMALS = st.decimals(-(10**9), 10**9, places=None, allow_nan=False).map(lambda d: round(d, 5))
MARKS = [(".", ""), (".", ","), (".", "'"), (".", " "), (",", ""), (",", "."), (",", "\u202f")]


def text(*cells):
    return pl.Series(cells, dtype=pl.String)


@given(DECIMALS, st.sampled_from(MARKS), st.sampled_from(["{}", " {} ", "${}", "{} €", "CHF {}"]))
def test_numbers(value, marks, frame):
    decimal, group = marks
    written = f"{value:,f}".translate({ord("."): decimal, ord(","): group})
    cell = text(frame.format(written))
    assert numbers.parse(cell, Style(decimal_comma=decimal == ",")).item() == float(value)
    found = numbers.evidence(cell)
    assert not (found.first if decimal == "," else found.second)


@given(DECIMALS)
def test_percentages_round_once(value):
    expected = float(value / 100)
    assert numbers.parse(text(f"{value:f} %"), Style(), share=True).item() == expected
    both = numbers.parse(text(f"{value:f}", f"{value:f}%"), Style(in_percent=True), share=True)
    assert both.to_list() == [expected] * 2


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(blank, None) for blank in ["", " ", "N/A", "-", "#N/A", "NULL"]],
        *[("(4.50)", -4.5), ("4.5-", -4.5), ("−3", -3), ("-$3", -3), ("$ -", 0), ("1E-3", 0.001)],
        ("12,34,567.5", 1234567.5),
        *[(bad, UNREADABLE) for bad in ["5%", "4 hours", "1,5", "1 2", "1.2.3", "12 kg", "2-3"]],
    ],
)
def test_number_cells(cell, value):
    assert numbers.parse(text(cell), Style()).item() == value


def test_durations():
    cells = text("4 hours", "2 weeks", "3d", "90 min", "5", "1 year")
    assert numbers.parse(cells, Style(), days=True).to_list() == [4 / 24, 14, 3, 1 / 16, 5, 365]
    assert numbers.parse(text("2", "3 days"), Style(time_unit="weeks"), days=True).to_list() == [
        14,
        3,
    ]


@given(
    st.lists(st.integers(0, 9999).map(lambda n: Decimal(n).scaleb(-4)), min_size=1, max_size=6),
    st.sampled_from(["|", "; ", ";", ", ", " | ", " "]),
    st.sampled_from(["{}", "[{}]", "({})"]),
    st.booleans(),
)
def test_lists(values, separator, frame, comma):
    if comma and frame != "{}" and (len(values) == 1 or separator == " "):
        frame = "{}"  # [0,25] is two numbers
    cell = text(frame.format(separator.join(f"{v:f}".replace(".", ".,"[comma]) for v in values)))
    items = lists.split(cell, comma).explode()
    assert numbers.parse(items, Style(decimal_comma=comma)).to_list() == [float(v) for v in values]
    found = lists.evidence(cell)
    assert not (found.first if comma else found.second)


@pytest.mark.parametrize("cell", ["5,10", "[5,10]", "{5,10}", "5|10|", "[ 5 10]"])
def test_list_cells(cell):
    assert lists.split(text(cell), False).to_list() == [["5", "10"]]


DATE_FORMS = {
    None: [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%Y-%m-%dT23:30:00-05:00",
        "%d %b %Y",
        "%a, %B %d, %Y",
    ],
    True: ["%d/%m/%Y", "%d.%m.%y", "%-d-%-m-%Y 7:05", "%d-%b-%y"],
    False: ["%m/%d/%Y", "%-m/%-d/%y 1:00 PM"],
}


@given(st.dates(datetime.date(1970, 1, 1), datetime.date(2069, 12, 31)), st.booleans())
def test_dates(day, day_first):
    serial = (day - datetime.date(1899, 12, 30)).days
    forms = DATE_FORMS[None] + DATE_FORMS[day_first]
    cells = text(*map(day.strftime, forms), str(serial), f"{serial}.75")
    assert set(dates.parse(cells, day_first)) == {(day - datetime.date(1970, 1, 1)).days}
    found = dates.evidence(cells)
    assert not (found.second if day_first else found.first)


def test_what_is_no_date():
    cells = text("2027-02-30", "13/13/2027", "5", "soon", "n/a", None)
    assert dates.parse(cells, True).to_list() == [UNREADABLE] * 4 + [None] * 2


@pytest.mark.slow
@given(st.text(), st.text("0123456789.,;|%$-e[] /:"), st.booleans())
def test_no_text_breaks_a_parser(wild, numeric, comma):
    cells = text(wild, numeric, None)
    for reader in (numbers, lists, dates):
        assert reader.evidence(cells).first <= 2
    assert len(numbers.parse(cells, Style(decimal_comma=comma), True, True)) == 3
    assert len(lists.split(cells, comma)) == len(dates.parse(cells, comma)) == 3


@given(st.integers(0, 10**15))
def test_a_code_is_the_same_in_any_type(code):
    columns = [[code], [float(code)], [f" {code} "], [f"{code}.00"], [Decimal(f"{code}.000")]]
    assert {codes.as_key(pl.Series(column)).item() for column in columns} == {str(code)}
    assert codes.as_key(text(f"0{code}")).item() == f"0{code}"


@given(
    st.integers(1, 999),
    st.sampled_from(
        ["{} pcs", "{}U", "x{}", "{}/case", "{} Units", "{}-pack", "case of {}", "{} EA"]
    ),
)
def test_counts_with_a_unit(count, form):
    cell = text(form.format(count))
    assert numbers.parse(cell, Style(), counts=True).item() == count
    assert numbers.parse(cell, Style()).item() == UNREADABLE


@given(DECIMALS, st.sampled_from(["${}", "{} €", "CHF {}", "-£{}", "({} kr)"]))
def test_money_is_no_count(value, form):
    assert numbers.parse(text(form.format(abs(value))), Style(), counts=True).item() == UNREADABLE


@given(
    st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2037, 1, 1)),
    st.integers(-48, 56),
    st.sampled_from(["Pacific/Auckland", "Asia/Kolkata", "Europe/London", "America/Denver"]),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y %H:%M %z", "%d %b %Y, %I:%M:%S %p GMT%z"]),
)
def test_timestamps_in_another_zone(moment, quarter_hours, zone, form):
    moment = moment.replace(
        tzinfo=datetime.timezone(quarter_hours * datetime.timedelta(minutes=15))
    )
    expected = moment.astimezone(zoneinfo.ZoneInfo(zone)).date() - datetime.date(1970, 1, 1)
    assert dates.parse(text(moment.strftime(form)), True, zone).item() == expected.days


@given(st.integers(10**5, 10**11), st.integers(0, 9), st.integers(1, 2))
def test_only_a_gtin_loses_its_zeros(body, last, zeros):
    """GS1's rule: weights of 3 and 1 from the right, and a check digit up to the next ten."""
    weighted = sum(int(digit) * (3, 1)[n % 2] for n, digit in enumerate(str(body)[::-1]))
    bare = f"{body}{last}"
    padded = "0" * zeros + bare
    assert codes.bare_gtin(text(padded)).item() == (bare if last == -weighted % 10 else padded)


@given(st.lists(st.none() | st.text(max_size=12), max_size=8))
def test_any_text_is_a_status_a_unit_and_a_header(cells):
    given = pl.Series(cells, dtype=pl.String)
    assert len(Statuses(stock.LAYOUT.columns["status"], {"é(": "skip"}).of(given)) == len(cells)
    assert len(units.meanings(units.unit_words(given))) == len(codes.bare_gtin(given)) == len(cells)
    names = headers.unique(cells)
    assert set(headers.Matcher(stock.LAYOUT, {}).match(names, "f").values()) <= set(names)


def test_two_round_percentages_with_a_comma_are_not_taken_for_one():
    items = pl.DataFrame({"sku": "a", "daily_demand": 9, "order_cost": 5, "holding_cost": 1})
    items = items.with_columns(price=2, shelf_life_days=9, markdown_days=3)
    with pytest.raises(freshlot.FreshlotError, match="decimal"):
        freshlot.plan(items.with_columns(markdown_discounts=pl.lit("25,50%")))
    assert freshlot.plan(items.with_columns(markdown_discounts=pl.lit("12,50%"))).rows.height == 1

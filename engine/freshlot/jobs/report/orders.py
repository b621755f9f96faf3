"""The report on a night's orders."""

from collections import Counter

import polars as pl
from polars import col

from freshlot.advice import Advice
from freshlot.dates import date_of
from freshlot.inputs.journal.differences import in_words
from freshlot.jobs.report import sections
from freshlot.jobs.report.digest import Digest, Listing, Questions
from freshlot.jobs.report.rejected import Rejected
from freshlot.jobs.report.results import Results
from freshlot.jobs.report.sections import LOW_FILL, Concern, Field
from freshlot.kernels.ordering import reasons
from freshlot.pages.document import Cell, Document, Grid, Section, Tile
from freshlot.text import Money, clipped, count, exact, figure, in_a_list, percent, share_of, whole

_EDGES = (0.5, 0.8, 0.9, 0.95, 0.99)
_MOST_REASONS = 20
_PERIODS = (
    "The value is tonight's. The waste is of all the stock and orders, over their whole life. The "
    "share to be served is from the next delivery to the one after."
)

_QUANTITY, _WASTE, _FILL = col("order_quantity"), col("expected_waste"), col("expected_fill_rate")
_ORDERED, _VALUE = _QUANTITY > 0, _QUANTITY * col("unit_cost")
_SENT = (col("warehouse").cast(pl.String) == col("supplier").cast(pl.String)).fill_null(False)
_IN_WAREHOUSE = col("can_send").is_not_null()
_BOUGHT = pl.when(~_SENT).then(pl.coalesce("suggested_quantity", _QUANTITY))
_GOODS = pl.sum_horizontal("likely_stock", "on_order", _BOUGHT)
"""The units that the expected waste is a part of."""
_AT_RISK = pl.max_horizontal("at_risk", _VALUE)  # a buyer may have raised the order
_OUTLASTS = _ORDERED & (col("order_cases") <= 1) & (_WASTE > _QUANTITY / 2)
_OUTLASTS &= col("expected_demand").fill_null(0) < _QUANTITY / 2  # or it is the old stock that goes
_LOSING = reasons.WARNINGS[reasons.LOSES_MONEY.bit_length() - 1]
_LOSES = col("warnings").cast(pl.String).str.contains(_LOSING, literal=True)
_WARNINGS = col("warnings").cast(pl.String).str.replace(f"{_LOSING}; |(; )?{_LOSING}$", "")
"""A row's other warnings, as the items that lose money have a list of their own."""
_IS_DROPPED = col("reason_code") == reasons.CODES[reasons.DROPPED]
_RATIONED = [reasons.CODES[code] for code in (reasons.WAREHOUSE_SHORT, reasons.KEPT_BACK)]
_KIND_OF_REASON = (
    col("reason_code")
    .replace_strict(reasons.CODES, reasons.REASONS, default=col("reason"), return_dtype=pl.String)
    .alias("reason")
)
_STILL_STOCKED = pl.lit("It is still stocked, as cheaply as its service level allows.")
_DONE = pl.when(_IS_DROPPED).then(pl.lit("It is not ordered.")).otherwise(_STILL_STOCKED)

QUESTIONS = Questions(
    sums={
        "items": _QUANTITY.is_not_null().cast(pl.Int64),
        "lines": _ORDERED.cast(pl.Int64),
        "unpriced": (_ORDERED & col("unit_cost").is_null()).cast(pl.Int64),
        "cases": col("order_cases"),
        "value": _VALUE,
        "sent_lines": (_ORDERED & _SENT).cast(pl.Int64),
        "sent_cases": pl.when(_SENT).then("order_cases"),
        "sent": pl.when(_SENT).then(_VALUE),
        "wasted": _WASTE,
        "waste": _WASTE * col("unit_cost"),
        "units": _GOODS,
        "goods": _GOODS * col("unit_cost"),
        "changed": col("is_changed").cast(pl.Int64),
        "fill": pl.when(~_IN_WAREHOUSE).then(_FILL),
        "filled": (_FILL.is_not_null() & ~_IN_WAREHOUSE).cast(pl.Int64),
    },
    listings={
        "largest": Listing(_ORDERED, pl.coalesce(_VALUE, col("order_cases")), 500),
        "outlasts": Listing(_OUTLASTS, _WASTE),
        "short": Listing(_FILL < LOW_FILL, -_FILL),
        "review": Listing(
            col("review").cast(pl.String) != "", pl.coalesce(_AT_RISK, _QUANTITY), 200
        ),
        "rationed": Listing(col("reason_code").is_in(_RATIONED), -_FILL, 200),
        "surplus": Listing(col("reason_code") == reasons.CODES[reasons.SURPLUS], _QUANTITY, 200),
        "losing": Listing(_LOSES, pl.coalesce(_VALUE, _QUANTITY), 200),
        "warned": Listing(_WARNINGS != "", _QUANTITY, 200),
    },
    tallies={
        "fill": [sections.bin_of(_FILL, _EDGES).alias("bin")],
        "reasons": [_KIND_OF_REASON, _ORDERED],
        "warnings": [_WARNINGS.replace("", None)],
        "review": [col("review")],
    },
    groups={"drops": [col("supplier"), col("store"), pl.when(_ORDERED).then("delivery_date")]},
)


def document(results: Results, digest: Digest, rejected: Rejected, money: Money) -> Document:
    total, drops = digest.totals, digest.groups["drops"].drop_nulls("delivery_date")
    priced = results.has("unit_cost") and not 0 < total["lines"] == total["unpriced"]
    dates = drops["delivery_date"].sort()
    lead = f"Tonight, {total['lines']:,} of {count(total['rows'], 'item')} get an order"
    if len(dates):
        days = dict.fromkeys(f"{d.day} {d:%B %Y}" for d in map(date_of, map(int, dates[[0, -1]])))
        lead += f", due {'on' if len(days) == 1 else 'from'} {' to '.join(days)}"
    bought, is_routed = total["cases"] - total["sent_cases"], results.has("can_send")
    cases, wasted = (
        f"{whole(bought)} cases" + " from suppliers" * is_routed,
        figure(total["wasted"]),
    )
    fill = percent(share_of(total["fill"], total["filled"]))
    if priced:
        unpriced = f", {total['unpriced']:,} lines with no cost" * bool(total["unpriced"])
        tiles = [
            Tile(
                "Order value",
                money(total["value"] - total["sent"]),
                f"tonight, at cost: {cases}{unpriced}",
            )
        ]
        wasted, goods = money(total["waste"]), f"the {money(total['goods'])} at cost"
        share = share_of(total["waste"], total["goods"])
    else:
        lead += ". To see them in money, give the items a unit_cost and run reorder again"
        lines = count(total["lines"] - total["sent_lines"], "line")
        tiles = [Tile("Ordered", whole(bought), f"cases tonight, on {lines}")]
        goods, share = (
            f"the {whole(total['units'])} units",
            share_of(total["wasted"], total["units"]),
        )
    if is_routed:
        sent, moved = (
            whole(total["sent_cases"]),
            f"on {count(total['sent_lines'], 'line')}, from a warehouse to its stores",
        )
        figures = (
            (money(total["sent"]), f"{sent} cases {moved}") if priced else (sent, f"cases {moved}")
        )
        tiles.append(Tile("Transfers", *figures))
    goods = f"{percent(share)} of {goods}" if results.has("likely_stock") and share else "of all"
    waste_note = f"{goods} in stock and on order, over the whole time until it has sold or expired"
    fill_note = "an average of the items' forecasts, from the next delivery to the one after"
    tiles += [
        Tile("Expected waste", wasted, waste_note),
        Tile(
            "Deliveries",
            whole(len(dates)),
            "from tonight's orders: one for each store, supplier and day",
        ),
        Tile("Demand to be served", fill, fill_note),
    ]
    waste = Field("Units to be wasted", col("wasted"), figure)
    by_group = [
        *[Field("Value", col("value"), money, bar=True)] * priced,
        Field("Cases", col("cases"), whole, bar=not priced),
        Field("Lines", col("lines"), whole),
        Field("Waste to come", col("waste"), money) if priced else waste,
        Field("To be served", col("fill") / col("filled"), percent),
        Field("Items", col("items"), whole),
    ]
    order, waste = Field("Order", _QUANTITY, exact), Field("Units to be wasted", _WASTE, figure)
    served, why = Field("To be served", _FILL, percent), Field("Why", col("reason"))
    by_item = [*[Field("Value", _VALUE, money, bar=True)] * priced, order]
    by_item += [Field("Cases", col("order_cases"), exact, bar=not priced)]
    by_item += [Field("Stock by then", col("usable_stock"), figure), waste, served]
    largest = sections.items(digest.listings["largest"], by_item)
    worth = [Field("Value", _VALUE, money)] * priced
    reviewed = [*[Field("At risk", _AT_RISK, money)] * priced, order, Field("Why", col("review"))]
    bought_and_sent = [
        Field("Bought", col("value") - col("sent"), money, bar=True),
        Field("Transfers", col("sent"), money),
    ]
    apart = [*bought_and_sent, *by_group[1:]] if priced and is_routed else by_group
    for_a_buyer = [
        Concern("review", "Under review", _commonest(digest, "review"), reviewed, is_open=True),
        Concern(
            "losing",
            "Loses money however it is ordered",
            "Its waste and its order cost outweigh its margin. Ask for a smaller case, raise the "
            f"price, or stop ordering such items with {Advice('drop_unprofitable', True)}.",
            [*worth, order, Field("What is done", _DONE)],
            is_open=True,
        ),
    ]
    warned = [order, Field("Warning", _WARNINGS)]
    concerns = [
        Concern(
            "rationed",
            "Gets less than it would order, as its warehouse is short",
            "What there is goes where it earns most, tonight or before the next delivery.",
            [served, order, why],
        ),
        Concern(
            "surplus",
            "Gets more than it would order, to clear its warehouse",
            "It would expire there, and has a fair chance to sell in the store.",
            [order, waste],
        ),
        Concern(
            "outlasts",
            "A case outlasts the shelf life",
            "One case is ordered, and the expected waste is over half of it.",
            [waste, order, served],
        ),
        Concern(
            "short",
            f"Under {LOW_FILL:.0%} of demand will be served",
            "To serve more at a higher cost, set a service_level.",
            [served, order, why],
        ),
        Concern("warned", "Has a warning", _commonest(digest, "warnings"), warned),
    ]
    others = sections.listed(digest, concerns)
    parts = [
        sections.attention(digest, for_a_buyer, rejected),
        _deliveries(drops, by_group[: 2 + priced]),
        *[Section("Worth knowing", others)] * bool(others),
        *(s._replace(blocks=[_PERIODS, *s.blocks]) for s in sections.breakdowns(digest, apart)),
        _reasons(digest),
        Section("The largest orders", [f"{sections.some_of(digest, 'largest')}.", largest]),
    ]
    return Document("Tonight's orders", count(total["rows"], "item"), f"{lead}.", tiles, parts)


def changed_by_hand(changes: pl.DataFrame) -> Section:
    shown = changes.head(sections.MOST_GROUPS).iter_rows(named=True)
    rows = [(sections.item_cell(row), clipped(in_words(row)), row["check"] or "") for row in shown]
    first = f" The first {len(rows):,} are listed." * (len(rows) < changes.height)
    words = (
        f"A buyer changed {count(changes.height, 'row')}. The orders on this page are as changed, "
        f"and the waste and the demand served are still those of the suggested orders.{first}"
    )
    return Section("Changed by hand", [words, Grid(("Item", "Change", "Check"), rows, "lll")])


def for_a_person(digest: Digest, rejected: Rejected, doubts: int) -> str:
    waiting = [
        (len(rejected.held_back), "held-back store", ""),
        (doubts, "doubt", ""),
        (digest.counts["review"], "row", " under review"),
        (digest.counts["losing"], "loss-making item", ""),
        (rejected.rules.total(), "rejected row", ""),
    ]
    told = [count(n, thing) + how for n, thing, how in waiting if n]
    return f"First look at {in_a_list(told)}." if told else "Nothing needs a person."


def _deliveries(drops: pl.DataFrame, sums: list[Field]) -> Section:
    by = "delivery_date", sums[0].value, "supplier", "store"
    shown = drops.sort(by, descending=[False, True, False, False]).head(sections.MOST_GROUPS)
    if shown.is_empty():
        return Section("Deliveries", ["Nothing is ordered."])
    suppliers = [Cell(clipped("No supplier" if s is None else s)) for s in shown["supplier"]]
    due = Field("Due", col("delivery_date"), lambda day: f"{date_of(int(day)):%a %d %b}")
    stores = [Field("Store", col("store"))] * (shown["store"].null_count() < shown.height)
    grid = sections.table(shown, suppliers, "Supplier", [*stores, due, *sums])
    more = [f"The first {shown.height:,} of {drops.height:,}."] * (shown.height < drops.height)
    return Section("Deliveries", [*more, grid])


def _reasons(digest: Digest) -> Section:
    tally = digest.tallies["reasons"].sort("order_quantity", "rows", "reason", descending=True)
    rows = [
        (f"{'Ordered' if ordered else 'Not ordered'}: {clipped(reason or '')}", f"{items:,}")
        for reason, ordered, items in tally.head(_MOST_REASONS).iter_rows()
    ]
    chart = sections.spread(
        digest.tallies["fill"], _EDGES, "Items by the demand to be served", "Served"
    )
    return Section("Why, and how well", [Grid(("Reason", "Items"), rows, "lr"), chart])


def _commonest(digest: Digest, name: str) -> str:
    counts = Counter[str]()
    for texts, rows in digest.tallies[name].drop_nulls().sort(name).iter_rows():
        counts.update(dict.fromkeys(str(texts).split("; "), rows))
    commonest = counts.most_common(_MOST_REASONS)
    return "; ".join(f"{clipped(text)} ({n:,})" for text, n in commonest).capitalize() + "."

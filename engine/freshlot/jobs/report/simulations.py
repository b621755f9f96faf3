"""The report on a simulation."""

import math

import polars as pl
from polars import col

from freshlot.errors import FreshlotError
from freshlot.jobs.report import sections
from freshlot.jobs.report.digest import Digest, Listing, Questions
from freshlot.jobs.report.rejected import Rejected
from freshlot.jobs.report.results import Results
from freshlot.jobs.report.sections import HEAVY_WASTE, LOW_FILL, Concern, Field
from freshlot.pages.charts import stacked
from freshlot.pages.document import Chart, Document, Grid, Section, Tile
from freshlot.text import Money, count, figure, percent, share_of, whole

_OWN, _RIVALS = "freshlot", ("classic", "min-max")
_POLICIES = (_OWN, *_RIVALS, "no-markdown", "fixed-markdown")  # the last two come with steps
_EDGES = (-0.1, -0.01, 0.01, 0.1, 0.25, 0.5, 1.0)
_COSTS = sections.COSTS | {"Lost sales": "lost_sale"}

_EXCESS, _MARGIN = col("daily_excess_cost"), col("daily_excess_cost_ci")
_OWN_COST = col("daily_cost") - _EXCESS
_DELTA_BIN = sections.bin_of(_EXCESS / _OWN_COST, _EDGES)
_WASTED = (col("wasted") / (col("wasted") + col("sold"))).fill_nan(None)
_ADDENDS = {
    "items": col("daily_cost").is_not_null().cast(pl.Int64),
    "cost": col("daily_cost"),
    "excess": _EXCESS,
    "variance": _MARGIN**2,  # items are independent, so the squares of their intervals add up
    "deliveries": 7 * col("deliveries") / col("days"),
    **{name: col(name) for name in ("demand", "sold", "wasted")},
    "served": (col("fill_rate") * col("demand")).fill_null(0),
    **{kind: col(f"daily_{kind}_cost") for kind in _COSTS.values()},
}


def _is(policy: str) -> pl.Expr:
    return col("policy").cast(pl.String) == policy


QUESTIONS = Questions(
    sums={f"{p} {n}": pl.when(_is(p)).then(x) for p in _POLICIES for n, x in _ADDENDS.items()},
    listings={
        **{rival: Listing(_is(rival) & (_EXCESS > 1e-9), _EXCESS, 300) for rival in _RIVALS},
        "beaten": Listing(_EXCESS + _MARGIN.fill_null(0) < -1e-9, -_EXCESS),
        "wasteful": Listing(_is(_OWN) & (_WASTED > HEAVY_WASTE), col("daily_waste_cost")),
        "short": Listing(_is(_OWN) & (col("fill_rate") < LOW_FILL), col("daily_lost_sale_cost")),
    },
    tallies={
        "days": [col("days")],
        **{rival: [pl.when(_is(rival)).then(_DELTA_BIN).alias("b")] for rival in _RIVALS},
    },
)


def document(results: Results, digest: Digest, rejected: Rejected, money: Money) -> Document:
    of = {p: {name: digest.totals[f"{p} {name}"] for name in _ADDENDS} for p in _POLICIES}
    of = {p: sums for p, sums in of.items() if sums["items"] or p in (_OWN, *_RIVALS)}
    if len({sums["items"] for sums in of.values()}) > 1:
        raise FreshlotError(f"{results.table.name} needs a row of each policy for every item.")
    ours, classic = of[_OWN], of["classic"]

    def saving(rival: str) -> Tile:
        theirs = of[rival]
        margin = f" ± {money(math.sqrt(theirs['variance']))}" * bool(theirs["variance"])
        share = percent(share_of(theirs["excess"], theirs["cost"]))
        return Tile(f"Saving on {rival}", money(theirs["excess"]), f"a day{margin}, or {share}")

    def against(rival: str) -> str:
        excess = of[rival]["excess"]
        return f"{money(abs(excess))} {'less' if excess >= 0 else 'more'}"

    lead = (
        f"On the same demand, freshlot's orders cost {money(ours['cost'])} a day: "
        f"{against('classic')} than the classic EOQ's, and {against('min-max')} than min-max's."
    )
    if of.keys() >= set(_POLICIES):
        lead += (
            f" With its choice of markdowns, it costs {against('no-markdown')} than with none, and "
            f"{against('fixed-markdown')} than with a fixed one."
        )
    weekly = f"order lines a week, against classic's {figure(classic['deliveries'])}"
    tiles = [
        *map(saving, _RIVALS),
        Tile("Waste", money(ours["waste"]), f"a day, against classic's {money(classic['waste'])}"),
        Tile("Deliveries", figure(ours["deliveries"]), weekly),
    ]
    sold, wasted = col(f"{_OWN} sold"), col(f"{_OWN} wasted")
    by_group = [
        *(Field(f"Saving on {r}", col(f"{r} excess"), money, r == "classic") for r in _RIVALS),
        Field("Cost a day", col(f"{_OWN} cost"), money),
        Field("Wasted", wasted / (wasted + sold), percent),
        Field("Served", col(f"{_OWN} served") / col(f"{_OWN} demand"), percent),
        Field("Items", col(f"{_OWN} items"), whole),
    ]
    by_item = [Field("Saving a day", _EXCESS, money, bar=True)]
    by_item += [Field("±", _MARGIN, money)] * bool(classic["variance"])
    by_item += [Field("freshlot's cost", _OWN_COST, money)]
    by_item += [Field("Its cost", col("daily_cost"), money)]
    best = [
        sections.items(rows, by_item, f"Against {name} · {sections.some_of(digest, name).lower()}")
        for name in _RIVALS
        if (rows := digest.listings[name]).height
    ]
    spreads = [
        sections.spread(digest.tallies[rival], _EDGES, f"What {rival} costs more", "Cost delta")
        for rival in _RIVALS
    ]
    parts = [
        _policies(of, money),
        *sections.breakdowns(digest, by_group),
        Section("The spread across items", spreads),
        Section("Most worth changing", best or ["No item is cheaper with freshlot."]),
        sections.attention(digest, _concerns(money), rejected),
    ]
    days = " or ".join(map(whole, digest.tallies["days"]["days"].sort().head(3)))
    subtitle = f"{count(ours['items'], 'item')} over {days or 0} days"
    return Document("Simulation", subtitle, lead, tiles, parts)


def _policies(of: dict[str, dict[str, float]], money: Money) -> Section:
    every = of.values()
    money = money.beside(max(policy["cost"] for policy in every))
    rows = [
        ("Demand served", *(percent(share_of(p["served"], p["demand"])) for p in every)),
        ("Units wasted", *(percent(share_of(p["wasted"], p["wasted"] + p["sold"])) for p in every)),
        ("Order lines a week", *(figure(p["deliveries"]) for p in every)),
        *((title, *(money(p[kind]) for p in every)) for title, kind in _COSTS.items()),
        ("Cost a day", *(money(p["cost"]) for p in every)),
    ]
    costs = {name: {title: p[kind] for title, kind in _COSTS.items()} for name, p in of.items()}
    grid = Grid(("", *of), rows, "l" + "r" * len(of), has_total=True)
    return Section("The policies", [grid, Chart("Cost by kind", stacked(costs, "A day"))])


def _concerns(money: Money) -> list[Concern]:
    wasted, served = Field("Wasted", _WASTED, percent), Field("Served", col("fill_rate"), percent)
    return [
        Concern(
            "beaten",
            "Another policy was cheaper",
            "By more than the confidence interval, where there is one. Counted for each rival.",
            [Field("Cheaper by", -_EXCESS, money), Field("Policy", col("policy"))],
        ),
        Concern(
            "wasteful",
            f"Over {HEAVY_WASTE:.0%} was wasted",
            "A case that outlasts the shelf life is the usual cause.",
            [Field("Waste a day", col("daily_waste_cost"), money), wasted, served],
        ),
        Concern(
            "short",
            f"Under {LOW_FILL:.0%} of demand was served",
            "To serve more at a higher cost, set a service_level.",
            [Field("Lost a day", col("daily_lost_sale_cost"), money), served, wasted],
        ),
    ]

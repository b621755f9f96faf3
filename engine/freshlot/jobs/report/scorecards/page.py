"""The report on a scorecard."""

from collections.abc import Iterator

import polars as pl
from polars import col

from freshlot.columns.scorecard import LOSSES, MONEY
from freshlot.dates import date_of
from freshlot.jobs.report import sections
from freshlot.jobs.report.digest import Digest
from freshlot.jobs.report.rejected import Rejected
from freshlot.jobs.report.scorecards import items, weeks
from freshlot.jobs.report.scorecards.comparison import compare
from freshlot.jobs.report.scorecards.figures import Figures
from freshlot.jobs.report.scorecards.gaps import TITLES, gaps
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.report.scorecards.rows import known
from freshlot.jobs.report.sections import Field
from freshlot.pages.document import Cell, Chart, Document, Grid, Section, Tile
from freshlot.text import MISSING, Money, count, in_a_list, percent, share_of, short_date, whole

_NOTES = {
    "waste_cost": "written off, at cost",
    "markdown_cost": "given away",
    "unrecorded_cost": "estimated, at cost",
    "lost_margin": "estimated margin lost",
}


def document(answers: Digest, period: Period, rejected: Rejected, money: Money) -> Document:
    figures = Figures(answers, period, money)
    lead, parts = _lead(figures), [weeks.by_week(figures)]
    if period.since is not None:
        compared = compare(answers, period, money)
        lead += f" {compared['verdict']}"
        parts.append(weeks.before_and_after(compared, figures.money))
    parts += [*items.worst(figures), *_ordering(figures), *_breakdowns(figures), *_limits(figures)]
    parts += [sections.attention(answers, [], rejected)] if rejected.rules else []
    first, last = date_of(period.start), date_of(period.stop - 1)
    days = f"{short_date(first)}{f' {first.year}' * (first.year < last.year)} to {short_date(last)}"
    stores = len(answers.breakdowns.get("store", ()))
    scope = count(
        answers.totals["rows"], "store-item" if stores > 1 else "item"
    ) + f" in {stores:,} stores" * (stores > 1)
    subtitle = f"{scope} · {days} {last.year}"
    return Document("Scorecard", subtitle, lead, list(_tiles(figures)), parts)


def _names(losses: list[str]) -> str:
    return in_a_list([MONEY[name].title.lower() for name in losses])


def _lead(figures: Figures) -> str:
    total, money, period = figures.total, figures.money, figures.period
    days = f"In the {count(period.days, 'day')} to {short_date(date_of(period.stop - 1))}"
    if "margin" not in figures.given:
        need = gaps(figures.given)["margin"]
        return f"{days}, {whole(total['sold'])} units were sold. To see the margin, give {need}."
    words = f"{days}, sales of {money(total['revenue'])} made a margin of {money(total['margin'])}."
    if figures.goods:
        words += f" {_names(figures.goods).capitalize()} took {money(total['gone'])} of that."
    if figures.missed:
        missed = money(sum(total[name] for name in figures.missed))
        words += f" With no {_names(figures.missed).replace(' and ', ' or ')}, it would have been"
        words += f" {missed} more."
    return words


def _tiles(figures: Figures) -> Iterator[Tile]:
    total = figures.total

    def tile(label: str, amount: float, note: str) -> Tile:
        share = share_of(amount, total["costed"])
        return Tile(
            label, figures.money(amount), note + f": {percent(share)} of sales" * bool(share)
        )

    if "margin" in figures.given:
        days = f"in {count(figures.period.days, 'day')}"
        yield tile(figures.kept_title, total["margin"] - total["gone"], days)
    for name in LOSSES:
        title, unserved = (
            MONEY[name].title,
            share_of(total["lost_sales"], total["served"] + total["lost_sales"]),
        )
        if name not in figures.given:
            yield Tile(title, MISSING, "not in these records: see the foot of the page")
        elif name == "lost_margin":
            note = f"{_NOTES[name]}, on {percent(unserved)} of the demand"
            yield Tile(title, figures.money(total[name]), note)
        else:
            yield tile(title, total[name], _NOTES[name])


def _breakdowns(figures: Figures) -> Iterator[Section]:
    fields, rank = figures.money_fields(), Field("Units sold", col("sold"), whole, bar=True)
    if figures.losses and "margin" in figures.given:
        share = pl.sum_horizontal(figures.losses) / col("costed")
        rank = Field("Losses, of sales", pl.when(col("costed") > 0).then(share), percent, bar=True)
    served = Field("Served (est.)", col("served") / (col("served") + col("lost_sales")), percent)
    fields += [rank, *[served] * ("lost_sales" in figures.given)]
    return sections.breakdowns(figures.answers, fields)


def _changes(figures: Figures) -> str:
    total, money = figures.total, figures.money
    if not (changed := int(total["changed_orders"])):
        return "Buyers changed no order."
    units = whole(total["changed_units"])
    words = f"Buyers changed {count(changed, 'order')}, adding or cutting {units} units."
    if "margin" not in figures.given:
        return words
    empty, waste = money(total["by_cuts"]), money(total["by_raises"])
    return (
        f"{words} Where that is the likely cause, {empty} was lost to empty shelves and {waste} to "
        "waste. What their changes saved cannot be seen."
    )


def _ordering(figures: Figures) -> list[Section]:
    total, blocks = figures.total, list[str | Grid | Chart]()
    if (error := share_of(total["forecast_error"], total["forecast_demand"])) is not None:
        bias = total["forecast_bias"] / total["forecast_demand"]
        lean = f"{percent(abs(bias))} too {'high' if bias > 0 else 'low'}"
        blocks.append(
            f"An item's forecast for a day was out by {percent(error, 0)} on average, much of "
            f"which is chance. Added up, the forecasts were {lean if round(bias, 3) else 'right'}."
        )
    if "changed_orders" in figures.given:
        blocks.append(_changes(figures))
    if "order_lines" in figures.given:
        fields = [
            Field("Lines due", col("order_lines"), whole),
            Field("Missed the day", col("late_lines"), whole),
            Field("Never in full", col("short_lines"), whole),
            Field("Units due", col("due_units"), whole),
            Field("Units short", col("short_units"), whole, bar=True),
            Field("Delivered", 1 - col("short_units") / col("due_units"), percent),
            *[Field("Margin lost by it (est.)", col("by_supplier"), figures.money)]
            * ("lost_margin" in figures.given),
        ]
        suppliers = next(sections.breakdowns(figures.answers, fields, ["supplier"]), None)
        everyone = sections.table(pl.DataFrame([total]), [Cell("All")], "Supplier", fields)
        blocks += suppliers.blocks if suppliers else [everyone]
    return [Section("Forecasts, buyers and suppliers", blocks)] * bool(blocks)


def _limits(figures: Figures) -> list[Section]:
    total, given = figures.total, figures.given
    cases = {
        "A warehouse's losses are its write-offs alone: what goes unrecorded is not seen.": (
            total["stored"] > 0
        ),
        "With no write-offs to go by, the unrecorded loss includes all the waste.": (
            "unrecorded_cost" in given and "waste_cost" not in given
        ),
        "No count has shown the book to be wrong, so any unrecorded loss is not seen yet.": (
            "unrecorded_cost" in given and not total["unrecorded_cost"]
        ),
        "The sales have no prices, so they are valued at those of the item list and calendar.": (
            "revenue" in given and "markdown_cost" not in given
        ),
    }
    notes = [text for text, is_so in cases.items() if is_so]
    lacking = {name: total["items"] - total[known(name)] for name in MONEY if name in given}
    if some := [
        f"{TITLES[name].lower()} for {count(n, 'item')}" for name, n in lacking.items() if n
    ]:
        notes.append(f"The totals lack {in_a_list(some)}, whose prices or records fall short.")
    rows = [(TITLES[name], need[0].upper() + need[1:]) for name, need in gaps(given).items()]
    blocks: list[str | Grid] = [" ".join(notes)] * bool(notes)
    blocks += [Grid(("To see", "Give"), rows, "ll", is_wide=True)] * bool(rows)
    return [Section("What these records cannot tell", blocks)] * bool(blocks)

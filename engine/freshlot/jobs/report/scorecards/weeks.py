"""A scorecard's money week by week, and before and after a change."""

from typing import Any

import polars as pl
from polars import col

from freshlot.columns.scorecard import LOSSES, MONEY
from freshlot.dates import date_of
from freshlot.jobs.report import sections
from freshlot.jobs.report.scorecards.comparison import ALL_LOSSES, TITLES, signed
from freshlot.jobs.report.scorecards.figures import KEPT, Figures, title_of
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.report.scorecards.rows import in_week, known
from freshlot.pages.charts import BLUE, GREEN, ORANGE, PURPLE, RED, columns
from freshlot.pages.document import Cell, Chart, Grid, Section
from freshlot.text import Money, in_a_list

_TITLE = "The money, week by week"
_COLOURS = {"Margin": GREEN, "Margin kept": GREEN}
_COLOURS |= zip((MONEY[name].title for name in LOSSES), (RED, ORANGE, PURPLE, BLUE), strict=True)
_MOSTLY = 0.9  # of the sales: a week's figure that is known for less is said to be incomplete
_WEEKS_IN_A_YEAR = 52
_ABOUT_CONTROLS = (
    "Before and after are of the stores that changed. The change is their difference, less the "
    "controls' own, which is scaled to the same sales."
)


def _coverage(figures: Figures, name: str, week: int) -> float:
    """Give the share of the sales that is of items whose figure is known for a whole week."""
    groups = figures.answers.groups["known"]
    weight = "revenue" if groups["revenue"].sum() > 0 else "items"
    covered = groups.filter(col(MONEY[name].known_from) <= week)
    return float(covered[weight].sum()) / float(groups[weight].sum())


def _cell(week: range, incomplete: list[str], period: Period) -> Cell:
    notes = [f"{len(week)} of its 7 days"] * (len(week) < 7)
    notes += ["the first after the change"] * (week.start == period.since)
    if incomplete:
        names = [MONEY[name].title.lower() for name in incomplete]
        notes.append(f"{'sales' if 'sales' in names else in_a_list(names)} only partly known")
    day = date_of(week.start)
    year = f" {day.year}" * (len(period.weeks) > _WEEKS_IN_A_YEAR)
    return Cell(f"{day.day} {day:%b}{year}", note="; ".join(notes))


def by_week(figures: Figures) -> Section:
    names, period = [name for name in MONEY if name in figures.given], figures.period
    rows, cells, whole_weeks = list[dict[str, Any]](), list[Cell](), list[int]()
    for number, week in enumerate(period.weeks):
        row = {name: figures.total[in_week(name, number)] for name in names}
        if rows or any(row.values()):
            covered = {name: _coverage(figures, name, number) for name in names}
            row |= {known(name): float(bool(covered[name] or row[name])) for name in names}
            incomplete = [name for name in names if row[known(name)] and covered[name] < _MOSTLY]
            whole_weeks += [len(rows)] * (len(week) == 7)
            rows.append(row)
            cells.append(_cell(week, incomplete, period))
    if not rows:
        return Section(_TITLE, ["There is none to show."])
    starts = [week.start for week in period.weeks[-len(rows) :]]
    sums = {name: figures.total[name] for name in rows[0]}
    frame = pl.DataFrame([*rows, sums], dict.fromkeys(sums, pl.Float64))
    frame = frame.with_columns(gone=pl.sum_horizontal(pl.lit(0.0), *figures.goods))
    grid = sections.table(frame, [*cells, Cell("Total")], "Week from", figures.money_fields())

    def chart(title: str, parts: dict[str, pl.Expr]) -> Chart:
        amounts, shown = frame.select(**parts), whole_weeks or range(len(rows))
        bars = {cells[n].text: amounts.row(n, named=True) for n in shown}
        faint = [cells[n].text for n in shown if starts[n] < (period.since or starts[n])]
        return Chart(
            title + " (paler before the change)" * bool(faint), columns(bars, _COLOURS, faint)
        )

    losses, charts = {MONEY[name].title: col(name) for name in figures.losses}, []
    if "margin" in figures.given:
        title = "The margin, and its losses" if losses else "The margin"
        charts.append(chart(title, {figures.kept_title: KEPT} | losses))
    charts += [chart("The losses", losses)] if losses else []
    return Section(_TITLE, [*charts, grid._replace(searchable=False, has_total=True, is_wide=True)])


def before_and_after(compared: dict[str, Any], money: Money) -> Section:
    has_controls = bool(compared["controls"])

    def cells(name: str, change: dict[str, Any]) -> list[str | Cell]:
        moved = "Better" if (change["change"] < 0) == (name in (ALL_LOSSES, *LOSSES)) else "Worse"
        weeks = f"{change['weeks_before']} weeks before, {change['weeks_after']} after"
        return [
            Cell(title_of(name) if name in MONEY else TITLES[name], note=weeks),
            "Could be chance" if change["could_be_chance"] else moved,
            signed(money, change["change"]),
            " to ".join(signed(money, change[end]) for end in ("low", "high")),
            *(money(change[side]) for side in ("before", "after")),
            *[signed(money, change["controls_change"])] * has_controls,
        ]

    blocks: list[str | Grid] = [compared["verdict"]]
    if rows := [cells(*named) for named in compared["changes"].items()]:
        titles = ["In a week", "Reading", "Change", "95% interval", "Before", "After"]
        titles += ["The controls' trend"] * has_controls
        blocks.append(Grid(titles, rows, "ll".ljust(len(titles), "r")))
        blocks += [_ABOUT_CONTROLS] * has_controls
    return Section("Before and after the change", [*blocks, *compared["cautions"]])

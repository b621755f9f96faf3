"""A scorecard's money week by week, and before and after a change."""

from typing import Any

import polars as pl
from polars import col

from freshlot.columns.scorecard import LOSSES, MONEY
from freshlot.dates import date_of
from freshlot.jobs.report import sections
from freshlot.jobs.report.scorecards.comparison import TITLES, signed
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
    sums = {name: figures.total[name] for name in rows[0]}
    frame = pl.DataFrame([*rows, sums], dict.fromkeys(sums, pl.Float64))
    frame = frame.with_columns(gone=pl.sum_horizontal(pl.lit(0.0), *figures.goods))
    grid = sections.table(frame, [*cells, Cell("Total")], "Week from", figures.money_fields())

    def chart(title: str, parts: dict[str, pl.Expr]) -> Chart:
        amounts, shown = frame.select(**parts), whole_weeks or range(len(rows))
        bars = {cells[n].text: amounts.row(n, named=True) for n in shown}
        return Chart(title, columns(bars, _COLOURS))

    losses, charts = {MONEY[name].title: col(name) for name in figures.losses}, []
    if "margin" in figures.given:
        title = "The margin that could have been made" if losses else "The margin"
        charts.append(chart(title, {figures.kept_title: KEPT} | losses))
    charts += [chart("What was lost", losses)] if losses else []
    return Section(_TITLE, [*charts, grid._replace(searchable=False, has_total=True, is_wide=True)])


def before_and_after(compared: dict[str, Any], money: Money) -> Section:
    def cells(name: str, change: dict[str, Any]) -> list[str]:
        moved = "Fell" if change["change"] < 0 else "Rose"
        return [
            title_of(name) if name in MONEY else TITLES[name],
            *(money(change[side]) for side in ("before", "after")),
            signed(money, change["change"]),
            " to ".join(signed(money, change[end]) for end in ("low", "high")),
            "Could be chance" if change["could_be_chance"] else moved,
            f"{change['weeks_before']} and {change['weeks_after']}",
        ]

    blocks: list[str | Grid] = [compared["verdict"]]
    if rows := [cells(*named) for named in compared["changes"].items()]:
        heading = "Change, less the controls'" if compared["controls"] else "Change"
        titles = "In a week", "Before", "After", heading, "95% interval", "Reading", "Weeks"
        whose = " They are of the stores that changed." * bool(compared["controls"])
        about = f"Before and after are the means of whole weeks.{whose}"
        blocks += [Grid(titles, rows, "lrrrrlr"), about]
    blocks += compared["cautions"]
    return Section("Before and after the change", blocks)

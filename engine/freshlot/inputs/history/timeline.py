"""What can be said of the sales only once every line is counted: their span, period and stores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.dates import date_of
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Finding, Findings, Rule, doubt, note
from freshlot.findings.telling import quoted
from freshlot.inputs import periods
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.feed import LineTotals
from freshlot.inputs.history.mending import Mends, mend_days, store_days
from freshlot.inputs.history.odd_days import odd_days
from freshlot.inputs.history.repeats import repeated_days
from freshlot.inputs.history.trading import by_day
from freshlot.inputs.items import NO_STORE
from freshlot.kernels.calendar.entries import SHUT, UNSAID
from freshlot.kernels.demand.timeline import (
    MILLIONTHS,
    Timeline,
    Traded,
    judge_timeline,
    open_timeline,
)
from freshlot.kernels.demand.totals import SUMS
from freshlot.kernels.numerics.lanes import Codes
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import finding_of
from freshlot.tables.reading.table import Table

MAX_HISTORY_DAYS = 3660
_LATE_DAYS = 3

# A few lines are this many, or this share of a usual day's, and never much of the whole file.
_FEW_LINES, _FEW_OF_A_DAY, _FEW_OF_ALL = 5, 0.25, 0.05
# They are far if a gap this long, and so many times the usual gaps, sets them apart.
_FAR_AFTER, _FAR_BEFORE, _FAR_GAPS = 21, 60, 5

_SHORT_FOR = 3  # days running, after which it may be the trade that has fallen
_HABIT_WEEKS = 3
_RECENT_DAYS = 56  # over which a store's own gaps show when it is usually shut

_FAR_DATES = doubt(
    "far-dates",
    "{file}: left out {rows:,} line(s) dated far from all the others: {examples}.",
    "Mend their dates.",
)
_TOO_OLD = doubt(
    "old-history",
    f"{{file}}: sales before {{example}} are over {MAX_HISTORY_DAYS:,} days older than {{detail}}, "
    "and are not used.",
    "Check the dates.",
)
_ENDS_EARLY = doubt(
    "old-sales", "{file} ends on {example}, {detail}.", "Is it up to date?", review.OLD_SALES
)
_STORE_ENDS_EARLY = doubt(
    "store-sales-stop",
    "{file}: the sales of {rows:,} store(s) stop before the others': {examples}. Their later days "
    "were taken as unknown.",
    "Unless they were shut, export them again.",
    review.OLD_SALES,
)
_STORE_BY_WEEK = doubt(
    "store-by-week",
    "{file}: the dates of {rows:,} store(s) are about a week apart: {examples}. Each row was read "
    "as one day's.",
    "If so, add {daily}. If they are weekly totals, date them by the week, and keep "
    "them apart from daily sales.",
    review.DOUBTED_UNIT,
    daily=Advice("sales_period", "day"),
)
_SHORT_DAY = note(
    "short-day",
    "{file}: {rows:,} day(s) of the last week seem cut short beside their store's usual, and "
    "were not learned from: {examples}.",
)
_ODD_SALES = doubt(
    "odd-sales",
    "{file}: the last days of {rows:,} store(s) have far more sales than usual, or keep having far "
    "fewer: {examples}.",
    "Unless that is how they traded, export them again.",
    review.OLD_SALES,
)
_ONE_STORE = "its one store"
_HABIT_STOPS = doubt(
    "closing-day-not-listed",
    "{file}: {rows:,} store(s) were shut on one weekday for weeks, but the calendar does not list "
    "the next: {examples}. It was taken as open.",
    "List that day, with closed as yes or no.",
)


class SalesSpan(NamedTuple):
    timeline: Timeline
    stores: pl.Series
    """The stores, in the timeline's order."""
    repeats: pl.DataFrame | None
    """The `file`, `store` and `day` of lines to leave out."""
    mends: Mends
    far_days: list[int]
    odd_stores: dict[Rule, pl.DataFrame]
    """Each `store` that a rule doubts, and how it is `shown`."""
    review: int
    """The marks on every order."""

    def about_stores(
        self, file: str, among: Callable[[], pl.Series] | None = None
    ) -> list[Finding]:
        findings = []
        for rule, stores in self.odd_stores.items():
            stores = stores.filter(pl.col("store").is_in(among().implode())) if among else stores
            findings += [finding_of(rule, file, "", stores["shown"])] * bool(stores.height)
        return findings


def build_timeline(
    trading: LineTotals,
    table: Table,
    stop: int | None,
    stated_period: str | None,
    calendar: Calendar | None,
    findings: Findings,
) -> SalesSpan:
    name, days = table.name, trading["days"].filter(pl.col("size") > 0)
    items = trading["items"].group_by("store").agg(items=(pl.col("sku") >= 0).sum()).sort("store")
    stores = items["store"]
    if (repeats := repeated_days(trading["files"], table, findings)) is not None:
        days = by_day(pl.concat([days, repeats.with_columns(-pl.col(SUMS))], how="diagonal"))
    days, mends = mend_days(days, name, findings)
    days = days.with_columns(store=KeyIndex([stores]).find([days["store"]]))
    selling = days.filter(pl.col("lines") > 0)
    if selling.is_empty():
        when = "" if stop is None else f" before {date_of(stop)}"
        sign = " A sale's quantity is above 0." * bool((days["units"] < 0).any())
        raise FreshlotError(f"{name} has no sales{when}.{sign}{quoted(findings)}")

    by_date = selling.group_by("day").agg(pl.sum("lines")).sort("day")
    is_far = _far(by_date["day"].to_numpy(), by_date["lines"].to_numpy(), at_the_end=stop is None)
    if (far := by_date.filter(is_far)).height:
        finding = finding_of(_FAR_DATES, name, "", far["day"].cast(pl.Date).cast(pl.String))
        findings.add(finding._replace(rows=int(far["lines"].sum())))
    dates = by_date["day"].to_numpy()[~is_far]
    totals = periods.periods_of(dates, stated_period, stop)
    start, end = map(int, totals.edges[[0, -1]] if totals else (dates[0], dates[-1] + 1))
    if totals:
        findings.add(totals.finding(len(dates), name, "sales", bool(stated_period)))

    stop = end if stop is None else stop
    first = min(max(start, stop - MAX_HISTORY_DAYS), stop - 1)
    if start < first:
        findings.add(_TOO_OLD.found(name, example=date_of(first), detail=str(date_of(stop))))
    period = totals.usual_days if totals else 1
    said = np.zeros((len(stores), stop + 7 - first), np.uint8)
    if calendar:
        said[:] = calendar.store_days(stores if "store" in table.headers else None, first, stop + 7)
    listed = (said[:, :-7] == SHUT).astype(np.uint8)
    excused = listed[:, max(end - first, 0) :].all(axis=0).sum()
    if is_old := stop - end + 1 - excused > _LATE_DAYS + period - 1:
        late = f"{stop - end + 1:,} days before {date_of(stop)}"
        findings.add(_ENDS_EARLY.found(name, example=date_of(end - 1), detail=late))

    within = pl.col("day").is_between(first, stop - 1)
    # A calendar that has run out says nothing of the closing days to come, so habit must.
    told = listed if calendar and calendar.reaches(stop) else np.zeros_like(listed)
    traded = _as_matrices(days.filter(within), items, told.copy(), first)
    if totals:
        timeline, odd = _of_totals(first, traded, totals), dict[Rule, pl.DataFrame]()
    else:
        is_festive = bool(calendar and calendar.has_events(stop - _SHORT_FOR, stop + _SHORT_FOR))
        timeline, odd = _without_short_days(first, traded, stores, is_festive, name, findings)
    may_be_weekly = not (totals or stated_period)
    odd |= _odd_stores(selling.filter(within), stores, timeline, listed, may_be_weekly)
    if told.any() and not totals:
        odd |= _habits_cut_short(said, stores, stop)
    return SalesSpan(
        timeline,
        stores,
        repeats,
        mends,
        far["day"].to_list(),
        odd,
        _ENDS_EARLY.review * bool(is_old),
    )


def _without_short_days(
    first: int, traded: Traded, stores: pl.Series, is_festive: bool, name: str, findings: Findings
) -> tuple[Timeline, dict[Rule, pl.DataFrame]]:
    """Make a daily timeline, in which a day that is cut short is unknown. Doubt the odder ones."""
    short, swollen = (are_so[:, -traded.lines.shape[1] :] for are_so in odd_days(traded))
    start = traded.lines.shape[1] - short.shape[1]

    def latest(are_so: np.ndarray, count: int) -> pl.DataFrame:
        numbers, days = np.nonzero(are_so := are_so[:, -count:])
        days += first + traded.lines.shape[1] - are_so.shape[1]
        return pl.DataFrame({"store": stores.gather(numbers), "day": days.astype(np.int32)})

    if (told := latest(short, 7)).height:
        findings.add(finding_of(_SHORT_DAY, name, "", store_days(told), ranks=-told["day"]))
    traded.lines[:, start:][short], traded.listed[:, start:][short] = 0, 1
    timeline = judge_timeline(first, traded)
    timeline.shut[:, start:] |= short
    stays_short = short & short[:, -_SHORT_FOR:].all(axis=1, keepdims=True)
    odd = latest((swollen & (not is_festive)) | stays_short, _SHORT_FOR).unique(
        "store", keep="last", maintain_order=True
    )
    return timeline, {_ODD_SALES: odd.select("store", shown=store_days(odd))} if odd.height else {}


def _habits_cut_short(said: Codes, stores: pl.Series, today: int) -> dict[Rule, pl.DataFrame]:
    """Find weekly closing days that the coming week, the last in `said`, does not list."""
    if said.shape[1] < 7 * (_HABIT_WEEKS + 1):
        return {}
    weeks = said[:, -7 * (_HABIT_WEEKS + 1) :].reshape(len(said), -1, 7)
    is_habit = (weeks[:, :-1] == SHUT).all(axis=1)
    is_cut = is_habit & (weeks[:, -1] == UNSAID) & ~is_habit.all(axis=1, keepdims=True)
    (numbers,) = np.nonzero(is_cut.any(axis=1))
    dates = pl.Series(today + is_cut[numbers].argmax(axis=1)).cast(pl.Date).cast(pl.String)
    names = stores.gather(numbers)
    shown = names.replace(NO_STORE, _ONE_STORE) + " on " + dates
    return {_HABIT_STOPS: pl.DataFrame({"store": names, "shown": shown})} if len(numbers) else {}


def _far(days: np.ndarray, lines: np.ndarray, at_the_end: bool) -> np.ndarray:
    """Which of these dates, in order, are a few lines' and far from the rest."""
    few = min(max(_FEW_LINES, _FEW_OF_A_DAY * np.median(lines)), _FEW_OF_ALL * lines.sum())
    before, gaps = np.cumsum(lines)[:-1], np.diff(days)
    is_early, is_late = before <= few, lines.sum() - before <= few
    inner = gaps[~is_early & ~is_late]
    wide = _FAR_GAPS * np.quantile(inner, 0.9) if len(inner) else 0
    is_far = np.zeros(len(days), np.bool_)
    if len(places := np.flatnonzero(is_early & (gaps > max(wide, _FAR_BEFORE)))):
        is_far[: places[-1] + 1] = True
    if at_the_end and len(places := np.flatnonzero(is_late & (gaps > max(wide, _FAR_AFTER)))):
        is_far[places[0] + 1 :] = True
    return is_far


def _as_matrices(days: pl.DataFrame, items: pl.DataFrame, listed: Codes, first: int) -> Traded:
    traded = Traded._make([*np.zeros((3, *listed.shape)), np.zeros(len(listed), np.int64), listed])
    traded.items[:] = items["items"]
    places = days["store"].to_numpy(), days["day"].to_numpy() - first
    traded.lines[places] = days["lines"]
    traded.units[places] = days["units"].clip(1) / MILLIONTHS
    traded.largest[places] = days["largest"] / MILLIONTHS
    return traded


def _of_totals(first: int, traded: Traded, totals: periods.Periods) -> Timeline:
    """Make a timeline of totals. A period is unknown if it is cut short, or a store has no row."""
    timeline = open_timeline(first, traded.lines)
    days = np.arange(timeline.days) + first
    edges = np.append(totals.edges, max(days[-1], totals.edges[-1]) + 1)  # the days after the last
    starts, stops = (edge - first for edge in totals._replace(edges=edges).around(days))
    is_cut = (starts < 0) | (stops > timeline.days)
    starts, stops = starts.clip(0), stops.clip(max=timeline.days)
    so_far = np.pad(traded.lines.cumsum(axis=1), ((0, 0), (1, 0)))
    timeline.shut[:] = (so_far[:, stops] == so_far[:, starts]) | is_cut
    return timeline._replace(
        period=totals.usual_days, period_end=stops - 1, period_days=stops - starts
    )


def _odd_stores(
    selling: pl.DataFrame, stores: pl.Series, timeline: Timeline, listed: Codes, may_be_weekly: bool
) -> dict[Rule, pl.DataFrame]:
    """Find the stores whose sales stop early or look weekly. Shut the days after a stop."""
    day = pl.col("day")
    gaps, last = day.diff(), pl.col("last")
    longest = gaps.filter(day > day.max() - _RECENT_DAYS).max()
    groups = selling.sort("day").group_by("store")
    by_store = groups.agg(last=day.max(), longest=longest, weekly=periods.is_nearly_weekly(gaps))
    by_store = by_store.with_columns(number="store", store=stores.gather(by_store["store"]))
    shut_so_far, numbers = listed.cumsum(axis=1, dtype=np.int16), by_store["number"].to_numpy()
    lasts = by_store["last"].to_numpy() - timeline.first
    excused = shut_so_far[numbers, lasts.max(initial=0)] - shut_so_far[numbers, lasts]
    stopped = by_store.filter(last.max() - last - pl.Series(excused) >= pl.col("longest").clip(2))
    for number, final in stopped.select("number", "last").iter_rows():
        timeline.shut[number, timeline.period_end[final - timeline.first] + 1 :] = True
    stopped = stopped.select("store", shown=pl.format("{} on {}", "store", last.cast(pl.Date)))
    weekly = by_store.filter(pl.col("weekly") & may_be_weekly)
    weekly = weekly.select("store", shown=pl.col("store").replace(NO_STORE, _ONE_STORE))
    odd = {_STORE_ENDS_EARLY: stopped, _STORE_BY_WEEK: weekly}
    return {rule: rows for rule, rows in odd.items() if rows.height}

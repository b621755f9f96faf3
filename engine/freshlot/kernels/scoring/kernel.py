"""Scores some series, once their last weeks have been played again."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.kernels.calendar.entries import CalendarDay, fill_days
from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import greater, is_nan, where
from freshlot.kernels.demand.series import Chain
from freshlot.kernels.numerics.lanes import Codes, Cube, Floats, Ints
from freshlot.kernels.scoring import causes, lost_sales, takings
from freshlot.kernels.scoring.days import (
    ScoredDay,
    ScoredDays,
    Span,
    count_changes,
    judge_supply,
    lay_out,
    plus,
)
from freshlot.kernels.scoring.takings import Tills
from freshlot.kernels.scoring.unrecorded import estimate_unrecorded
from freshlot.kernels.stock.days import StockDays
from freshlot.kernels.stock.kernel import Records

WEEKLY = ("sold", "revenue", "stickers", "wasted", "unrecorded", "presumed", "lost", "lost_revenue")
"""What is added up by week. Three are money, and the others units."""


class Subjects(NamedTuple):
    """What else is known of each series. Days count from tonight."""

    replayed_days: Ints
    is_discontinued: Codes
    receipts_from: Ints
    receipts_until: Ints
    deliveries_from: Ints  # by receipts or by orders
    waste_sign: float


class Scores(NamedTuple):
    weekly: Cube[Floats]  # by series, week and `WEEKLY`
    sold_out_days: Floats
    forecast_error: Floats
    forecast_bias: Floats
    forecast_demand: Floats
    forecast_days: Floats
    ordered: Floats
    received: Floats
    order_lines: Floats
    late_lines: Floats
    short_lines: Floats
    due_units: Floats
    short_units: Floats
    changed_orders: Floats
    changed_units: Floats
    deliveries: Floats
    sold_unplayed: Floats  # on the days before those that were played again
    impossible_day: Floats  # from tonight
    impossible_sale: Floats
    is_tested: Floats
    missing: Floats
    expected_missing: Floats
    empty_cause: Codes
    waste_cause: Codes


class Scratch(NamedTuple):
    days: Sequence[ScoredDay]
    calendar: Sequence[CalendarDay]
    prices: Floats


@Kernel
def score_series(
    tills: Tills,
    chain: Chain,
    records: Records,
    tables: Sequence[StockDays],
    subjects: Subjects,
    weeks: Ints,
    scratch: Scratch,
    scores: Scores,
) -> None:
    """Score the last days before tonight. `weeks` has the week of each."""
    days, tonight = scratch.days, len(scratch.days) - 1
    span = Span(tonight - len(weeks), tonight)
    for series in range(len(tills.list_price)):
        stock, first = tables[series], tonight - subjects.replayed_days[series]
        fill_days(chain.calendar, series, tills.first, len(days), scratch.calendar)
        takings.add_up(tills, series, scratch.calendar, days, scratch.prices)
        if chain.timeline.period > 1:
            takings.spread_totals(chain.timeline, days)
        else:
            slip = takings.drop_impossible(stock, days, span.start)
            scores.impossible_day[series], scores.impossible_sale[series] = slip
        lay_out(records.events, series, subjects.waste_sign, days)

        changes = count_changes(days, span)
        scores.changed_orders[series], scores.changed_units[series] = changes
        known = subjects.receipts_from[series], subjects.receipts_until[series]
        supply = judge_supply(days, Span(tonight + known[0], tonight + known[1]), span.start)
        scores.order_lines[series], scores.late_lines[series] = (
            supply.order_lines,
            supply.late_lines,
        )
        scores.due_units[series], scores.short_lines[series] = supply.due_units, supply.short_lines
        scores.short_units[series] = supply.short_units

        selling = lost_sales.mark_days(stock, days, first, subjects.is_discontinued[series] != 0)
        censored = lost_sales.recalibrate(stock, days, selling, first)
        lost_sales.follow_own_week(stock, days, selling, censored)
        ratio = lost_sales.estimate_lost(days, selling, censored)
        balanced = greater(first, tonight + subjects.deliveries_from[series])
        if balanced < tonight:
            seen = estimate_unrecorded(stock, days, Span(balanced, tonight + known[1]))
            scores.is_tested[series], scores.missing[series], scores.expected_missing[series] = seen
        life, case = records.life[series], records.case[series]
        terms = causes.Terms(life, case, ratio, first, records.has_waste)
        reasons = causes.causes_of(stock, days, terms, span)
        scores.empty_cause[series], scores.waste_cause[series] = reasons
        scores.deliveries[series] = causes.deliveries(stock, days, terms, span)[0]
        _add_up(days, stock, weeks, first, scores, series)


@jitted
def _add_up(
    days: ScoredDays, stock: StockDays, weeks: Ints, first: int, scores: Scores, series: int
) -> None:
    start = len(days) - 1 - len(weeks)
    for t in range(start, len(days) - 1):
        day, week = days[t], scores.weekly[series, weeks[t - start]]
        lost_revenue = where(day.lost > 0.0, day.lost * day.full_price, 0.0)
        figures = (
            day.sold,
            day.revenue,
            day.stickers,
            day.wasted,
            day.unrecorded,
            day.presumed,
            day.lost,
        )
        for n in range(len(figures)):
            week[n] += figures[n]
        week[len(figures)] += lost_revenue
        scores.sold_out_days[series] += day.sold_out
        scores.ordered[series] = plus(scores.ordered[series], day.ordered)
        scores.received[series] = plus(scores.received[series], day.received)
        scores.sold_unplayed[series] += greater(day.sold, 0.0) * (t < first)
        _score_forecast(day, stock[t].bargains, scores, series)


@inlined
def _score_forecast(day: ScoredDay, bargains: float, scores: Scores, series: int) -> None:
    """Score a day that opened with stock. To leave out those that sold out would leave the slow."""
    if day.exposure > 0.0 and not is_nan(day.forecast) and (day.sold > 0.0 or day.sold_out < 0.5):
        demand = day.sold - bargains + day.lost * (day.sold > 0.0)
        scores.forecast_error[series] += abs(day.forecast - demand)
        scores.forecast_bias[series] += day.forecast - demand
        scores.forecast_demand[series] += demand
        scores.forecast_days[series] += 1.0

"""What is learned from each series, and what is to be said about it."""

import numpy as np
import polars as pl

from freshlot.findings import review
from freshlot.findings.rules import Findings, Rule, doubt, note
from freshlot.inputs.items import Keys, described
from freshlot.kernels.demand.calendar import Calendar
from freshlot.kernels.demand.days import SeriesLines
from freshlot.kernels.demand.kernel import Demand, Estimates, estimate_series, new_learning
from freshlot.tables import arrow
from freshlot.tables.reading.batch import finding_of

LEARNED = Demand._fields
BEFORE_IDLE = tuple(f"idle_{name}" for name in LEARNED)
NEW_BELOW_DAYS = 7

_UNUSUAL = note(
    "unusual-sale",
    "{file}: {rows:,} item(s) have an unusual sale, which was not taken as demand, such as "
    "{example}.",
)
_IMPOSSIBLE = doubt(
    "impossible-sale",
    "{file}: {rows:,} item(s) have an unusual sale, far past any customer's, such as {example}. It "
    "was not taken as demand.",
    "Mend the line, or give it the status void.",
)
_TWICE = doubt(
    "repeated-lines",
    "{file}: {rows:,} item(s), such as {example}, have each line twice for days on end. All were "
    "added up.",
    "If one export was added twice, take one out.",
    review.REPEATED,
)

_FLAGS = ("out_of_range", "impossible", "starts_late")
_SIZES = ("unusual_sale", "idle_chance", "best_day")


def learn(calendar: Calendar, series: pl.DataFrame) -> pl.DataFrame:
    """The fields of `Demand` and `Estimates`, `BEFORE_IDLE` for an idle item, and its `lines`."""
    count = series.height
    demand, before = (Demand._make([*np.zeros((2, count)), np.zeros((count, 7))]) for _ in range(2))
    kinds = dict.fromkeys(_FLAGS, np.uint8) | dict.fromkeys(_SIZES, np.float64)
    found = Estimates._make(
        np.zeros(count, kinds.get(name, np.int64)) for name in Estimates._fields
    )
    estimate_series(as_arrays(series), calendar, new_learning(calendar.days), demand, before, found)
    frame = pl.DataFrame(
        demand._asdict() | dict(zip(BEFORE_IDLE, before, strict=True)) | found._asdict()
    )
    frame = frame.with_columns(pl.col(LEARNED[-1], BEFORE_IDLE[-1]).arr.to_list())
    return frame.with_columns(
        pl.col(*_FLAGS).cast(pl.Boolean),
        pl.when(pl.col("idle_days") > 0).then(pl.col(*BEFORE_IDLE)),
        pl.col("review") | (pl.col("repeated_days") > 0) * _TWICE.review,
        lines=series["day"].list.len(),
    )


def as_arrays(series: pl.DataFrame) -> SeriesLines:
    """A series that is null has no lines."""
    columns = [arrow.flatten(series[name]) for name in ("day", "quantity", "marks")]
    day, quantity, marks = (
        np.require(values.to_numpy(), None, ["C", "A"]) for values, _ in columns
    )
    stores = series["store_number"].fill_null(0).to_numpy()
    return SeriesLines(stores, np.ascontiguousarray(columns[0][1]), day, quantity, marks)


def findings_of(keys: Keys, learned: pl.DataFrame, calendar: Calendar, file: str) -> Findings:
    """The latest unusual sale is the example."""
    found, day = Findings(), pl.col("unusual_day")
    sale = pl.format(
        "{} on {} for ",
        pl.col("unusual_sale").round(3).cast(pl.String).str.strip_suffix(".0"),
        (day + calendar.first).cast(pl.Date),
    )
    rules: list[tuple[Rule, pl.Expr, pl.Expr]] = [
        (_UNUSUAL, (pl.col("unusual_days") > 0) & ~pl.col("impossible"), sale),
        (_IMPOSSIBLE, pl.col("impossible"), sale),
        (_TWICE, pl.col("repeated_days") > 0, pl.lit("")),
    ]
    for rule, test, lead in rules:
        if len(rows := learned.select(test).to_series().arg_true()):
            own = learned[rows].with_columns(lead=lead, rank=-day)
            found.add(
                finding_of(rule, file, "", own["lead"] + described(keys[rows]), ranks=own["rank"])
            )
    return found

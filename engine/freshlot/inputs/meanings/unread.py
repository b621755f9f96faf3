"""Unread columns that could change what a row means: status words, flags and second figures.

A column is chosen by its header, or by the shape of its first rows. It is then watched in every
batch.
"""

import functools
from collections.abc import Collection

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Column, Measure, word_set
from freshlot.columns.words import word_list
from freshlot.findings import review
from freshlot.findings.rules import Rule, doubt
from freshlot.inputs.meanings import shapes
from freshlot.inputs.meanings.shapes import Holds, Sample, Shape
from freshlot.inputs.meanings.statuses import DROPPED, Statuses, Verdict
from freshlot.inputs.meanings.table import InputTable, Watch
from freshlot.tables.arrow import distinct_of
from freshlot.tables.reading import cells, glance, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes, flags
from freshlot.tables.reading.spelling.numbers import UNREADABLE
from freshlot.tables.reading.table import NEAR_MISS

_STATUS_WORDS = doubt(
    "status-elsewhere",
    "{file}: the column {column} is not read, but says {examples} on {rows:,} row(s), which were "
    "taken to count.",
    "If they should not, add {leave_out}. If they should, add {ignore_column}.",
    review.UNREAD_COLUMN,
)
_PART = doubt(
    "part-of-quantity",
    "{file}: the column {column} is not read, but may be a part of {detail} that does not count. "
    "It is filled on {rows:,} row(s), with {example} on one.",
    "Take it off in the export, or add {ignore_column}.",
    review.UNREAD_COLUMN,
)
_SECOND_QUANTITY = doubt(
    "second-quantity",
    "{file}: the column {column} is not read, but looks like a second {detail}, and differs on "
    "{rows:,} row(s), with {example} on one.",
    "If it is the right one, add {map_column}. If not, add {ignore_column}.",
    review.UNREAD_COLUMN,
)
_PART_OF_AN_ORDER = _SECOND_QUANTITY._replace(
    remedy="If it is what is still to come, add {to_come}. If it is what has come, add {come}. If "
    "it is neither, add {ignore_column}.",
    advice=(
        ("to_come", Advice("map", "{column}", "open_quantity")),
        ("come", Advice("map", "{column}", "received_quantity")),
    ),
)
UNREAD_DATES = doubt(
    "unread-dates",
    "{file}: the column {column} is not read, but has dates on {rows:,} row(s), such as {example}.",
    "If it is {detail}, add {map_column}. If not, add {ignore_column}.",
    review.UNREAD_COLUMN,
)
_COSTS = NEAR_MISS._replace(review=review.UNREAD_COLUMN)

_MOST_STATUSES = 200  # a column with more values holds names or remarks
_MOSTLY_BLANK = 0.9  # a flag's or a remark's first rows may show nothing
_FLAG_PADDING = word_set("is, was, flag, item, line")


def open_columns(table: InputTable) -> list[str]:
    """List the unread columns about which nothing has been said or decided."""
    if not table.statuses:
        return []
    schema, known = table.source.schema, table.statuses.known
    # "Storno" is a status, and no slip for "store". "Received" may be a quantity all the same.
    advised = {
        m.column for m in table.near_misses if m.detail != "store" or _phrase(m.column) not in known
    }
    unread = [h for h in table.unread() if h not in table.watched or shapes.is_place(h)]
    plain = [h for h in unread if schema[h] != pl.Binary and not schema[h].is_nested()]
    return [header for header in plain if header not in advised]


def watch_unread(table: InputTable) -> None:
    sample = Sample(table, unread := open_columns(table))
    for column in map(sample.rows.get_column, unread):
        if _is_end_of_life(table, column):
            table.adopt("end_of_life", column.name)
        elif look := watch_by_header(table, column) or _by_cells(table, sample, column.name):
            table.watch(column.name, look)


def _is_end_of_life(table: InputTable, column: pl.Series) -> bool:
    """Whether a column is headed as `Discontinued` is, and holds dates."""
    assert table.statuses
    if "end_of_life" not in table.layout.columns.keys() - table.headers.keys():
        return False
    words = [word for word in headers.words(column.name) if word not in word_list("when")]
    is_named = table.statuses.known.get(" ".join(words)) is Verdict.SKIP
    return is_named and (days := glance.as_days(column)) is not None and days.count() > 0


def watch_by_header(table: InputTable, column: pl.Series) -> Watch | None:
    assert table.statuses
    words, verdict = headers.words(column.name), table.statuses.known.get(_phrase(column.name))
    if _is_rival(table, column.name) and glance.holds_numbers(column):
        return _second_quantity if word_list("parts").isdisjoint(words) else _part_of_quantity
    if verdict is Verdict.SKIP and words[-1] == "at":
        return _skip_if_filled
    if table.layout.input == "sales" and _are_takings(column):
        return _skip_if_paid_back
    if verdict in DROPPED and _holds_flags(column) and not shapes.is_harmless(_phrase(column.name)):
        is_count = verdict is Verdict.MOVEMENT and column.dtype.is_numeric()
        return None if is_count else _skip_if_true if verdict is Verdict.SKIP else _skip_returns
    return None


def _by_cells(table: InputTable, sample: Sample, header: str) -> Watch | None:
    assert table.statuses
    column, shape, seen = sample.rows.get_column(header), sample.shape_of(header), table.seen or {}
    is_open = shape and (shape.is_pressing or table.seen is not None) and header not in seen
    if shape and shape.holds is not Holds.CODES:
        return _of_figures(table, shape) if is_open else None
    usual = seen.get(header) or (shape.usual if shape and is_open else None)
    has_words = cells.is_text(column.dtype) and _may_be_statuses(table.statuses, column)
    if has_words and shape and shape.usual:
        table.statuses.take_as_sale(*shape.usual)
    if usual is None and not has_words:
        return None
    is_status = has_words and _is_status(table, column, sample)
    return functools.partial(_codes, is_status, None if usual is None else frozenset(usual))


def _of_figures(table: InputTable, shape: Shape) -> Watch:
    if shape.holds is Holds.QUANTITIES:
        return _second_quantity
    if shape.holds is Holds.COSTS:
        return functools.partial(doubt_filled, _COSTS, "unit_cost")
    meant = next(n for n in ("confirmed_date", "end_of_life", "date") if n in table.layout.columns)
    return functools.partial(_second_dates, meant)


def _is_status(table: InputTable, column: pl.Series, sample: Sample) -> bool:
    """Whether an unread column's words plainly say which rows count."""
    statuses, is_place = table.statuses, shapes.is_place(column.name)
    assert statuses
    if is_place and table.layout.input == "stock":
        return True
    is_rows_own = column.n_unique() <= shapes.FEW_CODES and sample.splits(column)
    if shapes.is_harmless(column.name) or not (shapes.names_a_kind(column.name) or is_rows_own):
        return False
    verdicts = statuses.of(column)
    # An item has many statuses, such as a web shop's, and a line has one.
    if table.main and 2 * np.count_nonzero(verdicts == Verdict.KEEP) > len(column):
        return True
    return bool(statuses.are_decisive(column)[np.isin(verdicts, DROPPED)].all())


def _are_takings(column: pl.Series) -> bool:
    """Whether a column is each line's money, which is below 0 on a few."""
    words = set(headers.words(column.name))
    if words.isdisjoint(word_list("takings")) or not words <= word_list("takings") | {"line"}:
        return False
    amounts = glance.as_numbers(column)
    return 0 < (amounts < 0).sum() < (amounts > 0).sum()


def _phrase(header: str) -> str:
    """What a flag such as `Discontinued`, `is_void` or `Cancelled at` says of its row."""
    words = [word for word in headers.words(header) if word not in _FLAG_PADDING]
    return " ".join(words).removesuffix(" at")


def _is_rival(table: InputTable, header: str) -> bool:
    if not table.main or table.main.name not in table.headers:
        return False
    is_quantity = {*table.main.words("conflicts"), "qty", "quantity"} & {*headers.words(header)}
    can_hold = cells.can_hold(table.source.schema[header], table.main)
    return bool(is_quantity) and can_hold and not shapes.is_other_matter(header)


def _numbers(table: InputTable, given: pl.Series) -> np.ndarray:
    assert table.main
    column = Column(given.name, "", measure=Measure.COUNT)
    values = cells.convert(given, column, table.styles[table.main.name]).values
    return np.where(np.isfinite(values), values, np.nan)


def _holds_flags(column: pl.Series) -> bool:
    """Whether a column holds only flags, apart from a spreadsheet's errors such as #REF!."""
    text = as_text(column)
    return not ((flags.parse(text) == UNREADABLE) & ~text.str.starts_with("#")).any()


def _is_true(column: pl.Series) -> np.ndarray:
    return (flags.parse(as_text(column)) == 1).fill_null(False).to_numpy()


def _may_be_statuses(statuses: Statuses, column: pl.Series) -> bool:
    if column.n_unique() > _MOST_STATUSES:
        return False
    verdicts = statuses.of(column)
    if shapes.is_harmless(column.name):  # such as a way to pay, which may be "Credit"
        verdicts = np.where(
            statuses.are_decisive(column) | (verdicts == Verdict.BLANK), verdicts, Verdict.UNKNOWN
        )
    is_blank = (verdicts == Verdict.BLANK).sum() >= _MOSTLY_BLANK * len(column)
    return bool(is_blank or ((verdicts != Verdict.UNKNOWN) & (verdicts != Verdict.BLANK)).any())


def _codes(
    is_status: bool, usual: Collection[str] | None, table: InputTable, batch: Batch, raw: pl.Series
) -> None:
    """Doubt the words for a row that does not count and, given the `usual` codes, any others."""
    verdicts = table.judge(batch, raw, is_status)
    is_doubted = np.isin(verdicts, DROPPED)
    if usual is not None:
        distinct, numbers = distinct_of(raw)
        is_usual = codes.as_key(distinct).is_in(usual).fill_null(True).to_numpy()[numbers]
        is_new = verdicts == Verdict.UNKNOWN
        is_new |= (verdicts == Verdict.KEEP) & _is_true(distinct)[numbers]  # yes to what?
        is_doubted = (is_doubted | is_new) & ~is_usual
    table.report(batch, _STATUS_WORDS, raw, is_doubted, table.layout.input)


def _skip_if_true(table: InputTable, batch: Batch, column: pl.Series) -> None:
    table.skip(batch, column, _is_true(column))


def _skip_returns(table: InputTable, batch: Batch, column: pl.Series) -> None:
    table.skip(batch, column, _is_true(column) & (table.amounts(batch) > 0))


def _skip_if_paid_back(table: InputTable, batch: Batch, column: pl.Series) -> None:
    table.skip(
        batch, column, (glance.as_numbers(column).to_numpy() < 0) & (table.amounts(batch) > 0)
    )


def _skip_if_filled(table: InputTable, batch: Batch, column: pl.Series) -> None:
    table.skip(batch, column, as_text(column).str.contains("[1-9]").fill_null(False).to_numpy())


def _part_of_quantity(table: InputTable, batch: Batch, column: pl.Series) -> None:
    assert table.main
    table.report(batch, _PART, column, np.nan_to_num(_numbers(table, column)) != 0, table.main.name)


def _second_quantity(table: InputTable, batch: Batch, column: pl.Series) -> None:
    """Doubt a second quantity, unless it is a count that is read, or the main one less others."""
    assert table.main
    second, first = _numbers(table, column), table.amounts(batch)
    counts = [name for name in batch.cells if table.layout.columns[name].measure is Measure.COUNT]
    read = [np.nan_to_num(batch.cells[name].values) for name in counts]
    with np.errstate(all="ignore"):
        agrees = np.any([np.isclose(second, x) for x in (*read, 2 * first - sum(read))], axis=0)
        if headers.in_cases(column.name, Measure.COUNT):  # the same stock, as whole cases
            agrees |= np.isclose(first / second, np.maximum(np.rint(first / second), 1), 0.02)
        if "unit_size" in batch.cells:  # the same, converted
            agrees |= np.isclose(second, first * batch.cells["unit_size"].values)
    rule = _PART_OF_AN_ORDER if "open_quantity" in table.layout.columns else _SECOND_QUANTITY
    table.report(batch, rule, column, ~(agrees | np.isnan(second)), table.main.name)


def _second_dates(meant: str, table: InputTable, batch: Batch, column: pl.Series) -> None:
    if (days := glance.as_days(column)) is not None:
        dates = days.cast(pl.Float64).to_numpy()
        first = next(
            (batch.cells[n].values for n in ("delivery_date", "date") if n in batch.cells), 0
        )
        table.report(
            batch, UNREAD_DATES, column, (dates < shapes.NEVER_ENDS) & (dates != first), meant
        )


def doubt_filled(rule: Rule, detail: str, table: InputTable, batch: Batch, raw: pl.Series) -> None:
    """Doubt every filled cell of a column. Given its rule and detail, this is a `Watch`."""
    table.report(batch, rule, raw, raw.is_not_null().to_numpy(), detail)

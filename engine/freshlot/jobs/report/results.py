"""Reads back what freshlot wrote, in any format, as frames with the same columns."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns import scorecard
from freshlot.columns.bounds import Bounds
from freshlot.columns.definitions import Column, Kind, Layout, by_name, date_column
from freshlot.columns.shared import LABELS
from freshlot.errors import FreshlotError
from freshlot.inputs.given import input_columns
from freshlot.jobs.reorder.edits.amounts import amounts_of
from freshlot.jobs.reorder.stored import own_headers, reason_codes
from freshlot.kernels.numerics.ragged import Ragged
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.tables import arrow
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.faults import check
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.table import Table

PLAN, ORDERS, SIMULATION, SCORECARD = "plan", "orders", "simulation", "scorecard"

_TELLTALES = {
    PLAN: {"order_quantity", "cycle_days", "daily_cost", "daily_saving", "daily_waste"},
    ORDERS: {"order_quantity", "order_cases", "delivery_date", "expected_waste"},
    SIMULATION: {"policy", "days", "daily_cost", "daily_excess_cost", "demand", "sold", "wasted"},
    SCORECARD: {"sold", "margin", "lost_margin", "first_date", "last_date"},
}
_KEPT = ("unit_cost", "shelf_life_days", "current_order_quantity")  # there only with --keep
_FIGURES = {
    PLAN: "classic_quantity cost_delta curve_r2 baseline_quantity daily_order_cost "
    "daily_holding_cost daily_markdown_cost daily_waste_cost shelf_life_days "
    "current_order_quantity",
    ORDERS: "usable_stock expected_fill_rate unit_cost",
    SIMULATION: "daily_order_cost daily_holding_cost daily_markdown_cost daily_waste_cost "
    "daily_lost_sale_cost daily_excess_cost_ci fill_rate deliveries",
}
# What a buyer may change, and what shows it. A bad cell there leaves its row unordered.
_EDITED = ("order_quantity", "order_cases", "delivery_date")
_SUGGESTED = (
    "case_pack",
    "suggested_quantity",
    "order_value",
    "at_risk",
    "likely_stock",
    "on_order",
    "expected_demand",
    "can_send",
)
_DATES = ("order_date", "suggested_date")
_SHARES = ("expected_fill_rate", "cost_delta")  # which a workbook shows as percentages
_WORDS = {
    PLAN: ("model", "limited_by"),
    ORDERS: ("reason", "reason_code", "warnings", "review", "warehouse"),
    SIMULATION: ("policy",),
}
_ANY = Bounds("write a number", least=-sys.float_info.max)
_TYPES: dict[Kind, Any] = {Kind.LABEL: pl.String, Kind.LIST: pl.List(pl.Float64)}


def _series(name: str, values: Any) -> pl.Series:
    if not isinstance(values, Ragged):
        return pl.Series(name, values, nan_to_null=True)
    numbers, offsets = values.end_to_end()
    return arrow.lists_of(pl.Series(numbers, nan_to_null=True), offsets).alias(name)


def _column(name: str, kind: Kind) -> Column:
    """Declare a column of results, with the same aliases as an input of that name."""
    section = input_columns()[name].section if name in input_columns() else ""
    return Column(name, "", kind, _ANY, share=name in _SHARES, section=section)


def _layout(kind: str) -> Layout:
    if kind == SCORECARD:
        own = (
            replace(c, bounds=_ANY)
            for c in (scorecard.SCORECARD | scorecard.COMPARED | scorecard.STORED).values()
        )
        return Layout(
            "results", by_name(*(_column(n, Kind.LABEL) for n in ("sku", *LABELS)), *own), ()
        )
    columns = {n: _column(n, Kind.NUMBER) for n in (*_TELLTALES[kind], *_FIGURES[kind].split())}
    columns |= {name: _column(name, Kind.LABEL) for name in ("sku", *LABELS, *_WORDS[kind])}
    inputs = columns.keys() & {*_KEPT, "delivery_date"}
    columns |= {name: replace(input_columns()[name], bounds=_ANY) for name in inputs}
    if kind == ORDERS:
        columns |= {name: Column(name, "", bounds=_ANY, lenient=True) for name in _SUGGESTED}
        columns |= {name: date_column(name, "", lenient=True) for name in _DATES}
    return Layout("results", columns, ())


def words_of(source: TableLike, names: set[str], options: ReadOptions) -> Table:
    layout = Layout("results", {name: _column(name, Kind.LABEL) for name in sorted(names)}, ())
    return Table(source, layout, options)


def _as_ordered(rows: pl.DataFrame, batch: Batch) -> pl.DataFrame:
    """Set the rows' amounts to those that the purchase orders would have."""
    amounts, due = amounts_of(batch), batch.cells["delivery_date"].values
    counts = [batch.cells[name].values for name in _EDITED[:2]]
    is_bad = batch.faults.rejected | np.isinf(due)
    is_bad |= np.logical_or.reduce([np.isinf(count) | (count < 0) for count in counts])
    return rows.with_columns(
        order_quantity=np.where(is_bad, 0.0, amounts.quantity),
        order_cases=pl.Series(np.where(is_bad, 0.0, amounts.cases), nan_to_null=True),
        is_changed=amounts.is_changed | is_bad,
    )


class Results:
    def __init__(self, source: TableLike, options: ReadOptions) -> None:
        names = {"sku", "classic_extra_days"}.union(*_TELLTALES.values())
        glance = words_of(source, names, options)
        present = glance.headers.keys()
        kinds = [kind for kind, names in _TELLTALES.items() if {"sku", *names} <= present]
        if "classic_extra_days" in present:
            raise FreshlotError(f"{glance.name} is a sweep, which holds each item many times.")
        if not kinds:
            raise FreshlotError(
                f"{glance.name} is not what plan, reorder, scorecard or simulate writes (without "
                f"{Advice('daily', True)} or {Advice('lot_sizes', True)}). Run one of them first. "
                f"{glance.list_headers()}"
            )
        self.kind = kinds[0]
        mapped = {**own_headers(glance.source.schema), **options.get("map", {})}
        self.table = Table(glance.source, _layout(self.kind), {**options, "map": mapped})
        self.table.scan_styles()

    def has(self, name: str) -> bool:
        return name in self.table.headers

    def parts(self) -> Iterator[Part]:
        yield self.table.no_rows
        yield from self.table.parts()

    def read(self, part: Part) -> pl.DataFrame:
        """Read a part, with every column of its kind of result. One that the file lacks is null."""
        batch, layout = self.table.convert(part()), self.table.layout.columns
        for name, cell in batch.cells.items():
            if name not in (*_KEPT, *_EDITED * (self.kind == ORDERS)):
                check(cell, layout[name], batch.faults)
        if batch.faults.rejected.any():
            raise FreshlotError(f"{self.table.name}: {batch.faults.frame()['reason'][0]}.")
        figures = [_series(name, cells.values) for name, cells in batch.cells.items()]
        # Whole numbers are quicker to group than their text.
        labels = [c if c.dtype.is_integer() else as_text(c) for c in batch.labels.values()]
        frame = pl.DataFrame([*labels, *figures])
        frame = _as_ordered(frame, batch) if self.kind == ORDERS else frame
        frame = frame.with_columns(
            *(pl.when(pl.col(n).is_finite()).then(n) for n in _KEPT if n in frame.columns),
            *(
                pl.lit(None, _TYPES.get(column.kind, pl.Float64)).alias(name)
                for name, column in layout.items()
                if not self.has(name)
            ),
        )
        if self.kind == ORDERS:
            return frame.with_columns(reason_codes(frame["reason_code"], frame["reason"]))
        return frame

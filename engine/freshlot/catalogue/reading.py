"""Opens a catalogue with the user's options, and reads it in checked batches."""

import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from freshlot.catalogue.arrays import CatalogueArrays
from freshlot.catalogue.screening import BAD_CELL, REASONS
from freshlot.columns import CATALOGUE, LABELS, Kind
from freshlot.errors import FreshlotError, OptionError
from freshlot.tables import arrow, cells
from freshlot.tables.faults import Faults, check
from freshlot.tables.options import (
    InputOptions,
    TableLike,
    as_list,
    days_per_year,
    refuse_unknown,
    suggest,
)
from freshlot.tables.source import Part, pick
from freshlot.tables.table import Batch, Table

_REJECTED_COLUMNS = ("row", "reason")


class Catalogue:
    """`outputs` are the names of the columns that the caller will add to the labels."""

    def __init__(self, source: TableLike, options: InputOptions, outputs: Collection[str]) -> None:
        refuse_unknown(options)
        self.days_per_year = days_per_year(options)
        self._set = {name: _setting(name, value) for name, value in options.get("set", {}).items()}
        _require_known("--map", options.get("map", {}))
        self.table = Table(source, CATALOGUE, options)
        self.name, self.rows = self.table.name, self.table.source.rows
        self.files: list[Path] = list(self.table.source.files)
        self._require_mapped(options.get("map", {}))
        self.table.require(self._set, settable=True)
        self._kept = self._choose_kept(as_list(options.get("keep")), outputs)
        self.warnings = list(self._warnings())

    def _require_mapped(self, mapped: Mapping[str, str]) -> None:
        for name, header in mapped.items():
            if self.table.headers.get(name) != header:
                raise FreshlotError(
                    f"{self.name} has no column {header}, which --map gives for {name}."
                    f"{suggest(header, self.table.source.schema)} {self.table.list_headers()}"
                )

    def _choose_kept(self, keep: list[str], outputs: Collection[str]) -> dict[str, str]:
        """The header of each column to copy, by its name in the output."""
        kept = {}
        copied = {"sku", "model", *LABELS} & {*self.table.headers, *self._set}
        for name in keep:
            if name in copied:
                continue
            if name in outputs or name in _REJECTED_COLUMNS:
                raise OptionError(f"--keep {name}: the output has its own {name}. Rename yours.")
            header = name if name in self.table.source.schema else self.table.headers.get(name)
            if header is None:
                raise FreshlotError(
                    f"{self.name} has no column {name} to keep."
                    f"{suggest(name, self.table.source.schema)} {self.table.list_headers()}"
                )
            kept[name] = header
        return kept

    def _warnings(self) -> Iterator[str]:
        for header, name in self.table.near_misses(self._kept.values()).items():
            yield (
                f"{self.name}: the column {header} is not read. "
                f"If it is {name}, add --map {name}={shlex.quote(header)}."
            )
        for group in CATALOGUE.needed:
            for place, name in enumerate(group):
                hidden = [later for later in group[place + 1 :] if later in self.table.headers]
                if name in self._set and hidden:
                    yield f"--set {name} comes before the column {hidden[0]}, which is not used."

    def parts(self) -> Iterator[Part]:
        return self.table.parts(list(self._kept.values()))

    def no_rows(self) -> pl.DataFrame:
        read = self.table.columns_read(list(self._kept.values()))
        return pl.DataFrame(schema={header: self.table.source.schema[header] for header in read})

    def read(self, given: pl.DataFrame) -> Batch:
        """A part with its gaps filled, and every cell checked against its column's rule."""
        batch = self.table.convert(given)
        everywhere = np.zeros(given.height, np.int64)
        for name, value in self._set.items():
            column = CATALOGUE.columns[name]
            if column.kind is Kind.LABEL:
                batch.labels[name] = _fill_label(batch.labels.get(name), value, given.height)
            else:
                batch.cells[name] = cells.fill(batch.cells.get(name), value, everywhere, column)
        batch.faults.add(_blank_rows(batch.labels["sku"]), "sku is empty: every row needs one")
        for name, column in CATALOGUE.columns.items():
            if name in batch.cells:
                check(batch.cells[name], column, batch.faults)
        return batch

    def labels(self, batch: Batch) -> list[pl.Series]:
        """The columns that an output starts with."""
        named = [
            batch.labels[name].alias(name) for name in ("sku", *LABELS) if name in batch.labels
        ]
        return named + [batch.given.get_column(h).alias(name) for name, h in self._kept.items()]

    def arrays(self, batch: Batch) -> CatalogueArrays:
        rows = batch.given.height
        values = {name: column.values for name, column in batch.cells.items()}
        with np.errstate(over="ignore"):  # an infinite result is rejected later
            if "holding_rate" in values and "unit_cost" in values:
                yearly = values["holding_rate"] * values["unit_cost"]
                _fall_back(values, "annual_holding_cost", yearly)
            for daily, annual in [
                ("daily_demand", "annual_demand"),
                ("holding_cost", "annual_holding_cost"),
            ]:
                if annual in values:
                    _fall_back(values, daily, values[annual] / self.days_per_year)
        blanks: dict[Kind, Any] = {}
        for name in CatalogueArrays._fields:
            if (column := CATALOGUE.columns.get(name)) and name not in values:
                if column.kind not in blanks:
                    blanks[column.kind] = cells.empty(column, rows)
                values[name] = blanks[column.kind]
        values["curve_days"] = np.empty(rows, np.int64)
        values["fault"] = batch.faults.rejected * np.uint8(BAD_CELL)
        return CatalogueArrays(*(values[name] for name in CatalogueArrays._fields))


def explain_faults(arrays: CatalogueArrays, faults: Faults) -> None:
    """Give reasons for the rows that a kernel rejected."""
    if arrays.fault.max(initial=0) <= BAD_CELL:
        return
    for code in np.unique(arrays.fault[arrays.fault > BAD_CELL]):
        rows = np.flatnonzero(arrays.fault == code)
        if quoting := re.fullmatch(r"(\w+) holds \{\1\}: (.*)", REASONS[code]):
            name, advice = quoting.groups()
            faults.add_values(rows, name, cells.show_numbers(getattr(arrays, name)[rows]), advice)
        else:
            faults.add(rows, REASONS[code])


def rejected_rows(batch: Batch) -> tuple[pl.DataFrame, pl.Series]:
    """The rejected rows as given, with `row` counted from the batch's start; and their rules."""
    found = batch.faults.frame()
    given = batch.given[found["row"]] if found.height else batch.given.clear()
    own = pick(given, given.columns).rename(
        {name: f"{name}_given" for name in _REJECTED_COLUMNS if name in given.columns}
    )
    return own.hstack([found["row"] + 1, found["reason"]]), found["rule"]


def _fall_back(values: dict[str, Any], name: str, second: Any) -> None:
    values[name] = (
        np.where(np.isnan(values[name]), second, values[name]) if name in values else second
    )


def _require_known(option: str, names: Collection[str]) -> None:
    for name in names:
        if name not in CATALOGUE.columns:
            hint = suggest(name, CATALOGUE.columns) or " Put freshlot's name first."
            raise OptionError(f"{option} {name}: freshlot has no such column.{hint}")


def _setting(name: str, value: Any) -> Any:
    _require_known("--set", [name])
    column = CATALOGUE.columns[name]
    if column.kind is Kind.KEY:
        raise OptionError(
            "--set sku: each row needs its own. Name its column with --map sku=THEIRS."
        )
    if column.kind is Kind.LABEL:
        return pl.Series([value])
    setting = cells.convert(pl.Series([str(np.asarray(value).tolist())]), column)
    faults = Faults(1)
    check(setting, column, faults)
    if faults.rejected[0]:
        raise OptionError(f"--set {faults.frame()['reason'][0]}")
    return setting


def _fill_label(own: pl.Series | None, value: pl.Series, rows: int) -> pl.Series:
    if own is None:
        return value.new_from_index(0, rows)
    same_type = value.cast(own.dtype, strict=False)[0] if own.dtype.is_integer() else None
    return (
        cells.as_text(own).fill_null(str(value[0]))
        if same_type is None
        else own.fill_null(same_type)
    )


def _blank_rows(sku: pl.Series) -> Any:
    if sku.dtype.is_float():
        sku = sku.fill_nan(None)
    elif cells.is_text(sku.dtype) and sku.dtype != pl.Binary:
        sku = cells.as_text(sku)
        if arrow.all_start_visibly(sku):
            return np.zeros(0, np.int64)
        sku = sku.str.strip_chars().replace("", None)
    return sku.is_null().arg_true().to_numpy()

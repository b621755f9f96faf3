"""Reads a sales file or a waste log. A bad line is set aside, and the rest of its item is used."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from freshlot.inputs.catalogue.reading import rejected_rows
from freshlot.inputs.lines import checked_lines
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Batch, Table
from freshlot.threads import Progress, map_in_order


@dataclass
class Reading:
    """What became of a table's lines."""

    name: str
    lines: int = 0
    rejected: list[pl.DataFrame] = field(default_factory=list)
    rules: list[pl.Series] = field(default_factory=list)

    def count(self, lines: int, rejected: pl.DataFrame, rules: pl.Series) -> None:
        if rejected.height:
            self.rejected.append(rejected.with_columns(rejected["row"] + self.lines))
            self.rules.append(rules)
        self.lines += lines

    def bad_lines(self) -> int:
        return sum(frame.height for frame in self.rejected)

    def warnings(self) -> list[str]:
        if not self.rejected:
            return []
        row, reason = self.rejected[0].select("row", "reason").row(0)
        return [bad_lines_warning(self.name, self.bad_lines(), row, reason)]


def bad_lines_warning(name: str, lines: int, row: int, reason: str) -> str:
    return f"{name}: left out {lines:,} bad line(s), such as row {row:,}: {reason}."


def read_records(
    table: Table,
    reading: Reading,
    use: Callable[[Batch], pl.DataFrame],
    progress: Progress | None = None,
) -> Iterator[pl.DataFrame]:
    """What `use` makes of each part. It may reject more lines."""
    table.survey()
    work = functools.partial(_read_part, table, use)
    for made, size, rejected, rules in map_in_order(work, table.parts(), table.threads):
        reading.count(size, rejected, rules)
        if progress:
            progress(reading.lines, table.rows)
        yield made


def _read_part(
    table: Table, use: Callable[[Batch], pl.DataFrame], part: Part
) -> tuple[pl.DataFrame, int, pl.DataFrame, pl.Series]:
    batch = checked_lines(table, part())
    made = use(batch)
    return made, batch.given.height, *rejected_rows(batch)


def keys_of(batch: Batch, as_key: Callable[[pl.Series], pl.Series] = codes.as_key) -> pl.DataFrame:
    """`store` and `sku`. With no such column, the store is one code throughout."""
    keys = {name: as_key(code) for name, code in batch.labels.items()}
    for name, key in keys.items():
        if key.null_count():
            batch.faults.add(key.is_null().arg_true().to_numpy(), f"{name} is empty")
    if "store" not in keys:
        keys["store"] = as_key(pl.Series("store", ["-"])).new_from_index(0, batch.given.height)
    return pl.DataFrame([keys["store"], keys["sku"]])

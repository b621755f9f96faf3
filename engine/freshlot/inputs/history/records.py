"""Reads a sales file or a waste log. A bad line is set aside, and the rest of its item is used."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from freshlot.findings.rules import Finding, Findings, doubt
from freshlot.inputs.catalogue.reading import rejected_rows
from freshlot.inputs.items import KEY_NAMES
from freshlot.inputs.lines import LinesTable
from freshlot.tables.reading.batch import Batch, finding_of
from freshlot.tables.reading.source import Part
from freshlot.tables.reading.spelling import codes
from freshlot.threads import Progress, map_in_order

NO_STORE = "-"

BAD_LINES = doubt(
    "bad-lines", "{file}: left out {rows:,} bad line(s), such as {example}.", "Mend them."
)


@dataclass
class Reading:
    """What became of a table's lines."""

    name: str
    lines: int = 0
    rejected: list[pl.DataFrame] = field(default_factory=list)
    rules: list[pl.Series] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    def count(self, lines: int, rejected: pl.DataFrame, rules: pl.Series) -> None:
        if rejected.height:
            self.rejected.append(rejected.with_columns(rejected["row"] + self.lines))
            self.rules.append(rules)
        self.lines += lines

    def bad_lines(self) -> list[Finding]:
        return [
            found
            for own in self.rejected
            for found in bad_lines(self.name, own["row"], own["reason"])
        ]


def bad_lines(file: str, rows: pl.Series, reasons: pl.Series) -> list[Finding]:
    """One finding, or none."""
    if not len(rows):
        return []
    return [
        finding_of(BAD_LINES, file, "", "row " + rows.cast(pl.String) + ": " + reasons, ranks=rows)
    ]


def read_records(
    table: LinesTable,
    reading: Reading,
    use: Callable[[Batch], pl.DataFrame],
    progress: Progress | None = None,
) -> Iterator[pl.DataFrame]:
    """What `use` makes of each part. It may reject more lines."""
    table.survey()
    work = functools.partial(_read_part, table, use)
    parts = itertools.chain([table.no_rows], table.parts())
    for made, size, findings, rejected, rules in map_in_order(work, parts, table.threads):
        reading.count(size, rejected, rules)
        reading.findings.update(findings)
        if progress:
            progress(reading.lines, table.rows)
        yield made


def _read_part(
    table: LinesTable, use: Callable[[Batch], pl.DataFrame], part: Part
) -> tuple[pl.DataFrame, int, Findings, pl.DataFrame, pl.Series]:
    batch = table.convert(part())
    made = use(batch)
    return made, batch.given.height, batch.findings, *rejected_rows(batch)


def keys_of(batch: Batch, as_key: Callable[[pl.Series], pl.Series] = codes.as_key) -> pl.DataFrame:
    """`store` and `sku`. With no such column, the store is one code throughout."""
    keys = {name: as_key(batch.labels[name]) for name in KEY_NAMES[::-1] if name in batch.labels}
    for name, key in keys.items():
        if key.null_count():
            batch.faults.add(key.is_null().arg_true().to_numpy(), f"{name} is empty")
    if "store" not in keys:
        keys["store"] = as_key(pl.Series("store", [NO_STORE])).new_from_index(0, batch.given.height)
    return pl.DataFrame([keys["store"], keys["sku"]])

"""A table with a column for each date, item or store, read as a line for each filled cell."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence

import polars as pl

from freshlot.tables.reading.cells import is_text
from freshlot.tables.reading.common_type import as_text, common_type, widen
from freshlot.tables.reading.source import BATCH_ROWS, FILE, MISSHAPEN, Part, Reshaped, Source
from freshlot.tables.reading.spelling.numbers import tidy

QUANTITY = "quantity"


class WideSource(Reshaped):
    def __init__(
        self, wide: Source, label: str, values: Mapping[str, str], hidden: Collection[str] = ()
    ) -> None:
        """`values` has the `label` that each header stands for. The `hidden` are left out."""
        super().__init__(wide)
        self._label, self._values = label, values
        self.format = f"{wide.format}, a column for each {label}"
        hidden = {*values, *hidden, label, QUANTITY}
        self.schema = {name: kind for name, kind in wide.schema.items() if name not in hidden}
        self.schema |= {label: pl.String(), QUANTITY: common_type(map(wide.schema.get, values))}

    def parts_of_unit(
        self, unit: int, columns: Sequence[str], rows: range | None = None
    ) -> Iterator[Part]:
        needed = [*(name for name in columns if name not in (self._label, QUANTITY)), *self._values]
        for part in self.given.parts_of_unit(unit, needed):
            for some in part().iter_slices(max(BATCH_ROWS // len(self._values), 1)):
                yield functools.partial(self._unpivot, some, columns)

    def _unpivot(self, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        kind = self.schema[QUANTITY]
        cells = pl.concat([widen(rows.get_column(header), kind) for header in self._values])
        if kind.is_float():
            cells = cells.fill_nan(None)
        filled = (tidy(as_text(cells)) if is_text(kind) else cells).is_not_null().arg_true()
        others = [n for n in rows.columns if n in self.schema or n in (FILE, MISSHAPEN)]
        long = {name: rows.get_column(name).gather(filled % rows.height) for name in others}
        long |= {self._label: pl.Series([*self._values.values()]).gather(filled // rows.height)}
        return self.picked(pl.DataFrame(long | {QUANTITY: cells.gather(filled)}), columns)

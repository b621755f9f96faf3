"""An unread column, such as `Location`, that may be the store."""

import functools
from collections.abc import Callable

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.findings import review
from freshlot.findings.rules import doubt
from freshlot.inputs.meanings.shapes import is_place
from freshlot.inputs.meanings.statuses import DROPPED
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.unread import doubt_filled
from freshlot.tables.reading import cells
from freshlot.tables.reading.spelling import codes

_SEVERAL_PLACES = doubt(
    "several-locations",
    "{file}: the column {column} is not read, so {rows:,} row(s) for {examples} were added up.",
    "If those are stores, add {as_store}. If they are within one, add {ignore_column}.",
    review.UNREAD_COLUMN,
    as_store=Advice("map", "{column}", "store"),
)

_IN_A_STORE = r"(?i)aisle|shel[fv]|fridge|chill|freez|cooler|room|floor|\bbin|rack|\bbay|display"


def _values(column: pl.Series) -> pl.Series:
    return codes.folded(codes.as_key(column.unique())).drop_nulls()


def look_for_store(table: InputTable, stores: Callable[[], pl.Series]) -> None:
    """Adopt or doubt an unread column of stores. Calling `stores` may read the catalogue."""
    if "store" in table.headers:
        return
    schema = table.source.schema
    unread = [h for h in table.unread() if cells.is_text(schema[h]) or is_place(h)]
    unread = [h for h in unread if schema[h] != pl.Binary and not schema[h].is_nested()]
    if not unread:
        return
    known, first_rows = _values(stores()).implode(), table.sample([*unread, table.headers["sku"]])
    for header in sorted(unread, key=lambda header: not is_place(header)):
        if is_place(header):  # any row may be the first for a store of ours
            parts = table.source.parts([header]) if len(known[0]) else ()
            is_store = any(_values(part().get_column(header)).is_in(known).any() for part in parts)
        else:  # small numbers could be anything
            values = _values(first_rows.get_column(header))
            is_store = 2 * (values.is_in(known) & values.str.contains(r"\D")).sum() > len(values)
        if is_store:
            table.adopt("store", header)
            return
    for header in filter(is_place, unread):
        places = codes.as_key(first_rows.get_column(header))
        lines = pl.DataFrame({"sku": first_rows.get_column(table.headers["sku"]), "place": places})
        if table.statuses:  # such as a scrap location
            lines = lines.filter(~np.isin(table.statuses.of(places), DROPPED))
        lines = lines.drop_nulls().filter(~pl.col("place").str.contains(_IN_A_STORE)).unique()
        if lines["sku"].is_duplicated().any():
            table.watch(header, functools.partial(doubt_filled, _SEVERAL_PLACES, ""))

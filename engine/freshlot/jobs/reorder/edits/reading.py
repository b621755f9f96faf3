"""Opens what `reorder` wrote, after a buyer may have had it in a spreadsheet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import polars as pl

from freshlot.columns.bounds import ANY, UNITS
from freshlot.columns.definitions import Column, Kind, Layout, by_name, date_column
from freshlot.columns.shared import LABELS, PURCHASE_COLUMNS, SKU
from freshlot.errors import FreshlotError
from freshlot.findings.rules import RULES
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.lines import values_or_nan
from freshlot.jobs.encoding import finite_or_null
from freshlot.jobs.reorder.columns import ORDERS, ROUTED
from freshlot.jobs.reorder.stored import own_headers
from freshlot.options.definitions import as_list
from freshlot.options.shared import InputOptions, ReadOptions, TableLike
from freshlot.options.values import mapped_headers
from freshlot.tables.reading import headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.table import Table

_COUNTS = ("order_quantity", "order_cases")
_LAYOUT = Layout(
    "orders",
    by_name(
        SKU,
        *LABELS.values(),
        *(Column(name, "", bounds=UNITS) for name in (*_COUNTS, "unit_cost")),
        Column("case_pack", "", bounds=UNITS, zero_is_empty=True),
        Column("suggested_quantity", "", bounds=UNITS, lenient=True),
        Column("order_value", "", bounds=ANY, lenient=True),
        date_column("delivery_date", ""),
        date_column("order_date", ""),
        date_column("suggested_date", "", lenient=True),
        *(Column(name, "", bounds=ANY, lenient=True) for name in ("usable_stock", "at_risk")),
        *(Column(name, "", Kind.LABEL) for name in ("reason", "reason_code", "review")),
    ),
    needed=(("sku",), _COUNTS, ("delivery_date",)),
)
# Lines for other items are no fault here, as a buyer may have deleted their rows.
_OF_NO_CONCERN = ["unmatched-lines", "own-orders", "calendar-unmatched"]


def reopen(
    source: TableLike, given_options: ReadOptions, others: Sequence[Table] = ()
) -> tuple[Catalogue, list[str]]:
    """Open the orders, and list the columns that go on to each line: kept, or added by hand."""
    options = cast(InputOptions, given_options)
    glance = Table(source, _LAYOUT, options | {"map": {}, "ignore": ()})
    given = list(glance.source.schema)
    # A config's names are mostly the other files', and must not displace freshlot's own.
    chosen = {
        name: present
        for name, theirs in mapped_headers(options).items()
        if name not in given and (present := [h for h in theirs if headers.find(h, given)])
    }
    chosen |= own_headers(given)
    table = Table(glance.source, _LAYOUT, {"map": chosen})
    if table.lacks():
        raise FreshlotError(
            f"{table.name} is not what reorder writes, which has sku, order_quantity and "
            f"delivery_date. {table.list_headers()}"
        )
    ours = {headers.squash(name) for name in (*ORDERS, *PURCHASE_COLUMNS, "row")}
    ours |= {headers.squash(name) for name in as_list(options.get("ignore"))}
    columns = dict(_LAYOUT.columns)
    if "can_send" in given:
        columns |= {n: replace(c, lenient=True) for n, c in ROUTED.items()}
        ours |= {*map(headers.squash, ROUTED)}
    kept = [header for header in table.unread() if headers.squash(header) not in ours]
    kept = [header for header in kept if not _is_blank(table, header)]
    if "suggested_quantity" in table.headers:  # the value is then worked out anew, and not read
        del columns["order_value"]
    rules = [name for name in as_list(options.get("ignore")) if name in RULES]
    ignored = [*rules, *_OF_NO_CONCERN, *set(table.unread()) - {*kept, *columns}]
    settings = options | InputOptions(map=chosen, keep=kept, ignore=ignored, sheet=None)
    layout = replace(_LAYOUT, columns=columns)
    return Catalogue(glance.source, settings, (), layout, others), kept


def label_of(batch: Batch, name: str) -> pl.Series:
    """Get a label's column, or nulls if the batch lacks it."""
    blank = pl.repeat(None, batch.given.height, dtype=pl.String, eager=True)
    return batch.labels.get(name, blank).alias(name)


def figure_of(batch: Batch, name: str) -> pl.Series:
    return finite_or_null(name, values_or_nan(batch, name))


def date_of_rows(batch: Batch, name: str) -> pl.Series:
    return figure_of(batch, name).cast(pl.Int32).cast(pl.Date)


def _is_blank(table: Table, header: str) -> bool:
    """Tell whether a column is a spreadsheet's stray, with no header and nothing in it."""
    return header.startswith("column ") and table.sample([header])[header].is_null().all()

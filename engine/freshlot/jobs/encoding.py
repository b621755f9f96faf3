"""How every command's output is written."""

import json
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import polars as pl

from freshlot.inputs.catalogue.columns import REORDER_CATALOGUE
from freshlot.options.definitions import as_list
from freshlot.storage.snapshots import snapshots
from freshlot.tables.writing.files import Encoding
from freshlot.version import __version__

_FORMAT_VERSION = 1
_QUANTITIES = ("order_quantity", "order_cases", "baseline_quantity", "suggested_quantity")
_NUMBER_FORMATS = dict.fromkeys((*_QUANTITIES, *REORDER_CATALOGUE.columns), "General") | {
    **dict.fromkeys(("book_stock", "on_order", "sold_last_7_days", "can_send"), "General"),
    **dict.fromkeys(("likely_stock", "forecast_next_7_days"), "0.0"),
    "cost_delta": "0.0%",
    "expected_fill_rate": "0.0%",
    "curve_scale": "0.00E+00",
}


def finite_or_null(name: str, values: np.ndarray) -> pl.Series:
    return pl.Series(name, np.where(np.isfinite(values), values, np.nan), nan_to_null=True)


def for_text(rows: pl.DataFrame, names: Collection[str]) -> pl.DataFrame:
    """Write whole numbers without decimals in these columns, even among floats."""
    floats = (column for column in rows if column.name in names and column.dtype.is_float())
    return rows.with_columns(c.cast(pl.String).str.strip_suffix(".0") for c in floats)


def encoding_of(kind: str, options: Mapping[str, Any], compression: str) -> Encoding:
    footer = {
        "freshlot.version": __version__,
        "freshlot.format_version": str(_FORMAT_VERSION),
        "freshlot.kind": kind,
        "freshlot.options": json.dumps(options, sort_keys=True, default=str),
        **snapshots().footer(),
    }
    kept = dict.fromkeys(as_list(options.get("keep")), "General")
    template = REORDER_CATALOGUE if kind == "catalogue" else None
    return Encoding(compression, footer, number_formats=kept | _NUMBER_FORMATS, template=template)

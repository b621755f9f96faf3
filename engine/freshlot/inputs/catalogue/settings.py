"""`--set` and `--map`, checked before any file is read."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Column, Kind, Layout
from freshlot.errors import FreshlotError, OptionError
from freshlot.options.shared import InputOptions
from freshlot.tables.reading import cells, styles
from freshlot.tables.reading.faults import Faults, check
from freshlot.tables.reading.spelling.numbers import Style
from freshlot.text import suggest


def require_known(option: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            hint = suggest(name, known) or " Put freshlot's name first."
            raise OptionError(f"{Advice(option)} {name}: freshlot has no such column.{hint}")


def require_settable(given: Mapping[str, Any]) -> None:
    if "sku" in given:
        raise OptionError(
            f"{Advice('set')} sku: each row needs its own. Name the column with "
            f"{Advice('map', 'THEIRS', 'sku')}."
        )
    for name in {"status", "replaces", "unit"} & given.keys():
        raise OptionError(
            f"{Advice('set')} {name}: give it as a column of the file that it is about."
        )


def set_values(options: InputOptions, layout: Layout, names: Collection[str]) -> dict[str, Any]:
    """Convert the `--set` values of these columns to one row: a label's Series, or else `Cells`."""
    return {
        name: setting(layout.columns[name], value, options.get("decimal"), Advice("set"))
        for name, value in options.get("set", {}).items()
        if name in names
    }


def setting(column: Column, value: Any, decimal: str | None, where: str | Advice) -> Any:
    if isinstance(value, list) and len(value) > 1 and column.kind not in (Kind.LIST, Kind.WEEKDAYS):
        raise OptionError(
            f"{where} {column.name} takes one value, and was given a list or Series of "
            f"{len(value):,}. For a value a row, add it to the table as a column."
        )
    if column.kind is Kind.LABEL:
        return pl.Series([value])
    if (
        isinstance(value, list)
        and column.kind is Kind.LIST
        and all(isinstance(x, str) for x in value)
    ):
        value = "|".join(value)
    text = pl.Series([value if isinstance(value, str) else str(np.asarray(value).tolist())])
    comma = False
    if isinstance(value, str) and styles.question_for(column):
        evidence = {column.name: styles.evidence(text, column)}
        try:
            commas = styles.infer_styles(styles.DECIMAL, evidence, decimal, str(where), False)
            comma = commas[column.name]
        except FreshlotError as error:
            raise OptionError(
                f"{where} {column.name}={value} can be read two ways. "
                "Use a decimal point, no thousands separator, and | in a list."
            ) from error
    converted, faults = cells.convert(text, column, Style(decimal_comma=comma)), Faults(1)
    check(converted, column, faults)
    if faults.rejected[0]:
        raise OptionError(f"{where} {faults.frame()['reason'][0]}")
    converted.is_checked = True
    return converted

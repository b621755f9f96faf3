"""The unread columns that `init` asks about once, and writes down. A night minds a change."""

import contextlib
from typing import NamedTuple

import polars as pl

from freshlot.errors import FreshlotError
from freshlot.inputs.meanings import shapes
from freshlot.inputs.meanings.table import InputTable
from freshlot.inputs.meanings.unread import open_columns, watch_by_header
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes, flags
from freshlot.text import clipped, in_a_list


class Seen(NamedTuple):
    codes: dict[str, list[str]]
    """Each column that is taken to change nothing, with its codes if it has just a few."""
    questions: list[str]


def _codes_of(table: InputTable, header: str) -> list[str]:
    """List a column's codes, from every row. An empty column has just the empty one."""
    known = pl.Series(dtype=pl.String)
    for part in table.source.parts([header]):
        more = codes.as_key(as_text(part().get_column(header).unique()))
        if len(known := pl.concat([known, more]).drop_nulls().unique()) > shapes.FEW_CODES:
            return []
    return known.sort().to_list() or [""]


def look_at_unread(table: InputTable, section: str) -> Seen:
    """A column that is doubted on any night is left to the trial, and waits for its answer."""
    seen, sample = Seen({}, []), shapes.Sample(table, unread := open_columns(table))
    with contextlib.suppress(FreshlotError):  # the trial night says why
        for header in unread:
            cells, shape = sample.rows.get_column(header), sample.shape_of(header)
            is_known = shapes.is_harmless(header) or shapes.is_place(header)
            if is_known or watch_by_header(table, cells) or (shape and shape.is_pressing):
                continue
            is_blank = as_text(cells).is_null().all() or (flags.parse(as_text(cells)) == 0).all()
            are_codes = shape.holds is shapes.Holds.CODES if shape else is_blank
            seen.codes[header] = listed = _codes_of(table, header) if are_codes else []
            if shape and not (are_codes and cells.n_unique() < 2):
                held = f" ({in_a_list([*map(clipped, listed)], 'and')})" if listed else ""
                seen.questions.append(
                    f"{table.name}: {header} is not read, and has {shape.holds.value}{held}. "
                    f"[seen.{section}] says that this changes nothing. If it does, name the column "
                    f"under [map.{section}], or leave rows out under [where]."
                )
    return seen

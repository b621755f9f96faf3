"""A first pass over a table with text in it, to count its rows and infer how it is written."""

import functools
from collections.abc import Mapping
from typing import NamedTuple, cast

from freshlot.columns.definitions import Column
from freshlot.errors import FreshlotError
from freshlot.options.shared import ReadOptions
from freshlot.tables.reading import filler, styles
from freshlot.tables.reading.cells import holds_text
from freshlot.tables.reading.common_type import as_text, is_list
from freshlot.tables.reading.source import MISSHAPEN, Part, Source
from freshlot.tables.reading.spelling import numbers
from freshlot.tables.reading.spelling.numbers import Evidence
from freshlot.threads import map_in_order


class StyleScan(NamedTuple):
    rows: int | None
    totals: int
    """The number of rows of totals, which are left out."""
    is_second: dict[str, bool]
    """By header: whether it has a decimal comma, or the month first."""
    ambiguous: dict[str, tuple[str, str]]
    """By lenient header that could be read either way: such a cell, and the option to give."""
    shown: dict[str, set[str]]
    """By option: the answers that some of its cells have relied on."""


def scan_styles(
    source: Source,
    columns: dict[str, Column],
    read: list[str],
    key: str | None,
    options: ReadOptions,
    threads: int,
) -> StyleScan:
    """Count a table's rows and infer its styles. `read` has the `columns`' headers, and more."""
    asked = {
        header: column
        for header, column in columns.items()
        if holds_text(source.schema[header]) and styles.question_for(column)
    }
    if not (asked or source.is_sheet):
        return StyleScan(source.rows, 0, {}, {}, {})
    seen, counted, totals = dict.fromkeys(asked, Evidence()), 0, 0
    parts = source.parts(read if source.is_sheet else list(asked))
    examine = functools.partial(_examine, source, asked, key)
    for rows, total_rows, evidence in map_in_order(examine, parts, threads):
        counted, totals = counted + rows, totals + total_rows
        seen = {header: seen[header].merged(evidence[header]) for header in asked}

    result = StyleScan(counted, totals, {}, {}, {})
    for question in (styles.DECIMAL, styles.DATE_ORDER):
        relevant = {h: seen[h] for h in asked if styles.question_for(asked[h]) is question}
        sure = {header: relevant[header] for header in relevant if not asked[header].lenient}
        stated = cast(str | None, options.get(question.option))
        context = stated, source.name, source.may_group_with_points
        result.is_second.update(styles.infer_styles(question, sure, *context))
        for header in relevant.keys() - sure.keys():  # these have no say in how the others are read
            try:
                one = {header: relevant[header]}
                result.is_second.update(styles.infer_styles(question, one, *context, sure.values()))
            except FreshlotError:
                result.ambiguous[header] = relevant[header].unclear[0], question.option
        told = (h for h, cells in relevant.items() if any(cells) and h not in result.ambiguous)
        result.shown[question.option] = {question.answers[result.is_second[h]] for h in told}
    return result


def _examine(
    source: Source, asked: Mapping[str, Column], key: str | None, part: Part
) -> tuple[int, int, dict[str, Evidence]]:
    given, totals = filler.drop_filler(part(), key) if source.is_sheet else (part(), 0)
    rows, evidence = given.height, {}
    if MISSHAPEN in given.columns:
        given = given.filter(~given[MISSHAPEN].fill_null(False))
    for header, column in asked.items():
        text = given.get_column(header)
        if is_list(text.dtype):
            evidence[header] = numbers.evidence(as_text(text.explode()))
        else:
            evidence[header] = styles.evidence(as_text(text), column)
    return rows, totals, evidence

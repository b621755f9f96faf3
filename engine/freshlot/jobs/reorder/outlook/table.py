"""Gathers a run's outlook, and writes it as one table or as a file for each supplier."""

import contextlib
import hashlib
import re
from collections.abc import Iterable

import polars as pl
from polars import col

from freshlot.errors import OptionError
from freshlot.inputs.feeds.suppliers import plain_names
from freshlot.jobs.encoding import for_text
from freshlot.jobs.journal.tables import write_table
from freshlot.jobs.reorder.columns import OUTLOOK_FIGURES, VALUE_DECIMALS
from freshlot.jobs.reorder.outlook.rows import KEYS, OUTLOOK, summed
from freshlot.kernels.demand.timeline import MILLIONTHS
from freshlot.options.shared import TableLike
from freshlot.options.values import is_path
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.replacing import require_only
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.writing.files import delimited
from freshlot.tables.writing.folders import FileFolder
from freshlot.tables.writing.outputs import Output, output_at, refuse_unsafe
from freshlot.text import for_a_file_name

USUAL_DAYS = 28
_UNSUMMED_ROWS = 1_000_000  # that may wait, before the stores' rows are added up
_DECIMALS = 3  # of an estimate
# The real orders look ahead, and so move about this share of the step between two deliveries from
# one to the other. All stores do it alike, so it does not even out.
_MOVED = 0.2
_SUPPLIERS_FILE = re.compile(r"[^/]*outlook\.csv")


class Outlook:
    """Takes each batch's sums in turn."""

    def __init__(self) -> None:
        self.parts: list[pl.DataFrame] = []
        self.sinks = {OUTLOOK: self._add}

    def _add(self, rows: pl.DataFrame) -> None:
        self.parts.append(rows)
        if sum(map(len, self.parts[1:])) > len(self.parts[0]) + _UNSUMMED_ROWS:
            self.parts = [self._summed()]

    def _summed(self) -> pl.DataFrame:
        return summed(pl.concat(self.parts, how="vertical_relaxed"))

    def table(self) -> pl.DataFrame:
        """Give tonight's orders, and then the later ones."""
        rows = self._summed().filter(col("order_quantity") > 0).sort(KEYS)
        steps = [col("order_quantity").diff(n).abs().over(KEYS[:2]) for n in (1, -1)]
        moved = _MOVED * pl.max_horizontal(*steps, 0) / MILLIONTHS * (col("variance") > 0)
        rows = rows.with_columns(sd=(col("variance") / MILLIONTHS + moved**2).sqrt())
        rows = rows.sort(~col("is_tonight"), *KEYS)
        amounts = col([n for n in OUTLOOK_FIGURES if n != "sd"]).fill_nan(None) / MILLIONTHS
        return rows.select(
            *KEYS,
            "name",
            pl.when("is_tonight")
            .then(amounts.round(VALUE_DECIMALS))
            .otherwise(amounts.round(_DECIMALS))
            .name.keep(),
            col("sd").round(_DECIMALS),
        ).filter(col("order_quantity") > 0)


def outlook_at(path: FilePath, others: Iterable[TableLike | None]) -> Output:
    """Refuse, before any work, an outlook that cannot be written or would harm another file."""
    target = output_at(path)
    places = [locate(other).resolved() for other in others if is_path(other)]
    if any(place.is_within(target.place) or place == target.place.resolved() for place in places):
        raise OptionError(
            f"Cannot write the outlook to {target}: that has an input, or another output. "
            "Choose another place."
        )
    if target.is_dataset:
        require_only(target.place, _SUPPLIERS_FILE.fullmatch)
    else:
        refuse_unsafe(target.place, ())
    return target


def write_outlook(table: pl.DataFrame, target: Output) -> None:
    is_text = target.is_dataset or target.place.suffix in (".csv", ".tsv")
    rows = for_text(table, table.columns) if is_text else table
    if not target.is_dataset:
        target.require_room(rows.height)
        write_table(target.place, [rows], OUTLOOK)
        return
    with contextlib.ExitStack() as cleanup:
        folder, taken = FileFolder(target, _SUPPLIERS_FILE, cleanup), set[str]()
        keys = plain_names(table["supplier"]).to_frame().with_row_index()
        for places in keys.sort("supplier", maintain_order=True).partition_by("supplier"):
            supplied = rows[places["index"]]
            name = for_a_file_name(as_text(supplied["supplier"]).sort()[0]) or "no-supplier"
            if name.casefold() in taken:  # so that no supplier is sent another's figures
                name += "_" + hashlib.sha256(places["supplier"][0].encode()).hexdigest()[:8]
            taken.add(name.casefold())
            folder.add(f"{name}_outlook.csv", delimited(supplied, ",", True))
        folder.publish()

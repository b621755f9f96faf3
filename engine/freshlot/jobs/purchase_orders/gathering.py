"""Brings each delivery's rows together, wherever they lie, holding only some at a time."""

import contextlib
from collections.abc import Iterator, Mapping

import polars as pl

from freshlot.advice import Advice
from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.errors import OptionError
from freshlot.inputs.journal.differences import listed
from freshlot.inputs.journal.entries import Entry
from freshlot.jobs.purchase_orders.deliveries import DELIVERY, Orders, orders_of
from freshlot.jobs.purchase_orders.job import ORDERED, LinesJob
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.jobs.purchase_orders.transfers import doubt_excess
from freshlot.jobs.reorder.edits.changes import changes_in, doubts_about
from freshlot.jobs.results import shared_figures
from freshlot.runners.local import outcomes_of
from freshlot.runners.tally import Tally
from freshlot.tables.keys.pieces import bucket_of, split_frame
from freshlot.tables.keys.spool import SMALL_BUDGET, Spool
from freshlot.text import clipped, suggest
from freshlot.threads import Progress

COUNTS = ("order_cases", "order_quantity")
_LINES_A_ROW = 4  # as much memory as so many of a feed's lines
_UNCOUNTED_BUCKETS = 16  # for a query, whose rows are not known beforehand


def names_for(kept: list[str], rename: Mapping[str, str]) -> dict[str, str]:
    """Map each column to its name in the output."""
    ours = [*PURCHASE_COLUMNS, *kept]
    for name in (name for name in rename if name not in ours):
        hint = suggest(name, ours) or f" It has {', '.join(ours)}."
        raise OptionError(f"{Advice('rename')}: a line has no column {clipped(name)}.{hint}")
    names = {name: str(rename.get(name, name)).strip() for name in ours}
    if len({theirs.casefold() for theirs in names.values()} - {""}) < len(names):
        raise OptionError(f"{Advice('rename')} must leave each column a name of its own.")
    return names


class Gathered:
    """A night's rows, read through and bucketed by account. Take `orders` once, then `conclude`."""

    def __init__(self, job: LinesJob, progress: Progress | None, entry: Entry | None) -> None:
        """A buyer's changes are found against the `entry`, if there is one."""
        rows, rejected = job.catalogue.rows, list[pl.DataFrame]()
        most, budget = job.limits.most_lines, min(job.limits.held_bytes, SMALL_BUDGET)
        self._buckets = _UNCOUNTED_BUCKETS if rows is None else _LINES_A_ROW * rows // most + 1
        self._job, self._spool, self.tally = job, Spool(budget), Tally()
        self.kept, self.lines, self._whole = job.kept, 0, set(COUNTS)
        self.has_warehouse = job.has_warehouse
        threads = job.catalogue.table.threads
        with contextlib.closing(outcomes_of(job, threads, self.tally, progress)) as outcomes:
            for outcome in outcomes:
                self._add(outcome.rows)
                rejected.append(outcome.rejected)
        self.rejected, self._changes = pl.concat(rejected), None
        if entry or self.tally.total("changed"):
            self._changes = changes_in(job.catalogue, entry, job.suppliers)
            job.found.update(doubts_about(self._changes, job.catalogue.name))
            job.found.update(doubt_excess(job.catalogue) if job.has_warehouse else ())

    def _add(self, rows: pl.DataFrame) -> None:
        lines = rows.select(COUNTS).filter(rows["role"] == ORDERED)
        self._no_rows, self.lines = rows.clear(), self.lines + lines.height
        self._whole -= {count.name for count in lines if (count != count.floor()).any()}
        accounts = rows.select(pl.concat_str(DELIVERY[:2])).to_series()
        for bucket, piece in split_frame(rows, bucket_of(accounts, self._buckets)).items():
            self._spool.put(bucket, piece)

    def orders(self) -> Iterator[Orders]:
        """Yield one batch of orders at least. A count that is whole on every line is an integer."""
        used_numbers, name = set[str](), self._job.catalogue.name
        deliveries, reviewed = [], []
        with contextlib.closing(self._spool):
            for bucket in range(self._buckets):
                rows = pl.concat([self._no_rows, *self._spool.take(bucket)])
                orders = orders_of(rows, used_numbers, name)
                self._job.found.update(orders.findings)
                deliveries.append(orders.deliveries)
                reviewed.append(orders.reviewed)
                yield orders._replace(lines=orders.lines.cast(dict.fromkeys(self._whole, pl.Int64)))
        self.deliveries, dearest = pl.concat(deliveries), ("at_risk", "order_quantity")
        self.reviewed = pl.concat(reviewed).sort(
            dearest, descending=True, nulls_last=True, maintain_order=True
        )

    def conclude(self) -> PurchaseOrdersSummary:
        self._job.enforce(self.tally)
        deliveries, reviewed, changes = self.deliveries, self.reviewed, self._changes
        return PurchaseOrdersSummary(
            **shared_figures(self._job, self.tally),
            date=max(self.tally.counts("night"), default=None),
            deliveries=deliveries.height,
            lines=int(deliveries["lines"].sum()),
            cases=float(deliveries["cases"].sum()),
            value=round(float(deliveries.filter(is_transfer=False)["value"].sum()), 2),
            transfers=int(deliveries["is_transfer"].sum()),
            transfer_value=round(float(deliveries.filter("is_transfer")["value"].sum()), 2),
            charges=float(deliveries["charge"].sum()),
            changed=changes.height if changes is not None else 0,
            changes=listed(changes) if changes is not None else [],
            under_review=reviewed.height,
            held=int(reviewed["held"].sum()),
            review=listed(reviewed),
            orders=listed(deliveries),
        )

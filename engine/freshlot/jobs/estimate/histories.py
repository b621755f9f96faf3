"""A job with no catalogue: it makes a row of each item in the histories, in order of their keys."""

import abc
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from freshlot.dates import DateLike, date_of, optional_day
from freshlot.findings.rules import Finding, Findings, note
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.catalogue.reading import rejected_rows
from freshlot.inputs.feed import Feeds, FeedSettings
from freshlot.inputs.feeds.waste import BY_AGE
from freshlot.inputs.given import Inputs
from freshlot.inputs.history import learning
from freshlot.inputs.history.lines import FAR_DATE
from freshlot.inputs.lines import BAD_LINES
from freshlot.inputs.meanings.locations import look_for_store
from freshlot.inputs.meanings.unread import watch_unread
from freshlot.jobs.estimate.feeds import KnowsKeys, LoneSales, LoneWaste
from freshlot.jobs.results import shared_figures
from freshlot.options.values import caution_of
from freshlot.runners import gathering, tasks
from freshlot.runners.exchange import Port
from freshlot.runners.gathering import LINES, Senders
from freshlot.runners.job import Arguments, Extent, Job, Outcome, Plan, Stage
from freshlot.runners.matching import BUCKETS
from freshlot.runners.tally import Tally, Totals
from freshlot.runners.tasks import Task
from freshlot.storage.workspace import Receipt
from freshlot.tables.keys.pieces import split_frame
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import require_used
from freshlot.tables.writing.outputs import Output

_NO_AGES = note("waste-without-ages", "{file} has no age_days, so it gives no spoilage curve.")
_NO_REJECTED = pl.Schema({"row": pl.Int64, "reason": pl.String})

Items = pl.DataFrame | None
"""What one history says of each item, or None if that history was not given."""


class HistoryJob(Job):
    batch_items = 100_000
    rows_an_item = 1

    def __init__(self, inputs: Inputs, date: DateLike | None, wanted: learning.Wanted) -> None:
        opened = inputs.open_tables()
        settings = inputs.with_options(FeedSettings(optional_day(date)))
        for log in opened.get("waste", []):
            if "sales" in opened and log.headers.keys().isdisjoint(BY_AGE[:2]):
                opened["sales"][0].found.add(_NO_AGES.found(opened.pop("waste")[0].name))
            else:
                log.layout = replace(log.layout, needed=tuple((name,) for name in BY_AGE))
                log.require()
        self.tables = [table for group in opened.values() for table in group]
        require_used(inputs.options, self.tables)
        sales, waste = opened.get("sales", []), opened.get("waste", [])
        for table in (*sales, *waste):
            look_for_store(table, lambda: pl.Series(dtype=pl.String))  # no catalogue names any
            watch_unread(table)
        calendar = Calendar(opened["calendar"], settings) if "calendar" in opened else None
        self.sales = LoneSales(sales, settings, calendar, wanted.days) if sales else None
        self.waste = LoneWaste(waste, settings) if waste else None
        self._histories: list[KnowsKeys] = [feed for feed in (self.sales, self.waste) if feed]
        self.feeds, self._wanted = Feeds([*self._histories, *filter(None, [calendar])]), wanted
        for feed in self._histories:
            feed.tables[0].scan_styles()
        self._leading = self._histories[0].tables[0]
        self.name, self.caution = self._leading.name, caution_of(inputs.options)
        self.keys: list[str] = [name for name in ("sku", "store") if name in self._leading.headers]
        self.day, self.lines, self.items = settings.today, gathering.count_lines(self), 0

    @abc.abstractmethod
    def item_rows(self, learned: Items, spoilage: Items) -> pl.DataFrame:
        """Make a row for each item of one bucket, with its keys."""

    @abc.abstractmethod
    def __call__(self, items: pl.DataFrame) -> tuple[pl.DataFrame, Totals]:
        """Make the output for some items in order, and the sums for the summary."""

    def stages(self) -> list[Stage]:
        cls, effort = type(self), 2 * self.lines
        learn = Stage(BUCKETS, cls._cut_buckets, cls._learn_bucket, cls._merge_items, effort)
        lines = gathering.lines_stage(self, cls._merge_totals)
        return [lines, gathering.pooling_stage(self), learn]

    def extent(self) -> Extent:
        return self.lines, self.items, self.lines / 2

    def _merge_totals(self, port: Port, plan: Plan) -> None:
        gathering.merge_totals(self, port, plan)
        self.lines = sum(receipt["rows"] for receipt in plan.receipts[LINES])
        if self.sales:
            self.day = self.sales.timeline.first + self.sales.timeline.days
        self._types = pl.Schema({name: self._type_of(name) for name in self.keys})
        sample = self._histories[0].keys["sample"].select(self.keys).cast(self._types)
        parts = Senders.of(self, plan).buckets
        self._first_keys = self._in_order(sample)[np.arange(1, parts) * sample.height // parts]
        self._has_far_days = bool(self.sales and self.sales.span.far_days)
        bad = {receipt["table"] for receipt in plan.receipts[LINES] if receipt["bad"]}
        empty = [
            self._rejected_in(number, feed.tables[0].no_rows(), 0).rejected
            for number, feed in enumerate(self._histories)
            if number in bad or (feed is self.sales and self._has_far_days)
        ]
        self._no_rejected = pl.concat(empty or [_NO_REJECTED.to_frame()], how="diagonal")

    def _type_of(self, name: str) -> pl.DataType:
        """Choose a key's type in the output: integer codes go back to being integers."""
        dtype = self._leading.source.schema[self._leading.headers[name]]
        if not dtype.is_integer():
            return pl.String()
        keys = pl.concat(h.keys[name][name] for h in self._histories if name in h.tables[0].headers)
        return dtype if keys.cast(dtype, strict=False).cast(pl.String).equals(keys) else pl.String()

    def _in_order(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.sort(self.keys[::-1], nulls_last=True, maintain_order=True)

    def _cut_buckets(self, plan: Plan) -> list[Arguments]:
        return [(senders := Senders.of(self, plan),)] * senders.buckets

    def _items_of(self, lines: Sequence[Any], found: Findings) -> pl.DataFrame:
        learned = spoilage = None
        if sales := self.sales:
            series = sales.series(lines[0])
            keys = series.select("store", sku="written").select(self.keys)
            learned = keys.hstack(sales.forecaster.learn(series, self._wanted))
            found.update(learning.findings_of(keys, learned, sales.timeline, sales.name))
        if waste := self.waste:
            names = [name for name in self.keys if name in waste.tables[0].headers]
            spoilage = waste.spoilage(lines[-1], names)
        return self.item_rows(learned, spoilage).cast(self._types)

    def _learn_bucket(self, port: Port, senders: Senders) -> Receipt:
        """Learn a bucket's items, and send each to the part whose range of keys has it."""
        lines = [gathering.bucket_lines(self, port, senders, feed)[0] for feed in self._histories]
        items = self._items_of(lines, found := Findings())
        keys = items.select(self.keys).with_row_index("row")
        ranked = self._in_order(pl.concat([self._first_keys, keys], how="diagonal"))
        ranked = ranked.with_columns(part=pl.col("row").is_null().cum_sum()).drop_nulls("row")
        port.send("items", split_frame(items, ranked.sort("row")["part"].to_numpy()))
        return {"items": items.height, "findings": found.as_stored()}

    def _merge_items(self, port: Port, plan: Plan) -> None:
        self.items = sum(receipt["items"] for receipt in plan.receipts[BUCKETS])
        if self.sales:
            for receipt in plan.receipts[BUCKETS]:
                self.sales.found.update(Findings.from_stored(receipt["findings"]))
            if self._wanted.days:
                self.sales.forecaster.remark(self.sales.name, self.sales.found)

    def parts(self, plan: Plan) -> Iterator[Arguments]:
        """Yield tasks for the items, and then for lines that are read again for their bad ones."""
        yield from [(plan.tasks_of(BUCKETS),)] * (self._first_keys.height + 1)
        is_far, receipts = self._has_far_days, plan.receipts[LINES]
        if is_far or any(receipt["bad"] for receipt in receipts):
            starts = Senders.of(self, plan).starts
            for number, task in enumerate(gathering.line_tasks(self, plan)):
                if receipts[number]["bad"] or (is_far and not task.table):
                    yield None, task, starts[task.table][number]

    def outcomes(self, port: Port, *arguments: Any) -> Iterator[Callable[[], Outcome]]:
        buckets, *again = arguments
        if again:
            yield functools.partial(self._read_again, port, *again)
            return
        pieces = port.receive(BUCKETS, "items", buckets, port.number).values()
        items = self._in_order(pl.concat([*pieces] or [self._no_items()]))
        for some in items.iter_slices(self.batch_items) if items.height else [items]:
            yield functools.partial(self._outcome_of, some)

    def _outcome_of(self, items: pl.DataFrame) -> Outcome:
        rows, totals = self(items)
        return Outcome(rows, self._no_rejected, Tally(items.height, totals=totals))

    def _no_items(self) -> pl.DataFrame:
        lines = [gathering.no_lines(feed, feed.tables[0]) for feed in self._histories]
        return self._items_of(lines, Findings())

    def no_outcome(self) -> Outcome:
        return self._outcome_of(self._no_items())

    def _read_again(self, port: Port, task: Task, start: int) -> Outcome:
        rows, frames, tally = self.no_outcome().rows, [self._no_rejected], Tally()
        for given in tasks.coalesced(tasks.parts_of(self, port, task)):
            outcome, start = self._rejected_in(task.table, given, start), start + given.height
            frames.append(outcome.rejected)
            tally.add(outcome.tally)
        return Outcome(rows, pl.concat(frames, how="diagonal"), tally)

    def _rejected_in(self, number: int, given: pl.DataFrame, start: int) -> Outcome:
        feed = self._histories[number]
        batch = feed.tables[0].convert(given)
        if isinstance(feed, LoneSales):
            dates = batch.cells["date"]
            far = np.flatnonzero(np.isin(dates.values, feed.span.far_days))
            batch.faults.add_values(far, "date", dates.quote(far), FAR_DATE)
        feed.read(feed.tables[0], batch)
        rejected, rules = rejected_rows(batch)
        rejected = rejected.with_columns(pl.col("row") + start)
        if len(self._histories) > 1:  # the two files may give one column different types
            texts = map(as_text, rejected.drop("row"))
            rejected = rejected.with_columns(texts, file=pl.lit(feed.name))
        return Outcome(given, rejected, Tally.of_rules(0, rules))

    def require_room(self, output: Output) -> None:
        output.require_room(self.items * self.rows_an_item)

    def findings(self, tally: Tally) -> list[Finding]:
        """List all findings but those about bad lines, which have a file of their own."""
        return [finding for finding in self._found() if finding.rule.name != BAD_LINES.name]

    def enforce(self, tally: Tally) -> None:
        self.caution.enforce(self._found())

    def _found(self) -> list[Finding]:
        return [*(f for table in self.tables for f in table.findings()), *self.feeds.findings()]

    def shared_figures(self, tally: Tally) -> dict[str, Any]:
        """Give the fields that the summaries of `estimate` and `forecast` share."""
        date = None if self.day is None else date_of(self.day).isoformat()
        return shared_figures(self, tally) | {"date": date, "items": tally.rows, "rows": self.lines}

"""`reorder` as a step of a night that the journal keeps."""

import dataclasses
import os
from collections.abc import Callable

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import ITEMS_FILE
from freshlot.inputs.journal.vouching import is_read
from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.reorder.edits.guard import require_no_changes
from freshlot.jobs.reorder.facts import FACTS
from freshlot.jobs.reorder.summary import ReorderSummary
from freshlot.options.values import is_path
from freshlot.runners.job import Sinks
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.dated import files_by_date
from freshlot.tables.writing.doubts import doubts_beside
from freshlot.tables.writing.outputs import Output


def enter_orders(
    night: OpenNight,
    inputs: Inputs,
    output: Output,
    run: Callable[[Inputs, Output, Sinks], ReorderSummary],
) -> ReorderSummary:
    """Run `reorder` in a night. Its suggestions count as ordered, unless purchase orders follow."""
    open_orders = inputs.feeds["open_orders"]
    night.find_records(open_orders)
    night.require_latest()
    _refuse_top_up(night, inputs)
    night.watch(output.place)
    require_no_changes(night, output.place, inputs.options)
    if night.force:
        night.restore_records(open_orders, inputs.options)
    inputs = dataclasses.replace(inputs, found=night.take_findings())
    inputs = inputs.with_journal(night, night.date)

    sent = night.earlier and night.earlier.sent
    has_next_step = night.config and "purchase-orders" in night.config.sections
    is_last_step = not (has_next_step or (sent and sent.are_purchase_orders))
    staged, items = night.stage(output), night.new_table(ITEMS_FILE)
    night.stage_rejected(output.rejected)
    if not output.is_dataset:
        night.stage(Output(doubts_beside(output.place), is_dataset=False))

    def keep_facts(facts: pl.DataFrame) -> None:
        items.add(facts)
        if is_last_step:
            night.add_lines(_as_lines(facts))

    summary = run(inputs, staged, {FACTS: keep_facts})
    items.finish()
    if is_last_step:
        night.close_lines([output.place])
    return summary


def _refuse_top_up(night: OpenNight, inputs: Inputs) -> None:
    """Refuse tonight's orders as open orders: the new entry would replace those that it adds to."""
    entry, given = night.earlier, inputs.feeds["open_orders"]
    for place in map(entry.place_of, entry.sent.files) if entry and entry.sent else ():
        others = (p for p in given if is_path(p) and files_by_date(os.fspath(p)) is None)
        is_file = not isinstance(place, TableLocation)  # a table gives the earlier nights' alone
        if is_file and place.exists() and any(is_read(path, place, night.date) for path in others):
            raise FreshlotError(
                f"{place} holds tonight's orders, and is among the open orders. The journal does "
                f"not enter a top-up, so write it to another file, with no {Advice('journal')}."
            )


def _as_lines(facts: pl.DataFrame) -> pl.DataFrame:
    quantity = pl.col("suggested_quantity")
    return facts.filter(quantity > 0).select(
        *("supplier", "store", "delivery_date", "sku", "name", "unit_cost"),
        order_cases=quantity / pl.col("case_pack"),
        order_quantity=quantity,
        order_value=quantity * pl.col("unit_cost"),
    )

"""`freshlot.explain`."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Kind
from freshlot.dates import DateLike, as_date
from freshlot.errors import FreshlotError, OptionError
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.catalogue import costs
from freshlot.inputs.catalogue.arrays import explain_faults
from freshlot.inputs.catalogue.columns import CATALOGUE
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feeds.forecast import Forecast
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.explain.demand import forecast_of, relearn, shelf_of
from freshlot.jobs.explain.explanation import Explanation
from freshlot.jobs.explain.finding import choose_row, key_text, rows_of
from freshlot.jobs.explain.tonight import tonights_order
from freshlot.jobs.explain.warehouse import group_of
from freshlot.jobs.explain.wording import document_of
from freshlot.jobs.explain.working import Record, Working
from freshlot.jobs.plan.job import PlanJob
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.reorder.job import Night, ReorderJob
from freshlot.kernels.lots.arrays import CatalogueArrays
from freshlot.options.commands import COMMANDS, ExplainOptions
from freshlot.options.shared import TableLike
from freshlot.pages.saving import PAGES, PICTURES, require_savable, save
from freshlot.runners import regrouping
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.local import LocalRun
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.table import require_unchanged
from freshlot.tables.writing.outputs import refuse_unsafe

_NO_MATCH = doubt("unmatched-item", "{file} has no match for this item.", "Check its code there.")


@public("explain")
def explain(
    source: TableLike = NEEDED,
    sku: str | int = NEEDED,
    *,
    output: FilePath | None = None,
    **options: Unpack[ExplainOptions],
) -> Explanation:
    """Show one item's working and, with `stock` and `date`, that of tonight's order.

    Args:
        source: The catalogue, as a path or a Polars, pandas or Arrow table.
        sku: The item.
        output: A page (.html) to write, or a picture of its charts (.svg or .png).

    Example:
        >>> milk = {"sku": "milk", "daily_demand": 40, "order_cost": 20, "holding_cost": 0.01}
        >>> freshlot.explain(pl.DataFrame(milk), "milk").plan["order_quantity"]
        400.0
    """
    inputs = Inputs.of("explain", source, options)
    date, store = options.get("date"), options.get("store")
    path = None if output is None else locate(output)
    if path:
        require_savable(path, PAGES + PICTURES)
    if date is not None and inputs.feeds["stock"]:
        inputs = inputs.with_journal(Journal.of(options.get("journal")), as_date(date))
    job = _job(inputs, date, options["drop_unprofitable"], key_text(sku))
    catalogue, several = job.catalogue, Findings()
    with LocalRun(job, catalogue.table.threads, job.feed_stages()) as run:
        # An item's transfers turn on its other stores, and through their terms on other items.
        solved = len(job.regroupings()) if catalogue.warehouses else 0
        for stage in job.regrouping_stages() * bool(solved):
            run.take(stage)

        def parts() -> Iterator[pl.DataFrame]:
            answers = regrouping.answers(job, run.plan, solved)
            for number, task in enumerate(job.catalogue_tasks(run.plan)):
                yield from (part() for part in job.answered(run.port(number), task, answers, True))

        rows = rows_of(parts(), catalogue, sku)
        batch = job.read(choose_row(rows, catalogue, sku, store, several))
        batch.findings.update(several)
        tonight = group = None
        if isinstance(job, ReorderJob):
            group = group_of(job, batch, rows)
            tonight = tonights_order(job, batch, parts())

    arrays, markdowns = catalogue.arrays(batch), tonight.pop("markdowns") if tonight else None
    if tonight:
        arrays = arrays._replace(daily_demand=np.array([tonight.pop("daily_demand")]))
    with np.errstate(all="ignore"):
        working = Working(arrays, catalogue.days_per_year)
        explain_faults(arrays, batch.faults)
        if batch.faults.rejected[0]:
            raise FreshlotError(f"sku {sku} is rejected: {batch.faults.frame()['reason'][0]}.")
        steps = _steps(working)
    findings = [*catalogue.findings(), *batch.findings, *job.feeds.findings()]
    findings += [_NO_MATCH.found(file) for file in batch.unmatched]
    require_unchanged(catalogue.tables)
    catalogue.caution.enforce(findings)
    forecast = shelf = None
    if (sales := job.feeds.get(Sales)) and (relearned := relearn(sales, batch)):
        forecast = None if job.feeds.get(Forecast) else forecast_of(sales, batch, relearned)
        shelf = shelf_of(sales, batch, relearned, tonight) if tonight else None
    labels = {label.name: as_text(label)[0] for label in catalogue.labels(batch)}
    explanation = Explanation(
        item={name: text for name, text in labels.items() if text is not None},
        inputs=_inputs(catalogue, batch, arrays),
        plan=working.plan,
        tonight=tonight,
        forecast=forecast,
        shelf=shelf,
        warehouse=group,
        markdowns=markdowns,
        **catalogue.caution.remarks(findings),
        **steps,
    )
    if path:
        refuse_unsafe(path, (table.source for table in catalogue.tables))
        document = document_of(explanation, options["detail"])
        if path.suffix in PICTURES and not document.charts():
            raise FreshlotError(f"sku {sku} has no demand, so there is nothing to draw.")
        save(document, path)
    return explanation


def _job(inputs: Inputs, date: DateLike | None, drop_unprofitable: bool, sku: str) -> CatalogueJob:
    has_stock = bool(inputs.feeds["stock"])
    if has_stock and date is not None:
        return ReorderJob(inputs, Night(as_date(date), True, drop_unprofitable), sku)
    stock, night = Advice("stock"), Advice("date")
    if has_stock:
        raise OptionError(f"{stock} needs {night}: the trading day about to start.")
    if drop_unprofitable or inputs.has_feeds_besides(COMMANDS["plan"].feeds):
        raise OptionError(f"Tonight's order needs {stock} and {night}.")
    return PlanJob(inputs, date, True, costs.optional(CATALOGUE), explains=sku)


def _steps(working: Working) -> dict[str, Any]:
    plan = working.plan
    if not plan["cycle_days"]:
        return {}
    baseline = working.order_of(plan["baseline_quantity"] or plan["order_quantity"])
    return {
        "baseline": baseline,
        "holding": working.holding(),
        "within": {"1%": working.within(0.01), "5%": working.within(0.05)},
        "hyperbola": working.hyperbola(),
        "costs": working.costs(),
        "stock": {"order": working.stock(plan), "baseline": working.stock(baseline)},
    }


def _inputs(catalogue: Catalogue, batch: Batch, arrays: CatalogueArrays) -> Record:
    inputs: Record = {}
    values = {name: cell.values for name, cell in batch.cells.items()} | arrays._asdict()
    # Of a figure's forms, the first that is filled counts.
    for forms in CATALOGUE.needed[1:]:
        filled = [n for n in forms if n in batch.cells and not np.isnan(batch.cells[n].values[0])]
        values = {name: value for name, value in values.items() if name not in filled[1:]}
    for name, column in catalogue.layout.columns.items():
        if name not in values or column.kind is Kind.CHOICE:
            continue
        if cells.is_empty(value := values[name], column)[0]:
            continue
        if column.kind is Kind.LIST:
            inputs[name] = value.values[value.starts[0] : value.stops[0]].tolist()
        elif column.kind is Kind.WEEKDAYS:
            inputs[name] = [day + 1 for day in range(7) if int(value[0]) >> day & 1]
        else:
            inputs[name] = bool(value[0]) if column.kind is Kind.FLAG else float(value[0])
    return inputs

"""Sales lines and a waste log in, a row for each item out."""

import math

import polars as pl

from freshlot.inputs.feeds.waste import spoilage
from freshlot.inputs.history import learning
from freshlot.jobs.estimate.records import Records
from freshlot.jobs.estimate.summary import EstimateResult, EstimateSummary
from freshlot.threads import Progress

_COLUMNS = (*learning.LEARNED, "history_days", "sold_out_days", "out_of_range", "unusual_days")


def estimate_from(records: Records, progress: Progress | None) -> EstimateResult:
    rows, keys = None, records.keys
    if records.sales:
        rows = records.learn(learning.Wanted(), progress).select(*keys, *_COLUMNS)
    if waste := records.waste:
        shared = [name for name in keys if name in waste.headers]
        stop = math.inf if records.stop is None else records.stop
        curves, reading = spoilage(waste, stop, "store" in shared)
        records.readings.append(reading)
        records.found += reading.findings
        curves = curves.select(*shared, pl.exclude("store", "sku"))
        rows = curves if rows is None else rows.join(curves, shared, "full", coalesce=True)
    assert rows is not None
    rows = records.in_order(rows)

    def count(name: str, chosen: pl.Expr) -> int:
        return int(rows.select(chosen.sum()).item()) if name in rows.columns else 0

    summary = EstimateSummary(
        items=rows.height,
        new=count(
            "history_days", pl.col("history_days").is_between(1, learning.NEW_BELOW_DAYS - 1)
        ),
        out_of_range=count("out_of_range", pl.col("out_of_range")),
        sold_out=count("sold_out_days", pl.col("sold_out_days") > 0),
        with_spoilage=count("decay_rate", pl.col("decay_rate").is_not_null()),
        **records.conclude(),
    )
    return EstimateResult(rows, records.rejected(), summary)

"""What the journal keeps of each row of a night."""

import polars as pl

from freshlot.inputs.journal.entries import FORECAST_DAYS, ITEMS
from freshlot.jobs.reorder.stock import RowStock
from freshlot.kernels.ordering import reasons
from freshlot.kernels.ordering.kernel import NightArrays, Orders
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

FACTS = "facts"
"""The job's output for the journal."""
_FORECAST_DIGITS = 3  # the later ones say nothing, and would double an entry's size


def facts_of(
    batch: Batch, night: NightArrays, stock: RowStock, orders: Orders, columns: dict[str, pl.Series]
) -> pl.DataFrame:
    """Make the journal's rows from the orders' `columns`, with figures on the ordered row alone."""
    rows, is_second = batch.given.height, night.withheld == reasons.OTHER_SUPPLIER
    forecast = pl.Series(orders.forecast.ravel(), nan_to_null=True).round_sig_figs(_FORECAST_DIGITS)
    figures = {
        "last_counted": stock.last_counted + night.today,
        "counted": stock.counted,
        "delivery_days": night.more.delivery_days,
        "price": night.catalogue.price,
        "shelf_life_days": night.catalogue.shelf_life_days,
        "settled_week": stock.settled_week,
    }
    facts = pl.DataFrame(figures, nan_to_null=True).with_columns(
        *(codes.as_key(batch.labels[name]).alias(name) for name in ITEMS if name in batch.labels),
        *(columns[name].alias(name) for name in ITEMS if name in columns),
        date=columns["order_date"],
        under_review=columns["review"].is_not_null(),
        forecast=pl.when(pl.Series(~is_second)).then(forecast.reshape((rows, FORECAST_DAYS))),
    )
    facts = facts.cast({"last_counted": pl.Int32})
    facts = facts.cast({name: ITEMS[name] for name in facts.columns}, strict=False)
    return pl.concat([pl.DataFrame(schema=ITEMS), facts], how="diagonal")

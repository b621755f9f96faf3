"""The sample chain's warehouse, which carries the items that keep long enough."""

import polars as pl
from polars import col

_SHORTEST_LIFE = 6  # days: anything fresher goes straight to the stores
_TURNOVER = 2.5  # days: it holds far less than a store does, for what passes through it


def routed(catalogue: pl.DataFrame, name: str) -> pl.DataFrame:
    return catalogue.with_columns(
        col("store").cast(pl.String),
        warehouse=pl.when(col("shelf_life_days") >= _SHORTEST_LIFE).then(pl.lit(name)),
    )


def own_rows(first_batch: pl.DataFrame, rows: int) -> pl.DataFrame:
    """Make the warehouse's rows, for a chain of so many rows. Its stock is drawn as a store's."""
    items = first_batch.drop_nulls("warehouse")
    demand = col("daily_demand").sum().over("sku") * (rows / max(first_batch.height, 1))
    items = items.with_columns(
        store="warehouse",
        daily_demand=demand * _TURNOVER / col("shelf_life_days").clip(0, 20) ** 0.8,
    )
    return items.unique("sku", keep="first", maintain_order=True)


def with_own_terms(terms: pl.DataFrame, name: str) -> pl.DataFrame:
    """Add the warehouse's days, and lift from it the limit that a van to one store has."""
    own = pl.DataFrame({"supplier": [name], "delivery_days": ["Mon-Sat"]})
    lorries = terms.drop_nulls("max_order_cases").select(
        "supplier", store=pl.lit(name), max_order_cases=0.0
    )
    return pl.concat([terms, lorries, own], how="diagonal")

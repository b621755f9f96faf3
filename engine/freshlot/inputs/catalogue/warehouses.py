"""The items that come through a warehouse: the warehouse's own rows, and its stores' terms.

A store's row says what comes to the warehouse. Once that is on the warehouse's row, the store's is
rewritten as an order from one more supplier.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl
from polars import col

from freshlot.inputs.catalogue.added_rows import ORIGIN, PLACE
from freshlot.inputs.items import key_of, standings
from freshlot.inputs.lines import values_or_nan
from freshlot.kernels.numerics.lanes import Codes, Floats
from freshlot.kernels.ordering.item import DIRECT, PURCHASE, TRANSFER
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading import cells
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

SOURCE = "source"
"""The label of whoever supplies an item to the chain, where `supplier` is a warehouse."""
_SCHEDULE = ("lead_time_days", "lead_time_working_days", "order_days", "delivery_days")
_INBOUND = ("supplier", *_SCHEDULE, "case_pack", "shelf_life_days")  # which must agree
_TERMS = (*_INBOUND, "unit_cost", "price")
_OF_A_STORE = {"daily_demand", "annual_demand", "demand_sd", "weekday_profile", "fifo_share"}
_OF_A_STORE |= {"min_order_quantity", "max_order_quantity", "min_display_quantity"}
_OF_A_STORE |= {"shelf_capacity", "service_level", "store_pack"}
_GROUP, _GIVEN = ("warehouse", "sku"), "given"
_USUAL_DAYS_GONE, _MOST_GONE = 2.0, 1 / 3  # a day on the road and one in store; a share of the life


def _plain(names: pl.Series) -> pl.Series:
    return Coded.of(names).spelled(codes.folded).text()


def roles_of(batch: Batch) -> Codes:
    """Say of each row of a catalogue whether it is `DIRECT`, a `TRANSFER` or a `PURCHASE`."""
    if SOURCE not in batch.labels:
        return np.zeros(batch.given.height, np.uint8)
    warehouse, store = batch.labels["warehouse"], batch.labels["store"]
    is_own = (warehouse == store).fill_null(False).to_numpy()
    roles = np.select([is_own, warehouse.is_not_null().to_numpy()], [PURCHASE, TRANSFER], DIRECT)
    return roles.astype(np.uint8)


def life_in_store(batch: Batch) -> Floats:
    """Guess the life that goods have on reaching each row's place, where no record says."""
    life = values_or_nan(batch, "shelf_life_days")
    gone = np.minimum(_USUAL_DAYS_GONE, np.floor(_MOST_GONE * life))
    return np.where(roles_of(batch) == TRANSFER, life - gone, life)


def named_in(batch: Batch) -> pl.Series:
    """List the warehouses that a batch names. A row that names its own store names none."""
    names = Coded.of(batch.labels["warehouse"]).text()
    return (
        names.filter(_plain(names).ne_missing(_plain(batch.labels["store"]))).unique().drop_nulls()
    )


class Warehouses:
    """The warehouses and their items. Call `gather` on every batch, and then `choose_terms`."""

    def __init__(self, names: pl.Series) -> None:
        names = names.sort()
        self.names = names.filter(codes.folded(names).is_first_distinct())
        self._index = KeyIndex([codes.folded(self.names)])

    def numbers(self, places: pl.Series) -> np.ndarray:
        """Give each place's number among the warehouses, or −1."""
        names, rows = Coded.of(places)
        return np.asarray(self._index.find([codes.folded(names)])[rows])

    def gather(self, batch: Batch) -> pl.DataFrame:
        """Sum up a batch's rows by warehouse and item, with one row of the file for each."""
        own, named = (self.numbers(batch.labels[name]) for name in ("store", "warehouse"))
        no_one = pl.repeat(None, batch.given.height, dtype=pl.String, eager=True)
        figures = {name: values_or_nan(batch, name) for name in _TERMS[1:]}
        figures["case_pack"] = np.where(figures["case_pack"] > 0, figures["case_pack"], np.nan)
        rows = pl.DataFrame(figures, nan_to_null=True).with_columns(
            supplier=codes.as_key(batch.labels.get("supplier", no_one)),
            warehouse=np.where(own >= 0, own, named),
            sku=key_of(batch.labels["sku"]),
            store=codes.as_key(batch.labels["store"]),
            is_own=own >= 0,
            standing=standings(batch),
            row=pl.int_range(pl.len()),
        )
        rows = rows.filter(col("warehouse") >= 0, col("is_own") | ~pl.Series(batch.faults.rejected))
        rows = _summed(rows.with_columns(col(_INBOUND).name.prefix("last_")).drop_nulls("sku"))
        given = batch.given[rows["row"]].to_struct(_GIVEN)
        return rows.rename({"row": ORIGIN}).with_columns(given)

    def choose_terms(self, found: Iterable[pl.DataFrame], is_item_list: bool) -> pl.DataFrame:
        """Work out each item's terms from what `gather` gave. Return the rows to be added."""
        rows, self._is_item_list = pl.DataFrame(), is_item_list
        for more in found:
            rows = _summed(pl.concat([rows, more], how="diagonal_relaxed"))
        rows = rows.filter(col("standing") == col("standing").max().over(*_GROUP, "is_own"))
        own, stores = rows.filter("is_own"), rows.filter(~col("is_own"))
        spelled = own.group_by("warehouse").agg(col("store").min())
        self.names = self.names.clone().scatter(spelled["warehouse"], spelled["store"])
        own = own.select(*_GROUP, col(_TERMS).name.prefix("own_"), has_own=pl.lit(True))
        items = stores.join(own, _GROUP, "left").sort(_GROUP)
        is_free = col("has_own").is_null() | is_item_list
        differs = {n: (col(n) != col(f"last_{n}")) & col(f"own_{n}").is_null() for n in _INBOUND}
        self._terms = items.select(
            *(pl.coalesce(f"own_{n}", pl.when(~differs[n]).then(n)).alias(n) for n in _INBOUND),
            *_TERMS[len(_INBOUND) :],
            differs=pl.coalesce(pl.when(is_free, differs[n]).then(pl.lit(n)) for n in _INBOUND),
        )
        self._items = KeyIndex([items["warehouse"].cast(pl.String), items["sku"]])
        added = items.filter(col("has_own").is_null())
        places = self.names.gather(added["warehouse"]).alias(PLACE)
        return added[_GIVEN].struct.unnest().with_columns(places, added[ORIGIN])

    def has_stores(self, batch: Batch) -> np.ndarray:
        """Say of each of a warehouse's own rows whether any store gets the item from there."""
        places = pl.Series(self.numbers(batch.labels["store"])).cast(pl.String)
        return self._items.find_rows([places, key_of(batch.labels["sku"])]) >= 0

    def apply(self, batch: Batch, is_added: np.ndarray, names: pl.Series) -> None:
        """Rewrite a checked batch. `names` are the warehouses', in the type of its stores."""
        own, named = (self.numbers(batch.labels[name]) for name in ("store", "warehouse"))
        is_own, numbers = own >= 0, np.where(own >= 0, own, named)
        if not self._is_item_list:  # where such a row only shows stock in the wrong warehouse
            batch.faults.add(
                np.flatnonzero(is_own & ~is_added & (named >= 0) & (named != own)),
                "a warehouse cannot be supplied by another: leave warehouse empty on its own row",
            )
        is_transfer, places = (numbers >= 0) & ~is_own, pl.Series(numbers).replace(-1, None)
        items = self._items.find_rows([places.cast(pl.String), key_of(batch.labels["sku"])])
        terms = self._terms[pl.Series(items).replace(-1, None)]
        differs = np.flatnonzero(terms["differs"].is_not_null().to_numpy() & ~batch.skipped)
        rule = "its warehouse's stores differ in {}: make them agree, or give the warehouse a row"
        batch.faults.add(differs, terms[differs].select(pl.format(rule, "differs")).to_series())

        for name in _TERMS[1:]:
            given, shared = values_or_nan(batch, name), terms[name].fill_null(np.nan).to_numpy()
            values = np.where(is_own & (is_added | np.isnan(given)), shared, given)
            if name in _INBOUND:
                values = np.where(is_transfer, np.nan if name in _SCHEDULE else shared, values)
            if name == "case_pack":
                split = values_or_nan(batch, "store_pack")
                values = np.where(is_transfer & (split > 0), split, values)
            if name in batch.cells or not np.isnan(values).all():
                batch.cells[name] = cells.of_numbers(values)
        kept = np.where(is_own & is_added, -1, np.arange(len(is_own)))
        batch.cells |= {n: batch.cells[n].take(kept) for n in batch.cells.keys() & _OF_A_STORE}

        labels, warehouse = batch.labels, names.gather(places)
        theirs = codes.as_key(labels["supplier"]) if "supplier" in labels else terms["supplier"]
        is_shared = pl.Series(is_transfer | (is_own & is_added)) | theirs.is_null()
        labels[SOURCE] = terms["supplier"].zip_with(is_shared, theirs).alias(SOURCE)
        supplier = codes.as_key(warehouse).zip_with(pl.Series(is_transfer), labels[SOURCE])
        labels["supplier"], labels["warehouse"] = (
            supplier.alias("supplier"),
            warehouse.alias("warehouse"),
        )
        labels["store"] = warehouse.zip_with(pl.Series(is_own), labels["store"]).alias("store")


def _summed(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep the range of each term, and the row of the first store by name, whatever their order."""
    least, most = col(_INBOUND).min(), col(f"last_{name}" for name in _INBOUND).max()
    keys = *_GROUP, "is_own", "standing"
    first = pl.exclude(*keys, *_INBOUND, "^last_.*$").get(col("store").fill_null("").arg_min())
    return rows.group_by(keys).agg(least, most, first)

"""A store that has no sales at all, and a warehouse that has some."""

import numpy as np

from freshlot.advice import Advice
from freshlot.findings import review
from freshlot.findings.rules import doubt
from freshlot.inputs.catalogue.likes import Likes
from freshlot.inputs.catalogue.warehouses import Warehouses
from freshlot.inputs.history.store_sizes import sounds_like_a_warehouse
from freshlot.inputs.items import described, item_keys
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

STORE_WITHOUT_SALES = doubt(
    "store-without-sales",
    "{file} has no line for the store(s) {examples}, with {rows:,} item(s).",
    "Unless they are new, export their sales again. If they are, name a store that each is like, "
    "with {like}. If one is a warehouse, name it in the catalogue's column warehouse.",
    review.OLD_SALES,
)
_UNNAMED_WAREHOUSE = doubt(
    "warehouse-not-named",
    "{file} has no line for {examples}, which may be a warehouse, but no item comes through it.",
    "Name it in the catalogue's column warehouse, or for every item with {through}. If it is a "
    "new store, name one that it is like, with {like}.",
    review.OLD_SALES,
    through=Advice("set", "{example}", "warehouse"),
)
_WAREHOUSE_SELLS = doubt(
    "warehouse-with-sales",
    "{file} has sales of {rows:,} item(s) in a warehouse, such as {example}. They are taken for "
    "what it sent to its stores, and nothing is ordered for them.",
    "If it is a shop too, give the shop and the warehouse different names. If not, add "
    "{ignore_rule}.",
    review.DOUBTED_SALE,
)
_IS_A_SHOP = (
    "it sells here, but this place is named as a warehouse: give the shop and the warehouse "
    "different names"
)


def report_selling(batch: Batch, sells: np.ndarray, file: str, warehouses: Warehouses) -> None:
    """Doubt a warehouse's sales. Those of an item that it sends to no store must be a shop's."""
    sells, is_sent = sells & ~batch.skipped, warehouses.has_stores(batch)
    batch.faults.add(np.flatnonzero(sells & ~is_sent), _IS_A_SHOP)
    rows = np.flatnonzero(sells & is_sent)
    batch.report(_WAREHOUSE_SELLS, file, "", rows, described(item_keys(batch)[rows]))


def report_absent(batch: Batch, rows: Ints, file: str, likes: Likes, has_stock: bool) -> None:
    """Doubt these rows' stores, unless the user has said that they are new."""
    if not len(rows):
        return
    stores = item_keys(batch)["store"].gather(rows)
    is_new = codes.folded(stores).is_in(likes.new.implode()).to_numpy()
    is_stored = sounds_like_a_warehouse(stores).to_numpy() & has_stock
    for rule, is_so in ((STORE_WITHOUT_SALES, ~is_stored), (_UNNAMED_WAREHOUSE, is_stored)):
        batch.report(rule, file, "", rows[is_so & ~is_new], stores.filter(is_so & ~is_new))

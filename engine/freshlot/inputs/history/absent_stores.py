"""A store with no sales at all may be new, may have lost its export, or may be a warehouse."""

from freshlot.advice import Advice
from freshlot.findings import review
from freshlot.findings.rules import doubt
from freshlot.inputs.catalogue.likes import Likes
from freshlot.inputs.history.store_sizes import sounds_like_a_warehouse
from freshlot.inputs.items import item_keys
from freshlot.kernels.numerics.lanes import Ints
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

STORE_WITHOUT_SALES = doubt(
    "store-without-sales",
    "{file} has no line for the store(s) {examples}, with {rows:,} item(s).",
    "Unless they are new, export their sales again. If they are, name a store that each is like, "
    "with {like}.",
    review.OLD_SALES,
)
_UNNAMED_WAREHOUSE = doubt(
    "warehouse-not-named",
    "{file} has no line for {examples}, which may be a warehouse, but no item comes through it.",
    "Name it in the catalogue's column warehouse, or for every item with {through}.",
    review.OLD_SALES,
    through=Advice("set", "{example}", "warehouse"),
)


def report_absent(batch: Batch, rows: Ints, file: str, likes: Likes, has_stock: bool) -> None:
    """Doubt these rows' stores, unless the user has said that they are new."""
    if not len(rows):
        return
    stores = item_keys(batch)["store"].gather(rows)
    is_new = codes.folded(stores).is_in(likes.new.implode()).to_numpy()
    is_stored = sounds_like_a_warehouse(stores).to_numpy() & has_stock
    for rule, is_so in ((STORE_WITHOUT_SALES, ~is_stored), (_UNNAMED_WAREHOUSE, is_stored)):
        batch.report(rule, file, "", rows[is_so & ~is_new], stores.filter(is_so & ~is_new))

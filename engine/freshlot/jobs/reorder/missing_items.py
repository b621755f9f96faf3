"""An item list whose export failed or was cut short, which would leave shelves unordered for."""

import contextlib
import datetime
from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl
from polars import col

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, Findings, doubt
from freshlot.inputs.items import NO_STORE
from freshlot.inputs.journal.entries import Entry, batches_of
from freshlot.inputs.matching import UNMATCHED_LINES
from freshlot.jobs.exit_codes import ITEMS_MISSING
from freshlot.runners.tally import NO_ROWS, Tally, Totals
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.spelling import codes

_ITEMS_MISSING = doubt(
    ITEMS_MISSING,
    "{file} lacks {rows:,} store-item(s) that it had on {detail}, and nothing is ordered for them: "
    "{examples}.",
    "If its export was cut short, mend it and run the night again. If they were delisted, keep "
    "their rows as discontinued for a week, or add {ignore_rule}.",
)
_MOST_DELISTED = 0.15  # of a store's range in a week, as at the change of a season
_FEW = 3  # rows, which even a small shop may drop at once
_REMEMBERED_DAYS = 7  # so that an export which stays broken is not soon taken for the usual one
_ROWS_IN = "rows in store"


def _by_store(stores: pl.Series) -> dict[str, int]:
    names, counts = stores.alias("store").value_counts()
    by_name = (
        pl.DataFrame([codes.as_key(names).fill_null(NO_STORE), counts]).group_by("store").sum()
    )
    return dict(by_name.iter_rows())


def _in_any_spelling(rows: Mapping[str, int], is_lone: bool) -> pl.DataFrame:
    counts = pl.DataFrame(list(rows.items()), {"store": pl.String, "rows": pl.Int64}, orient="row")
    counts = counts.with_columns(store=pl.lit(NO_STORE)) if is_lone else counts
    return counts.group_by(key=codes.folded(counts["store"])).agg(pl.min("store"), pl.sum("rows"))


def count_rows(batch: Batch) -> Totals:
    stores = batch.labels.get("store", pl.Series(dtype=pl.String).clear(batch.given.height))
    return {(_ROWS_IN, store): rows for store, rows in _by_store(stores).items()}


class UsualRange:
    """Each store's rows on the fullest of the last nights, as a failed one has too few."""

    def __init__(self, entries: Sequence[Entry], tonight: datetime.date) -> None:
        recent = [entry for entry in entries if (tonight - entry.date).days <= _REMEMBERED_DAYS]
        fullest = max(reversed(recent), key=Entry.row_count, default=None)
        self._date, self._rows = str(fullest and fullest.date), Counter[str]()
        if fullest and fullest.items:
            with contextlib.suppress(FreshlotError):  # which is told where its stock is read
                for rows in batches_of(fullest.items, ["store"]):
                    self._rows.update(_by_store(rows["store"]))

    def shortfall(self, catalogue: str, tally: Tally) -> list[Finding]:
        counts = self._rows, tally.counts(_ROWS_IN)
        is_lone = any(rows.keys() == {NO_STORE} for rows in counts)  # a lone store has no name
        usual, tonight = (_in_any_spelling(rows, is_lone) for rows in counts)
        lacking = col("rows") - col("rows_right").fill_null(0)
        is_cut = (lacking == col("rows")) | (lacking > (_MOST_DELISTED * col("rows")).clip(_FEW))
        cut = usual.join(tonight, "key", "left").filter(is_cut).sort("store")
        found = Findings()
        for store, rows, lacks in cut.select("store", "rows", lacks=lacking).iter_rows():
            example = f"{lacks:,} of {rows:,}" + f" in store {store}" * (store != NO_STORE)
            found.add(_ITEMS_MISSING.found(catalogue, "", lacks, example, self._date))
        return list(found)


def require_items(catalogue: str, found: Sequence[Finding]) -> None:
    """Stop if the list is empty, although other files or the last night have items."""
    rules = {finding.rule.name for finding in found}
    if NO_ROWS.name in rules and rules & {UNMATCHED_LINES.name, ITEMS_MISSING}:
        raise FreshlotError(
            f"{catalogue} has no rows, so its export has probably failed. If there really is "
            f"nothing to order, add {Advice('ignore', NO_ROWS.name)}."
        )

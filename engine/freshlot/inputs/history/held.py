"""Series by their key, which remember whether they were asked for."""

import numpy as np
import polars as pl

from freshlot.findings.rules import Findings
from freshlot.inputs.catalogue.lookups import Heirs
from freshlot.inputs.feed import Index
from freshlot.inputs.items import Keys, described, folded
from freshlot.inputs.lines import UNMATCHED_LINES
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading.batch import finding_of
from freshlot.threads import cached


class HeldSeries:
    def __init__(self, names: list[str], series: pl.DataFrame, items: Index) -> None:
        self._names, self._items = names, items
        self._index = KeyIndex([series[name] for name in names])
        self._keys = pl.DataFrame(self._index.keys)
        self._series = series.drop("store", "sku")[self._index.order]
        self._wanted = np.zeros(series.height, np.bool_)

    @cached
    def _by_spelling(self) -> KeyIndex:
        return KeyIndex(folded(self._keys).get_columns())

    def of(self, keys: Keys) -> pl.DataFrame:
        """With the `spelling` of a series whose key differs in case or in leading zeros."""
        keys = keys.select(self._names)
        found = self._index.find(keys.get_columns())
        spelling = pl.repeat(None, keys.height, dtype=pl.String, eager=True)
        if len(missed := np.flatnonzero(found < 0)):
            found[missed] = self._respelled(keys[missed])
            taken = missed[found[missed] >= 0]
            spelling = spelling.scatter(taken, described(self._keys[found[taken]]))
        self._wanted[found[found >= 0]] = True
        places = pl.Series(found).replace(-1, None).cast(pl.UInt32)
        return self._series[places].with_columns(spelling=spelling)

    def _respelled(self, keys: Keys) -> np.ndarray:
        """The one series so spelled, if no item of the catalogue has it for its own; or −1."""
        index, found = self._by_spelling, np.full(keys.height, -1)
        alike = index.find(folded(keys).get_columns())
        if len(rows := np.flatnonzero(alike >= 0)):
            starts = index.starts[alike[rows]]
            series, is_alone = index.order[starts], index.starts[alike[rows] + 1] == starts + 1
            is_free = is_alone & (self._items().find(self._keys[series]) < 0)
            found[rows[is_free]] = series[is_free]
        return found

    def unmatched(self, file: str, heirs: Heirs | None) -> Findings:
        keys = self._keys.with_columns(self._series["lines"]).filter(~self._wanted)
        keys = heirs.without_replaced(keys) if heirs else keys
        if keys.is_empty():
            return Findings()
        found = finding_of(UNMATCHED_LINES, file, "", described(keys))
        return Findings([found._replace(rows=int(keys["lines"].cast(pl.Int64).sum()))])

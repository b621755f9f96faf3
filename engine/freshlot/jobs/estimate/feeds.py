"""The sales and the waste log where no catalogue says what the items are."""

from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import numpy as np
import polars as pl

from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.feed import FeedSettings, Folds, ItemFeed, LineTotals
from freshlot.inputs.history.forecaster import Items
from freshlot.inputs.history.history import History
from freshlot.inputs.history.lines import SalesLines
from freshlot.inputs.items import KEY_NAMES, key_of
from freshlot.inputs.lines import LinesTable
from freshlot.jobs.estimate.spoilage import Waste
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text

_SAMPLED = 256  # lines of each task, by which the output is cut into parts of about one size
_KEY_FOLDS: Folds = dict.fromkeys((*KEY_NAMES, "sample"), pl.DataFrame.unique)


class KnowsKeys(ItemFeed):
    """A feed that collects its lines' keys: every `store` and `sku`, and a `sample` of pairs."""

    def add_up(self, lines: KeyedLines) -> LineTotals:
        some = lines.take(np.arange(0, lines.height, lines.height // _SAMPLED + 1))
        totals = {"sample": pl.DataFrame({name: key.text() for name, key in some.keys.items()})}
        for name, (names, numbers) in lines.keys.items():
            is_used = np.bincount(numbers, minlength=len(names)) > 0
            totals[name] = names.filter(is_used).to_frame(name)
        return super().add_up(lines) | totals

    def merge_totals(self, totals: LineTotals) -> None:
        self.keys = {name: totals[name] for name in _KEY_FOLDS}
        super().merge_totals(totals)


class LoneWaste(KnowsKeys, Waste):
    folds: ClassVar[Folds] = {**Waste.folds, **_KEY_FOLDS}


class LoneSales(KnowsKeys, History):
    folds: ClassVar[Folds] = {**History.folds, **_KEY_FOLDS}

    def __init__(
        self,
        tables: Sequence[LinesTable],
        settings: FeedSettings,
        calendar: Calendar | None,
        ahead: int,
    ) -> None:
        super().__init__(tables, settings)
        self.calendar, self._ahead = calendar, ahead
        self.sales_lines = SalesLines(settings.today, None, calendar.kinds if calendar else {})

    def merge_totals(self, totals: LineTotals) -> None:
        if calendar := self.calendar:
            table, end = self.table, next(iter(totals["days"]["day"].top_k(1) + 1), None)
            labels = {n: key_of(totals[n][n]).unique() for n in KEY_NAMES if n in table.headers}
            if "category" in calendar.scopes and "category" in table.headers:
                categories = table.scan(lambda batch: key_of(batch.labels["category"].unique()))
                labels["category"] = pl.concat(categories).unique()
            calendar.know(labels, table.name, self.settings.today or end)
        super().merge_totals(totals)
        self.found.update(self.span.about_stores(self.name))

    def items_ahead(self) -> tuple[Items, int]:
        return Items(self._scan_past, self.table.headers.keys() & {"category"}), self._ahead

    def _scan_past(self, use: Callable[[Batch], pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Scan the sales. A line from today on tells nothing, not even its category."""

        def hiding(batch: Batch) -> pl.DataFrame:
            if (today := self.settings.today) is not None:
                later = np.flatnonzero(batch.cells["date"].values >= today)
                categories = as_text(batch.labels["category"]).clone()
                batch.labels["category"] = categories.scatter(later, None)
            return use(batch)

        return self.table.scan(hiding)

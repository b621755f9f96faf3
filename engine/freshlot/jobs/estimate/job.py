"""Sales lines and a waste log in, a row for each item out."""

import polars as pl

from freshlot.advice import Advice
from freshlot.dates import DateLike
from freshlot.errors import OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.history import learning
from freshlot.jobs.estimate.columns import FROM_SALES
from freshlot.jobs.estimate.histories import HistoryJob, Items
from freshlot.runners.tally import Totals

COUNTED = {
    "new": pl.col("history_days").is_between(1, learning.NEW_BELOW_DAYS - 1),
    "out_of_range": pl.col("out_of_range"),
    "sold_out": pl.col("sold_out_days") > 0,
    "with_spoilage": pl.col("decay_rate").is_not_null(),
}


class EstimateJob(HistoryJob):
    def __init__(self, inputs: Inputs, date: DateLike | None) -> None:
        if not (inputs.feeds["sales"] or inputs.feeds["waste"]):
            raise OptionError(f"Give a sales file, or a waste log with {Advice('waste')}, or both.")
        if inputs.has_calendar() and not inputs.feeds["sales"]:
            raise OptionError(
                "A calendar says nothing of spoilage: give sales too, or leave it out."
            )
        super().__init__(inputs, date, learning.Wanted())

    def item_rows(self, learned: Items, spoilage: Items) -> pl.DataFrame:
        if learned is None:
            assert spoilage is not None
            return spoilage
        rows = learned.select(*self.keys, *FROM_SALES)
        if spoilage is None:
            return rows
        return rows.join(spoilage, [n for n in self.keys if n in spoilage], "full", coalesce=True)

    def __call__(self, items: pl.DataFrame) -> tuple[pl.DataFrame, Totals]:
        tests = {name: test for name, test in COUNTED.items() if test.meta.root_names()[0] in items}
        return items, {(name,): items.select(test.sum()).item() for name, test in tests.items()}

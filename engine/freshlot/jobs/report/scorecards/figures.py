"""Which figures a scorecard has, and the columns of money that its tables share."""

import polars as pl
from polars import col

from freshlot.columns.scorecard import ESTIMATED, GOODS, LOSSES, MONEY, SUMS
from freshlot.jobs.report.digest import Digest
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.report.scorecards.rows import for_totals, known
from freshlot.jobs.report.sections import Field
from freshlot.text import Money

KEPT = col("margin") - col("gone")


def title_of(name: str) -> str:
    return MONEY[name].title + " (est.)" * (name in ESTIMATED)


class Figures:
    def __init__(self, answers: Digest, period: Period, money: Money) -> None:
        self.answers, self.period, self.total = answers, period, answers.totals
        self.item_money, self.money = money, for_totals(money, answers)
        self.given = [name for name in SUMS if self.total[known(name)]]
        self.losses = [name for name in LOSSES if name in self.given]
        self.goods = [name for name in GOODS if name in self.given]
        self.gluts = [name for name in self.losses if name != "lost_margin"]
        self.missed = [name for name in self.losses if name not in GOODS]
        """The losses of margin that was never made."""
        self.kept_title = "Margin kept" if self.goods else "Margin"

    def money_fields(self) -> list[Field]:
        """The margin, what was taken from it and what was kept, and then what was never made."""

        def field(name: str) -> Field:
            return Field(title_of(name), pl.when(col(known(name)) > 0).then(name), self.money)

        made = [field(name) for name in ("revenue", "margin", *self.goods) if name in self.given]
        kept = [Field(self.kept_title, KEPT, self.money)] * ("margin" in self.given)
        return [*made, *kept * bool(self.goods), *map(field, self.missed)]

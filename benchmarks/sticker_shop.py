"""The chain of `poor_shop.py`, with stickers, and customers who answer them."""

import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.inputs.journal.entries import footer_of
from poor_shop import HISTORY, WEEK, Shop, Ways, take

STEPS, WINDOW, STICKER_COST = np.array([0.2, 0.35, 0.5]), 3, 0.03
CASES, SERVICE_LEVEL = np.array([4, 6, 8, 12]), 0.97
# As `poor_shop.CATEGORIES`, for the slow goods in cases on which chains put their stickers.
CHILLED = {
    "salads": (4, 6, 3.0, 0.4, 0.006),
    "fish": (4, 7, 1.5, 0.6, 0.004),
    "meat": (6, 9, 2.5, 0.5, 0.006),
    "ready meals": (7, 11, 1.2, 0.5, 0.003),
    "desserts": (10, 16, 1.2, 0.35, 0.003),
}


def remembering(journal, date, keys, stickers):
    """Write last night's entry with nothing but the stickers, by row and days left from `date`."""
    (entry := Path(journal, str(yesterday := date - datetime.timedelta(1)))).mkdir()
    lists = pl.Series(np.pad(stickers, ((0, 0), (1, 0)))).arr.to_list()
    rows = keys.cast(pl.String).with_columns(date=yesterday, stickers=lists)
    rows.write_parquet(entry / "items.parquet", metadata=footer_of())
    return journal


class Customers(NamedTuple):
    switch: float = 1.0
    lift: float = 1.5
    hunters_first: bool = False
    """Whether the bargain hunters come among the others, and not after them."""


class StickerShop(Shop):
    """`stickers[i, d]` is the discount on item i's units whose last day is d."""

    def __init__(self, customers, days, seed=0, categories=CHILLED, **size):
        super().__init__(Ways(categories=categories), days, seed=seed, **size)
        # Suppliers' cases, of up to half of what sells in a life, and a chain's promise.
        most = (self.truth["mean"] * self.truth["shelf_life_days"] / 2).to_numpy()
        case = CASES[np.searchsorted(CASES[1:], most)]
        self.truth = self.truth.with_columns(case_pack=case, service_level=SERVICE_LEVEL)
        self.customers, self._seed, self.stickers = customers, seed, np.zeros_like(self.lots)
        rows = self.keys.height
        self.reduced, self.bargains = (
            [np.zeros((len(STEPS), rows))] * HISTORY,
            [0 * self.sold[0]] * HISTORY,
        )
        self._price, self.profits = self.truth["price"].to_numpy(), []
        # Nearly the day's own factor, which the hunters share, as far as its demand shows it.
        usual = self.truth["mean"].to_numpy() * WEEK[np.arange(HISTORY, HISTORY + days) % 7, None]
        self._busy = usual * (9 + self.demand) / (9 + usual)
        self._asked = np.zeros((rows, WINDOW))

    def on_sale(self):
        """Give the units by their days left, in the window, before today's delivery."""
        return self.lots[:, self.today : self.today + WINDOW]

    def standing(self):
        """Give the prices on the stickers, or 0."""
        discounts = self.stickers[:, self.today : self.today + WINDOW]
        return self._price[:, None] * (1 - discounts) * (discounts > 0)

    def reduce(self, discounts):
        """Ask for these discounts, by days left. An older lot gets at least a fresher one's."""
        self._asked = np.maximum.accumulate(
            np.broadcast_to(discounts, self._asked.shape)[:, ::-1], axis=1
        )[:, ::-1]

    def follow(self, tasks):
        rows = self.keys.with_row_index("row").join(tasks.filter(task="reduce"), self.keys.columns)
        discounts = np.zeros_like(self._asked)
        days = (rows["expiry_date"] - self.date).dt.total_days()
        discounts[rows["row"], days] = rows["discount"]
        self.reduce(discounts)

    def _draw(self, units, share):
        """Steal by one random number for each item and day, so that all policies lose alike."""
        start = np.random.default_rng([self._seed, self.today, 0, 1]).random((len(units), 1))
        return np.diff(np.floor(start + (units * share).cumsum(1)), prepend=0)

    def _sell(self, wanted):
        window, lots = slice(self.today, self.today + WINDOW), self.lots
        rng, (switch, lift, hunters_first) = (
            np.random.default_rng([self._seed, self.today]),
            self.customers,
        )
        stickers, before = self.stickers[:, window], lots[:, window].copy()
        self._given = STICKER_COST * (before * (self._asked > stickers)).sum(1)
        stickers[:] = np.maximum(stickers, self._asked * (before > 0))

        # Each customer who can be won over needs at least one of the steps.
        oldest = rng.binomial(wanted.astype(int), self.truth["fifo_share"].to_numpy())
        shares = np.diff(np.minimum(switch * STEPS, 1), prepend=0, append=1)
        switchers = rng.multinomial((wanted - oldest).astype(int), shares).T[:-1]
        hunters = rng.poisson(lift * np.outer(np.diff(STEPS, prepend=0), self._busy[self.today]))

        def sell_reduced(by_step):
            total = lots.sum(1)
            for step, customers in zip(STEPS[::-1], by_step[::-1], strict=True):
                offered = lots[:, window] * (stickers >= step)
                lots[:, window] -= offered
                take(offered, customers)
                lots[:, window] += offered
            return total - lots.sum(1)

        early = np.zeros_like(hunters)
        if hunters_first:  # those who come before the oldest lot has gone
            is_drawn = STEPS[:, None] <= (stickers * (before > 0)).max(1)
            drawn, others = (hunters * is_drawn).sum(0), oldest + (switchers * is_drawn).sum(0)
            lasts = np.minimum((before * (stickers > 0)).sum(1) / np.maximum(drawn + others, 1), 1)
            early = rng.binomial(hunters, lasts)
        bargains = sell_reduced(early)
        take(lots, oldest)
        switched = sell_reduced(switchers)
        bargains += sell_reduced((hunters - early) * (not hunters_first))
        take(lots[:, ::-1], wanted - oldest - switched)

        sold = before - lots[:, window]
        self.reduced.append(np.array([(sold * (stickers == step)).sum(1) for step in STEPS]))
        self.bargains.append(bargains)
        self._given += self._price * (STEPS @ self.reduced[-1])

    def trade(self):
        margin = (self._price - self.truth["unit_cost"].to_numpy()) * self.demand[self.today]
        super().trade()
        self.profits.append(margin - self.item_costs - self._given)

    def till_lines(self):
        """A line for each price at which an item sold on a day."""
        reduced = np.array(self.reduced)
        by_discount = {
            0: self.sold - reduced.sum(1),
            **dict(zip(STEPS, reduced.swapaxes(0, 1), strict=True)),
        }
        prices = np.broadcast_to(self._price, by_discount[0].shape)
        lines = (
            self._lines(units, -HISTORY, price=(prices * (1 - off)).round(2))
            for off, units in by_discount.items()
        )
        return pl.concat(lines)

    def sales(self, less=0):
        """Daily totals at the full price, less some units by day and item."""
        sold = np.array(self.sold) - less
        return self._lines(sold, -HISTORY, price=np.broadcast_to(self._price, sold.shape))

    def with_steps(self, items, is_told):
        terms = {"markdown_window_days": WINDOW, "markdown_cost": STICKER_COST}
        if is_told:
            terms |= {
                "markdown_switch": self.customers.switch,
                "markdown_lift": self.customers.lift,
            }
        return items.with_columns(markdown_steps=pl.lit(STEPS.tolist()), **terms)

"""One small item's markdowns as a Markov decision process, with freshlot's own orders.

A state is the morning's stock by days left, oldest first, and the sticker that its oldest lot got
the day before. Demand is Poisson, and an order comes the next day. This shares no code with
freshlot's own choice.
"""

import datetime
import logging
import tempfile
from typing import NamedTuple

import numpy as np
import polars as pl

import freshlot
from measure import publish, table
from optimum import DATE, poisson
from sticker_shop import remembering

STEPS = np.array([0, 0.2, 0.35, 0.5])


class Setting(NamedTuple):
    shelf_life_days: int
    daily_demand: float
    price: float
    unit_cost: float
    fifo_share: float
    markdown_switch: float
    markdown_lift: float
    max_order_quantity: int
    markdown_window_days: int = 1
    markdown_cost: float = 0.03
    case_pack: int = 1
    disposal_cost: float = 0.0
    service_level: float | None = None


def settings(seed, count, window):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        life, price = int(rng.integers(2, 5)), round(rng.uniform(1, 6), 2)
        most = {2: 12, 3: 8, 4: 5}[life]
        yield Setting(
            life,
            round(most * rng.uniform(0.1, 0.4), 1),
            price,
            round(price * rng.uniform(0.3, 0.7), 2),
            *(round(rng.uniform(*ends), 2) for ends in ((0.2, 1), (0.3, 2), (0.3, 3.5))),
            most,
            window,
            rng.choice([0, 0.03, 0.08]),
            int(rng.choice([1, 1, 2, 4])),
            rng.choice([0, 0.1]),
            rng.choice([None, None, 0.95, 0.98]),
        )


class Shelf:
    def __init__(self, setting):
        self.setting, life = setting, setting.shelf_life_days
        self.shape = (setting.max_order_quantity + 1,) * life
        self.states = np.indices(self.shape).reshape(life, -1).T
        seconds = range(len(STEPS) if setting.markdown_window_days > 1 else 1)
        self.choices = [
            (first, second) for second in seconds for first in range(second, len(STEPS))
        ]
        self.orders, self.chosen = self._ask(len(seconds))
        self._days = [self._customers(STEPS[[*choice]]) for choice in self.choices]

    def _ask(self, earlier):
        """Give freshlot's order in each state, and its choice after each earlier step."""
        size, lots = len(self.states), np.tile(self.states, (earlier, 1))
        skus, standing = (
            pl.DataFrame({"sku": np.arange(len(lots))}),
            np.repeat(range(earlier), size),
        )
        terms = {name: pl.lit(x, pl.Float64) for name, x in self.setting._asdict().items()}
        items = skus.with_columns(
            **terms, order_cost=0, holding_cost=0, markdown_steps=pl.lit(STEPS[1:].tolist())
        )
        stock = pl.concat(
            skus.with_columns(quantity=units, expiry_date=DATE + datetime.timedelta(days))
            for days, units in enumerate(lots.T)
        )
        with tempfile.TemporaryDirectory() as journal:
            remembering(journal, DATE, skus, self.setting.price * (1 - STEPS[standing, None]))
            night = freshlot.reorder(items, stock=stock, date=DATE, journal=journal)
        steps, tasks = np.column_stack([standing, 0 * standing]), night.tasks.filter(task="reduce")
        days = (tasks["expiry_date"] - DATE).dt.total_days()
        steps[tasks["sku"], days] = np.searchsorted(STEPS, tasks["discount"])
        places = [self.choices.index((max(pair), pair[1])) for pair in steps]
        orders = night.rows["order_quantity"].to_numpy().round().astype(int)[:size]
        return orders, np.reshape(places, (earlier, size))

    def _one_customer(self, lots, prices):
        """Give what a customer pays who tries these lots in turn, and the state that follows."""
        left, paid, is_served = self.states.copy(), np.zeros(len(self.states)), False
        for lot in lots:
            buys = (left[:, lot] > 0) & ~np.asarray(is_served)
            left[buys, lot] -= 1
            paid[buys], is_served = prices[lot], buys | is_served
        return paid, np.ravel_multi_index(left.T, self.shape)

    def _customers(self, discounts):
        """List a day's kinds of customer in turn, each as a mix of rates and ways to buy."""
        s = self.setting
        prices = s.price * (1 - np.pad(discounts, (0, s.shelf_life_days - 2)))
        oldest, choosy = list(range(s.shelf_life_days)), s.daily_demand * (1 - s.fifo_share)
        freshest, (either, both) = oldest[::-1], np.minimum(s.markdown_switch * discounts, 1)
        hunters = s.markdown_lift * s.daily_demand * discounts
        kinds = [
            [(s.daily_demand * s.fifo_share, oldest)],
            [(choosy * both, [0, 1, *freshest]), (choosy * (either - both), [0, *freshest])],
            [(hunters[1], [0, 1]), (hunters[0] - hunters[1], [0])],
            [(choosy * (1 - either), freshest)],
        ]
        return [
            [(rate, *self._one_customer(lots, prices)) for rate, lots in mix if rate > 0]
            for mix in kinds
        ]

    def _at_opening(self, day, worth):
        """Turn each state's worth at closing time into that at opening time, with the takings."""
        for mix in filter(None, reversed(day)):
            total, expected = sum(rate for rate, *_ in mix), 0
            chances = poisson(total)
            for chance in chances[: np.flatnonzero(chances > 1e-9)[-1] + 1]:
                expected = expected + chance * worth
                worth = sum(
                    rate / total * (paid[:, None] + worth[after]) for rate, paid, after in mix
                )
            worth = expected
        return worth

    def profit(self, policy=None):
        """Give a day's profit in the long run. `policy` has places in `choices`, or is the best."""
        s, rows = self.setting, np.arange(len(self.states))
        sizes, ordered = np.unique(self.orders, return_inverse=True)
        aged = np.ravel_multi_index((*self.states[:, 1:].T, 0), self.shape)[:, None] + sizes
        worth, standing = np.zeros(self.chosen.shape), np.arange(len(self.chosen))[:, None]
        for _ in range(1000):
            by_choice = []
            for (first, second), day in zip(self.choices, self._days, strict=True):
                closing = worth[second][aged] - s.disposal_cost * self.states[:, :1]
                stickers = self.states[:, 0] * (first > standing) + self.states[:, 1] * (second > 0)
                value = self._at_opening(day, closing)[rows, ordered] - s.markdown_cost * stickers
                by_choice.append(np.where(first >= standing, value, -np.inf))
            by_choice = np.array(by_choice)
            value = (
                by_choice.max(0)
                if policy is None
                else np.take_along_axis(by_choice, policy[None], 0)[0]
            )
            gains = value - s.unit_cost * self.orders - worth
            worth += 0.8 * (gains - gains[0, 0])
            if np.ptp(gains) < 1e-5:
                break
        return gains[0, 0]

    def always(self, step):
        """Give the policy of one step on the last day."""
        first = np.maximum(np.arange(len(self.chosen))[:, None], step + 0 * self.chosen)
        return first  # the choices with no second discount come first

    def gains(self):
        """Give the gains of freshlot's choice, the best and 35% off, as shares of the profit."""
        policies = self.chosen, None, self.always(2)
        plain, s = self.profit(self.always(0)), self.setting
        scale = max(plain, 0.25 * (s.price - s.unit_cost) * s.daily_demand)  # if it hardly pays
        return [(self.profit(policy) - plain) / scale for policy in policies]


if __name__ == "__main__":
    logging.getLogger("freshlot").setLevel(logging.ERROR)
    rows = []
    for window, count in ((1, 40), (2, 24)):
        gains = np.array([Shelf(setting).gains() for setting in settings(window, count, window)])
        ours, best, fixed = gains.mean(axis=0)
        means = (f"{gain:+.1%}" for gain in (fixed, best, ours))
        rows.append(
            [f"{window}", f"{count}", *means, f"{ours / best:.0%}", f"{gains[:, 0].min():+.2%}"]
        )
    titles = ["window", "items", "35% on the last day", "the best", "freshlot", "of the best"]
    publish("optimum", table([*titles, "its worst item"], rows))

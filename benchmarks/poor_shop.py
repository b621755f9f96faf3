"""A simulated chain whose records are as poor as real ones, and which knows the truth."""

import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

FIRST_DAY = datetime.date(2027, 1, 4)
HISTORY = 35
WEEK = np.array([0.9, 0.85, 0.9, 1.0, 1.2, 1.35, 0.8])
LINE_COST, HOLDING_RATE = 0.25, 0.5
# The shortest and longest life, the usual demand, who takes the oldest, and what goes in a day.
CATEGORIES = {
    "bread": (2, 4, 6.0, 0.85, 0.008),
    "fruit": (4, 8, 4.0, 0.6, 0.012),
    "fish": (4, 7, 2.0, 0.7, 0.006),
    "yoghurt": (9, 20, 3.5, 0.45, 0.003),
    "deli": (12, 30, 1.2, 0.75, 0.005),
}


class Ways(NamedTuple):
    rota: int = 28
    """Each item is counted once in so many days."""
    theft: float = 1.0
    """Times that of the `categories`."""
    written_off: float = 0.7
    """The chance that a day's expired units are."""
    delivery_days: str = "Mon-Sun"
    by_weight: bool = False
    life_share: float = 1.0
    """Of the catalogue's life, with which goods come."""
    categories: dict = CATEGORIES


def _items(rng, stores, products, ways):
    rows = []
    for number in range(products):
        category = list(ways.categories)[number % len(ways.categories)]
        shortest, longest, usual, fifo_share, theft = ways.categories[category]
        life, price = int(rng.integers(shortest, longest + 1)), round(rng.uniform(1.5, 8), 2)
        life += 3 * (ways.delivery_days != "Mon-Sun")
        demand = usual * rng.lognormal(0, 0.6)
        case = max(size for size in (1, 4, 6, 10) if size == 1 or 4 * size < demand * life)
        item = {"sku": f"P{number}", "category": category, "shelf_life_days": life}
        item |= {"price": price, "unit_cost": round(price * rng.uniform(0.5, 0.7), 2)}
        item |= {"case_pack": 0.5 * case if ways.by_weight else case, "fifo_share": fifo_share}
        item |= {"theft": theft * ways.theft}
        rows += [
            {"store": s, **item, "mean": demand * rng.uniform(0.6, 1.5)} for s in range(stores)
        ]
    terms = {"delivery_days": pl.lit(ways.delivery_days), "order_cost": LINE_COST}
    return pl.DataFrame(rows).with_columns(**terms, holding_rate=HOLDING_RATE)


def _invented_demand(rng, mean, days, by_weight):
    level, demand = np.zeros(len(mean)), []
    for day in range(days):
        level = 0.95 * level + rng.normal(0, 0.05, len(mean))
        buyers = rng.poisson(
            mean * np.exp(level) * WEEK[day % 7] * rng.gamma(12, 1 / 12, len(mean))
        )
        demand.append(rng.gamma(5 * buyers, 0.1).round(3) if by_weight else buyers)
    return np.array(demand, float)


def take(lots, units):
    """Take each row's units from its lots, the first first."""
    lots[:] = np.clip(lots.cumsum(1) - units[:, None], 0, lots).round(6)


class Shop:
    """`lots[i, d]` has item i's units whose last day is d. `demand` has a row for each day."""

    def __init__(self, ways, days, stores=4, products=75, seed=0, demand=None):
        self.ways, self.today, self._rng = ways, 0, np.random.default_rng(seed)
        self.truth = _items(self._rng, stores, products, ways)
        if demand is None:
            mean = self.truth["mean"].to_numpy()
            demand = _invented_demand(self._rng, mean, HISTORY + days, ways.by_weight)
        else:
            self.truth = self.truth.with_columns(case_pack=1)
        self.demand, rows = demand[HISTORY:], self.truth.height
        self.keys, self._turns = self.truth.select("store", "sku"), self._rng.integers(0, 91, rows)
        # Drawn at once, so that every way of ordering meets the same customers and the same slips.
        self._chances = self._rng.random((days, 3, rows))
        self.lots, self.due = np.zeros((2, rows, days + 60))
        self.sold, self.empty = list(demand[:HISTORY]), [np.zeros(rows, bool)] * HISTORY
        self.received, self.waste = [], []
        self.book, self.counted = [np.zeros(rows)], [np.full(rows, -1)]
        self.costs, self.lost_margin, self.goods_lost = [], [], []

    @property
    def date(self):
        return FIRST_DAY + datetime.timedelta(self.today)

    def _lines(self, by_day, first, date="date", keep=False, **more):
        by_day = np.reshape(by_day, (-1, self.keys.height)).round(3)
        day, row = np.nonzero((by_day != 0) | keep)
        columns = {date: np.datetime64(FIRST_DAY) + day + first, "quantity": by_day[day, row]}
        columns |= {name: np.asarray(values)[day, row] for name, values in more.items()}
        return self.keys[row].with_columns(**{n: pl.Series(x) for n, x in columns.items()})

    def open_orders(self):
        lines = self._lines(self.due.T[self.today :], self.today, "delivery_date")
        return lines.rename({"quantity": "order_quantity"})

    def the_truth(self):
        """Dated lots, flagged sell-outs, and the share of customers who take the oldest."""
        lots = self.lots.T[self.today :]
        has_row = np.arange(len(lots))[:, None] == 0
        return {
            "source": self.truth.drop("mean", "theft"),
            "stock": self._lines(lots, self.today, "expiry_date", has_row),
            "sales": self._lines(self.sold, -HISTORY, keep=self.empty, out_of_stock=self.empty),
        }

    def tonights_book(self):
        stock = self.keys.with_columns(quantity=self.book[-1].round(3))
        items = self.truth.drop("mean", "theft", "fifo_share")
        return {"source": items, "stock": stock, "sales": self._lines(self.sold, -HISTORY)}

    def all_records(self):
        counted = np.datetime64(FIRST_DAY) + np.array(self.counted)
        stock = self._lines(self.book, 0, "count_date", True, last_counted=counted)
        logs = {"receipts": self._lines(self.received, 0), "waste": self._lines(self.waste, 0)}
        return self.tonights_book() | {"stock": stock} | {n: x for n, x in logs.items() if len(x)}

    def place(self, orders):
        assert orders.select(self.keys.columns).equals(self.keys), "an item has no order"
        days = (orders["delivery_date"] - FIRST_DAY).dt.total_days().to_numpy()
        self.due[np.arange(len(days)), days] += orders["order_quantity"].to_numpy()

    def top_up(self, cover):
        """Order as a manager would: up to so many days' recent sales by the book, for tomorrow."""
        life, case = (self.truth[name].to_numpy() for name in ("shelf_life_days", "case_pack"))
        usual = np.mean(self.sold[-28:], axis=0)
        is_idle = ~np.any(self.sold[-5:], axis=0) & ~np.any(self.received[-5:], axis=0)
        book = np.where(is_idle, 0, self.book[-1]) + self.due[:, self.today]
        short = np.maximum((1 + np.minimum(cover, 0.6 * life)) * usual, 1) - book
        self.due[:, self.today + 1] += np.ceil(np.maximum(short, 0) / case) * case

    def _draw(self, units, share):
        piece = 0.5 if self.ways.by_weight else 1.0
        return self._rng.binomial((units / piece + 1e-9).astype(int), share) * piece

    def _sell(self, wanted):
        oldest = self._draw(wanted, self.truth["fifo_share"].to_numpy())
        take(self.lots, oldest)
        take(self.lots[:, ::-1], wanted - oldest)

    def trade(self, spot_checks=()):
        today, ways, lots = self.today, self.ways, self.lots
        figure = lambda name: self.truth[name].to_numpy()  # noqa: E731
        is_short, is_older, is_recorded = self._chances[today] < [
            [0.01],
            [0.25],
            [ways.written_off],
        ]
        booked, life = (
            self.due[:, today],
            np.floor(figure("shelf_life_days") * ways.life_share + 0.5),
        )
        came = np.maximum(booked - is_short * figure("case_pack"), 0)
        lots[np.arange(len(came)), (today + life - 1 - is_older * (life > 4)).astype(int)] += came
        stolen = self._draw(lots, figure("theft")[:, None])
        lots -= stolen

        wanted, before = self.demand[today], lots.sum(1)
        self._sell(wanted)
        sold, expired = (before - lots.sum(1)).round(6), lots[:, today].copy()
        self.sold.append(sold)
        self.empty.append(lots.sum(1) == 0)
        lots[:, today] = 0

        self.received.append(booked)
        self.waste.append(expired * is_recorded)
        is_counted = (self._turns + today) % ways.rota == 0
        is_counted[list(spot_checks)] = True
        running = self.book[-1] + booked - sold - self.waste[-1]
        self.book.append(np.where(is_counted, lots.sum(1), running))
        self.counted.append(np.where(is_counted, today, self.counted[-1]))
        gone = expired + stolen.sum(1) + booked - came
        lost_margin = (figure("price") - figure("unit_cost")) * (wanted - sold)
        self.lost_margin.append(lost_margin.sum())
        self.goods_lost.append(figure("unit_cost") @ gone)
        gone = gone + lots.sum(1) * HOLDING_RATE / 365
        self.item_costs = lost_margin + figure("unit_cost") * gone + LINE_COST * (booked > 0)
        self.costs.append(self.item_costs.sum())
        self.today += 1

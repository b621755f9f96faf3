"""A simulated chain with one warehouse, which is told the truth and plays what it is told to order.

Each morning the deliveries come, the transfers leave, customers buy, and what expires is wasted.
"""

import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

DEPOT, FIRST_DAY = "depot", datetime.date(2027, 3, 1)
WEEKDAYS = np.array([0.85, 0.8, 0.85, 0.95, 1.2, 1.45, 0.9])
LEAD_DAYS, DELIVERY_DAYS = 3, "Mon,Wed,Fri"
LINE_COST, HOLDING_RATE, FIFO_SHARE, VARIANCE_RATIO = 0.2, 0.5, 0.7, 1.5
LONGEST_LIFE, LONGEST_WAIT, PROMOTION_LIFT = 15, 14, 2.5
COSTS = ("lost margin", "waste in stores", "waste in the warehouse", "lines and holding")


class Trouble(NamedTuple):
    """The days, counted from the first, on which the chain is not in its usual state."""

    promoted: tuple[int, ...] = ()
    halved: tuple[int, ...] = ()  # the supplier brings half, and says so that morning
    shut: tuple[int, ...] = ()  # the warehouse


def draw_items(count, stores, seed):
    """Returns the item list, and the mean demand by store and item."""
    rng = np.random.default_rng([34, seed])
    life, demand = rng.integers(6, LONGEST_LIFE + 1, count), 0.3 + rng.lognormal(1, 0.7, count)
    packs = np.array([1, 4, 6, 12])
    fitting = np.maximum((packs <= (demand * life / 4)[:, None]).sum(axis=1), 1)
    price = rng.uniform(2, 7, count).round(2)
    items = pl.DataFrame(
        {
            "sku": np.arange(count),
            "price": price,
            "unit_cost": (price * rng.uniform(0.5, 0.7, count)).round(2),
            "shelf_life_days": life,
            "case_pack": packs[rng.integers(0, fitting)],
        }
    ).with_columns(
        supplier=pl.lit("Farm"),
        order_cost=LINE_COST,
        holding_rate=HOLDING_RATE,
        lead_time_days=LEAD_DAYS,
        delivery_days=pl.lit(DELIVERY_DAYS),
    )
    return items, demand * rng.lognormal(0, 0.4, (stores, 1))


def _take(lots, wanted):
    """Take from the first lots on, along the last axis, and return what each lot gave."""
    before = np.cumsum(lots, axis=-1) - lots
    taken = np.minimum(np.maximum(wanted[..., None] - before, 0), lots)
    lots -= taken
    return taken


def sell(lots, demand, rng):
    """Serve customers who take the oldest, and the rest from the freshest. Returns sales."""
    take_oldest = rng.binomial(demand.astype(np.int64), FIFO_SHARE).astype(float)
    return (_take(lots, take_oldest) + _take(lots[..., ::-1], demand - take_oldest)).sum(axis=-1)


def _next_day(amounts):
    return np.pad(amounts[..., 1:], [(0, 0)] * (amounts.ndim - 1) + [(0, 1)])


class Chain:
    """A stock's last axis counts days to its expiry, and an order's counts days to its arrival."""

    def __init__(self, items, means, trouble=Trouble(), seed=0):  # noqa: B008
        self.items, self.means, self.trouble, self.day = items, means, trouble, 0
        self.rng = np.random.default_rng([35, seed])
        self.stores = [f"store {n}" for n in range(len(means))]
        self.shelves = np.zeros((*means.shape, LONGEST_LIFE))
        self.stored = np.zeros((items.height, LONGEST_LIFE))
        self.bought = np.zeros((items.height, LONGEST_WAIT))
        self.on_the_road = {}  # by the day of arrival, as `shelves`
        self.keys = pl.DataFrame({"store": self.stores}).join(items["sku"].to_frame(), how="cross")
        self.own_keys = items.select(pl.lit(DEPOT).alias("store"), "sku")
        self.catalogue = self.keys.join(items, "sku", maintain_order="left").with_columns(
            daily_demand=means.ravel(),
            demand_sd=np.sqrt(VARIANCE_RATIO * means.ravel()),
            weekday_profile=pl.lit(WEEKDAYS.tolist()),
            fifo_share=FIFO_SHARE,
        )

    def date(self, days_on=0):
        return FIRST_DAY + datetime.timedelta(self.day + days_on)

    def _lines(self, keys, amounts, quantity, date, every_row=False):
        amounts = amounts.reshape(keys.height, -1)
        rows, days = np.nonzero((amounts > 1e-9) | (every_row & (np.arange(amounts.shape[1]) == 0)))
        dates = pl.Series(date, np.datetime64(self.date()) + days.astype("timedelta64[D]"))
        return keys[rows].with_columns(pl.Series(quantity, amounts[rows, days]), dates)

    def calendar(self, shut_as="store"):
        days = [(day, None, None, PROMOTION_LIFT) for day in self.trouble.promoted]
        days += [(day, DEPOT, "yes", None) for day in self.trouble.shut]
        rows = [(self.date(day - self.day), *rest) for day, *rest in days]
        names = {"date": pl.Date, shut_as: pl.String, "closed": pl.String, "factor": pl.Float64}
        return {"calendar": pl.DataFrame(rows, names, orient="row")} if rows else {}

    def records(self, stores=True, depot=True):
        """Give `reorder` its date, stock and open orders, of the stores and the warehouse."""
        stock, due = [], []
        if stores:
            stock.append(self._lines(self.keys, self.shelves, "quantity", "expiry_date", True))
            for day, lots in ({self.day: 0 * self.shelves} | self.on_the_road).items():
                lines = self._lines(self.keys, lots, "order_quantity", "expiry_date")
                due.append(lines.with_columns(delivery_date=self.date(day - self.day)))
        if depot:
            stock.append(self._lines(self.own_keys, self.stored, "quantity", "expiry_date", True))
            due.append(self._lines(self.own_keys, self.bought, "order_quantity", "delivery_date"))
        open_orders = pl.concat(due, how="diagonal")
        return {"date": self.date(), "stock": pl.concat(stock), "open_orders": open_orders}

    def can_send(self, days_on_the_road=1):
        lasts = self.items["shelf_life_days"].to_numpy() > days_on_the_road
        return self.stored[:, days_on_the_road:].sum(axis=1) + self.bought[:, 0] * lasts

    def demand(self, days_on=0):
        lift = PROMOTION_LIFT if self.day + days_on in self.trouble.promoted else 1
        mean = self.means * WEEKDAYS[self.date(days_on).weekday()] * lift
        return np.rint(self.rng.gamma(mean / VARIANCE_RATIO, VARIANCE_RATIO))

    def trade(self, transfers, purchases):
        """Play a day on the stores' and the warehouse's rows of orders. Returns `COSTS` by item."""
        items, every = self.items, np.arange(self.items.height)
        cost, price, life = (items[n].to_numpy() for n in ("unit_cost", "price", "shelf_life_days"))
        sent = transfers["order_quantity"].to_numpy().reshape(self.means.shape)
        lines = (sent > 0).sum(axis=0) + (self.bought[:, 0] > 0)
        self.shelves += self.on_the_road.pop(self.day, 0)
        if sent.any():
            assert self.day not in self.trouble.shut, "the warehouse is shut"
            way = (transfers["delivery_date"].max() - self.date()).days
            assert (sent.sum(axis=0) <= self.can_send(way) + 1e-6).all(), (
                "more is sent than there is"
            )
        self.stored[every, life - 1] += self.bought[:, 0]
        if sent.any():
            loads = self.on_the_road.setdefault(self.day + way, np.zeros_like(self.shelves))
            for stores in np.argsort(-self.means, axis=0):
                loads[stores, every, way:] += _take(self.stored[:, way:], sent[stores, every])
        units = purchases["order_quantity"].to_numpy()
        waits = (purchases["delivery_date"] - self.date()).dt.total_days().to_numpy()
        self.bought[every[units > 0], waits[units > 0]] += units[units > 0]

        demand = self.demand()
        self.sold = sell(self.shelves, demand, self.rng)
        self.wasted = np.append(self.shelves[..., 0], self.stored[:, 0])
        held = self.shelves[..., 1:].sum(axis=(0, 2)) + self.stored[:, 1:].sum(axis=1)
        costs = [
            (price - cost) * (demand - self.sold).sum(axis=0),
            cost * self.shelves[..., 0].sum(axis=0),
            cost * self.stored[:, 0],
            LINE_COST * lines + cost * held * HOLDING_RATE / 365,
        ]
        self.shelves, self.stored, self.bought = map(
            _next_day, (self.shelves, self.stored, self.bought)
        )
        self.on_the_road = {day: _next_day(lots) for day, lots in self.on_the_road.items()}
        self.day += 1
        if self.day in self.trouble.halved:
            pack = items["case_pack"].to_numpy()
            self.bought[:, 0] = np.ceil(self.bought[:, 0] / pack / 2) * pack
        return np.array(costs)

    def split(self, orders):
        """Put a night's rows in the order that `trade` takes them."""
        sides = self.keys, self.own_keys
        return [keys.join(orders, keys.columns, "left", maintain_order="left") for keys in sides]

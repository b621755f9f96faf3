"""One small item as a Markov chain: its optimal policy, and the exact cost of any other.

A state is the morning's stock by days left to sell, oldest first and ending with today's delivery,
followed by the orders still on their way. This shares no code with freshlot's own policy.
"""

import datetime
import itertools
import math
from dataclasses import dataclass

import numba
import numpy as np
import polars as pl

import freshlot

DATE = datetime.date(2027, 3, 1)


def rounded_gamma(mean: float, sd: float, most: int = 40) -> np.ndarray:
    shape, scale = (mean / sd) ** 2, sd * sd / mean
    x = (np.arange(2000 * most + 1000) + 0.5) / 2000
    density = np.exp((shape - 1) * np.log(x) - x / scale)
    chances = np.bincount(np.rint(x).astype(int), density)
    return chances / chances.sum()


def poisson(mean: float, most: int = 30) -> np.ndarray:
    chances = np.array([mean**k / math.factorial(k) for k in range(most + 1)])
    return chances / chances.sum()


@dataclass
class Setting:
    life: int
    lead: int
    fifo: int
    mean: float = 4
    sd: float | None = 2  # None for Poisson
    unit_cost: float = 3
    price: float = 5
    holding_cost: float = 1
    disposal_cost: float = 0
    order_cost: float = 0
    case: int = 1
    most: int = 10

    def row(self) -> dict:
        return {
            "daily_demand": self.mean,
            "demand_sd": self.sd,
            "shelf_life_days": self.life,
            "lead_time_days": self.lead,
            "fifo_share": self.fifo,
            "case_pack": self.case,
            "max_order_quantity": self.most,
            **{
                n: getattr(self, n) for n in ("unit_cost", "price", "holding_cost", "disposal_cost")
            },
            "order_cost": self.order_cost,
        }


@numba.njit
def _expected(values, following, chances, size):
    """Tomorrow's value, for each state and each order below `size`."""
    ahead = np.zeros((len(following), size))
    for state in range(len(following)):
        for demand, first in enumerate(following[state]):
            for order in range(size):
                ahead[state, order] += chances[demand] * values[first + order]
    return ahead


class Chain:
    def __init__(self, setting: Setting):
        s = self.setting = setting
        self.size = s.most + 1
        places = s.life + s.lead - 1
        self.states = np.indices([self.size] * places).reshape(places, -1).T
        self.orders = np.arange(0, s.most + 1, s.case)
        self.chances = poisson(s.mean) if s.sd is None else rounded_gamma(s.mean, s.sd)
        demand = np.arange(len(self.chances))
        self.mean = self.chances @ demand

        stock = np.repeat(self.states[:, None, :], len(demand), axis=1)
        unmet = np.tile(demand, (len(self.states), 1))
        for lot in range(s.life) if s.fifo else reversed(range(s.life)):
            sold = np.minimum(stock[:, :, lot], unmet)
            stock[:, :, lot] -= sold
            unmet -= sold
        self.lost, wasted = unmet @ self.chances, stock[:, :, 0] @ self.chances
        held = stock[:, :, 1 : s.life].sum(axis=2) @ self.chances
        self.cost = s.price * self.lost + s.disposal_cost * wasted + s.holding_cost * held
        # Tomorrow's state, but for tonight's order, which is its last digit.
        self.next = stock[:, :, 1:] @ self.size ** np.arange(places - 1, 0, -1)

    def _purchase(self, orders):
        return self.setting.unit_cost * orders + self.setting.order_cost * (orders > 0)

    def optimal_policy(self, discount: float = 1.0) -> np.ndarray:
        """Value iteration: relative, and damped against cycles, for the long-run mean cost."""
        values = np.zeros(len(self.states))
        for _ in range(5000):
            ahead = _expected(values, self.next, self.chances, self.size)[:, self.orders]
            options = self._purchase(self.orders) + discount * ahead
            change = self.cost + options.min(axis=1) - values
            values += 0.8 * (change - change[0])
            if np.ptp(change) < 1e-7:
                return self.orders[options.argmin(axis=1)]
        raise RuntimeError("value iteration did not converge")

    def _step(self, shares, policy):
        live = np.flatnonzero(shares > 1e-16)
        targets = self.next[live] + policy[live, None]
        return np.bincount(
            targets.ravel(), np.outer(shares[live], self.chances).ravel(), len(shares)
        )

    def long_run_shares(self, policy: np.ndarray) -> np.ndarray:
        shares = np.eye(1, len(self.states))[0]
        for _ in range(20_000):
            change = 0.7 * (self._step(shares, policy) - shares)
            shares += change
            if np.abs(change).sum() < 1e-9:
                return shares
        raise RuntimeError("the chain did not settle")

    def avoidable_cost(self, policy: np.ndarray) -> float:
        daily = self.long_run_shares(policy) @ (self.cost + self._purchase(policy))
        return daily - self.setting.unit_cost * self.mean

    def fill_rate(self, policy: np.ndarray) -> float:
        return 1 - self.long_run_shares(policy) @ self.lost / self.mean

    def published_return(self, policy: np.ndarray) -> float:
        """The cost of 365 days discounted at 0.99, after 100 days from an empty shelf."""
        shares, total = np.eye(1, len(self.states))[0], 0.0
        for day in range(-100, 365):
            total += (day >= 0) * 0.99**day * shares @ (self.cost + self._purchase(policy))
            shares = self._step(shares, policy)
        return total

    def min_max_policy(self, point: int, level: int) -> np.ndarray:
        position, case = self.states.sum(axis=1), self.setting.case
        cases = np.ceil((level - position) / case).astype(int)
        return np.where(position <= point, np.clip(cases * case, 0, self.orders[-1]), 0)

    def best_min_max_cost(self) -> float:
        top = int(self.setting.mean * (self.setting.life + self.setting.lead)) + 4
        pairs = itertools.combinations(range(-1, top), 2)
        if not self.setting.order_cost and self.setting.case == 1:
            pairs = ((level - gap, level) for level in range(top) for gap in (1, 2, 3))
        return min(self.avoidable_cost(self.min_max_policy(*pair)) for pair in pairs)

    def _reachable(self) -> np.ndarray:
        """What has not yet been on sale is in whole cases."""
        return (self.states[:, self.setting.life - 1 :] % self.setting.case == 0).all(axis=1)

    def freshlot_policy(self, **changes) -> np.ndarray:
        """One nightly run, in which every state is an item."""
        s, skus = self.setting, np.flatnonzero(self._reachable())

        def lines(places, quantity, date, first):
            return pl.concat(
                pl.DataFrame({"sku": skus, quantity: self.states[skus, place]}).with_columns(
                    pl.lit(DATE + datetime.timedelta(place - first)).alias(date)
                )
                for place in places
            )

        row = {name: value for name, value in (s.row() | changes).items() if value is not None}
        result = freshlot.reorder(
            pl.DataFrame({"sku": skus}),
            set=row,
            stock=lines(range(s.life - 1), "quantity", "expiry_date", 0),
            open_orders=lines(
                range(s.life - 1, self.states.shape[1]),
                "order_quantity",
                "delivery_date",
                s.life - 1,
            ),
            date=DATE,
        )
        policy = np.zeros(len(self.states), int)
        policy[skus] = result.rows["order_quantity"]
        return policy

    def excess(self) -> float:
        """freshlot's avoidable cost, as a share above the optimum's."""
        return (
            self.avoidable_cost(self.freshlot_policy()) / self.avoidable_cost(self.optimal_policy())
            - 1
        )


PUBLISHED = [
    Setting(life, lead, fifo, disposal_cost=disposal)
    for life, lead, disposal, fifo in itertools.product((2, 3, 4), (1, 2), (7, 10), (0, 1))
    if life + lead <= 5
]


# Hendrix et al. (2019), with the optimal daily profit that they give for each life.
HENDRIX_PROFITS = {2: 2.22, 3: 2.40, 4: 2.47}
HENDRIX = [
    Setting(life, lead=1, fifo=1, mean=5, sd=None, unit_cost=0.5, price=1, holding_cost=0)
    for life in HENDRIX_PROFITS
]


def grocery_settings(seed: int = 0, count: int = 40) -> list[Setting]:
    """Shop margins, next to no holding cost, delivery charges, cases and slow movers."""
    rng, settings = np.random.default_rng(seed), []
    while len(settings) < count:
        life, lead = [(2, 1), (3, 1), (3, 1), (4, 1), (4, 1), (2, 2), (3, 2)][rng.integers(7)]
        mean, case = float(rng.choice([0.5, 1, 2, 3, 4])), int(rng.choice([1, 1, 4, 5, 6]))
        setting = Setting(
            life,
            lead,
            fifo=len(settings) % 2,
            mean=mean,
            sd=None if mean < 3 else mean * float(rng.choice([0.4, 0.5, 0.7])),
            unit_cost=2,
            price=2 * float(rng.choice([2, 2.5, 3, 3.5])),
            holding_cost=0.01,
            order_cost=float(rng.choice([0, 0, 1, 3, 6])),
            case=case,
            most=case * (12 // case) if mean > 1 else max(case, 6),
        )
        # Leave out items that can hardly pay, which freshlot keeps in stock on purpose.
        sells = np.minimum(np.arange(31), max(case, round(mean * life))) @ poisson(mean * life)
        if setting.price * sells > 1.1 * (2 * max(case, round(mean * life)) + setting.order_cost):
            settings.append(setting)
    return settings

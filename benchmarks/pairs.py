"""Two small items that share a delivery: the optimal policy, and the exact cost of freshlot's.

A state is one of each item's `Chain`. This shares no code with freshlot's own policy.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import polars as pl

import freshlot
from optimum import DATE, Chain, Setting

LIVES = [(2, 3), (3, 3), (3, 3), (2, 4), (3, 4)]
_NEGLIGIBLE = 1e-8  # a share of the days, for which freshlot is not asked


@dataclass
class Pair:
    items: tuple[Setting, Setting]
    charge: float = 0
    minimum: float = 0

    def __post_init__(self):
        self.chains = first, second = [Chain(item) for item in self.items]
        orders = np.meshgrid(first.orders, second.orders, indexing="ij")
        self.is_allowed = self._is_allowed(*orders)
        self.purchases = np.where(self.is_allowed, self._purchase(*orders), np.inf)
        self.unavoidable = sum(chain.setting.unit_cost * chain.mean for chain in self.chains)

    def _value(self, *orders):
        return sum(item.unit_cost * own for item, own in zip(self.items, orders, strict=True))

    def _is_allowed(self, *orders):
        return (sum(orders) == 0) | (self._value(*orders) >= self.minimum - 1e-9)

    def _purchase(self, *orders):
        lines = sum(i.order_cost * (own > 0) for i, own in zip(self.items, orders, strict=True))
        return self._value(*orders) + lines + self.charge * (sum(orders) > 0)

    def optimal_cost(self) -> float:
        """Relative value iteration, damped against cycles. Its bounds close on the cost."""
        (first, second), moves = self.chains, [_moves(chain) for chain in self.chains]
        today = first.cost[:, None] + second.cost
        values = np.zeros_like(today)
        for _ in range(2000):
            by_order = values.reshape(-1, first.size, len(second.states))
            best = np.full_like(values, np.inf)
            for a, own in enumerate(first.orders):
                rows = (moves[0] @ by_order[:, own]).reshape(len(values), -1, second.size)
                for b in np.flatnonzero(self.is_allowed[a]):
                    ahead = rows[:, :, second.orders[b]].copy() @ moves[1].T
                    np.minimum(best, ahead + self.purchases[a, b], out=best)
            change = today + best - values
            if np.ptp(change) < 1e-4:
                return change.mean() - self.unavoidable
            values += 0.7 * (change - change[0, 0])
        raise RuntimeError("value iteration did not converge")

    def freshlot_cost(self) -> float:
        """freshlot is asked about each state as the chain first reaches it."""
        first, second = self.chains
        shares = np.eye(1, len(first.states) * len(second.states))[0]
        orders, chances = np.full((len(shares), 2), -1), np.outer(first.chances, second.chances)
        for _ in range(2000):
            live = np.flatnonzero(shares > _NEGLIGIBLE)
            if len(new := live[orders[live, 0] < 0]):
                orders[new] = self.freshlot_orders(*np.divmod(new, len(second.states)))
            (a, b), placed = np.divmod(live, len(second.states)), orders[live].T
            targets = (first.next[a] + placed[0][:, None])[:, :, None] * len(second.states)
            targets = targets + (second.next[b] + placed[1][:, None])[:, None, :]
            weights = shares[live, None, None] * chances
            following = np.bincount(targets.ravel(), weights.ravel(), len(shares))
            change = 0.7 * (following / following.sum() - shares)
            if np.abs(change).sum() < 1e-4:
                assert self._is_allowed(*placed).all()
                daily = first.cost[a] + second.cost[b] + self._purchase(*placed)
                return np.average(daily, weights=shares[live]) - self.unavoidable
            shares += change
        raise RuntimeError("the chain did not settle")

    def freshlot_orders(self, *states) -> np.ndarray:
        """One nightly run, in which every state is a store."""
        rows, lots, due = [], [], []
        for sku, (chain, own) in enumerate(zip(self.chains, states, strict=True)):
            keys = pl.DataFrame({"store": np.arange(len(own)), "sku": sku})
            cells = {n: pl.lit(x, pl.Float64) for n, x in chain.setting.row().items()}
            rows.append(keys.with_columns(supplier=pl.lit("Both"), **cells))
            *shelf, coming = chain.states[own].T
            for left, units in enumerate(shelf):
                lots.append(
                    keys.with_columns(quantity=units, expiry_date=DATE + datetime.timedelta(left))
                )
            due.append(keys.with_columns(order_quantity=coming, delivery_date=DATE))
        terms = {
            "supplier": "Both",
            "delivery_charge": self.charge,
            "min_order_value": self.minimum,
        }
        result = freshlot.reorder(
            pl.concat(rows),
            stock=pl.concat(lots),
            open_orders=pl.concat(due),
            suppliers=pl.DataFrame(terms),
            date=DATE,
        )
        return result.rows["order_quantity"].to_numpy().reshape(2, -1).T

    def excess(self) -> float:
        return self.freshlot_cost() / self.optimal_cost() - 1


def _moves(chain: Chain) -> np.ndarray:
    """The chance of going from each state to each stock that is left overnight."""
    moves = np.zeros((len(chain.states), len(chain.states) // chain.size))
    for demand, chance in enumerate(chain.chances):
        moves[np.arange(len(moves)), chain.next[:, demand] // chain.size] += chance
    return moves


def pairs(seed: int, count: int, term: str, lives=LIVES) -> list[Pair]:
    """With a `charge` of up to a day's margin, or a `minimum` of a few days' sales."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(count):
        items = []
        for life in lives[rng.integers(len(lives))]:
            price = round(rng.uniform(2, 6), 2)
            items.append(
                Setting(
                    life,
                    lead=1,
                    fifo=int(rng.random() < 0.8),
                    mean=float(rng.choice([0.7, 1, 1.5] if life == 4 else [1, 1.5, 2, 2.5])),
                    sd=None,
                    unit_cost=round(price * rng.uniform(0.4, 0.65), 2),
                    price=price,
                    holding_cost=round(price * 0.01, 3),
                    order_cost=float(rng.choice([0, 0.1, 0.3])),
                    case=int(rng.choice([1, 1, 1, 2])),
                    most=6 if life == 4 else 8,
                )
            )
        margin = sum(item.mean * (item.price - item.unit_cost) for item in items)
        sales = sum(item.mean * item.unit_cost for item in items)
        terms = {
            "charge": margin * rng.uniform(0.15, 0.9),
            "minimum": sales * rng.uniform(1.2, 2.6),
        }
        found.append(Pair(tuple(items), **{term: round(terms[term], 2)}))
    return found

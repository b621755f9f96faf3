"""Zipkin's lost-sales item, which never expires: its optimal cost, and the exact cost of freshlot.

A state is the morning's stock, with today's delivery, followed by the orders still on their way.
The settings and the published optima are from Zipkin, Operations Research 56(5), 2008.
"""

import datetime
import itertools
from dataclasses import dataclass

import numpy as np
import polars as pl

import freshlot
from optimum import DATE, poisson

MEAN = 5
PUBLISHED_OPTIMA = {  # for Poisson demand, by the cost of a lost sale, for lead times of 1 to 4
    4: (4.04, 4.40, 4.60, 4.73),
    9: (5.44, 6.09, 6.53, 6.84),
    19: (6.68, 7.66, 8.36, 8.89),
    39: (7.84, 9.11, 10.04, 10.79),
}
_CODE_BASE = 256  # above any stock or order


@dataclass(frozen=True)
class LostSales:
    """Holding costs 1. Demand is Poisson, or geometric, whose variance is six times its mean."""

    lost_sale: int
    lead: int
    geometric: bool = False

    def chances(self) -> np.ndarray:
        if self.geometric:
            return (MEAN / (MEAN + 1)) ** np.arange(150) / (MEAN + 1)
        return poisson(MEAN)

    def day(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """For each morning's stock below `size`: the day's cost, and the chance of each rest."""
        chances, stock = self.chances(), np.arange(size)[:, None]
        left = np.maximum(stock - np.arange(len(chances)), 0)
        cost = (left + self.lost_sale * (np.arange(len(chances)) - stock + left)) @ chances
        return cost, np.stack([np.bincount(row, chances, size) for row in left])

    def optimal_cost(self) -> float:
        """Relative value iteration. No optimal order or stock comes near these bounds."""
        size, orders = (80, 28) if self.geometric else (45, 15)
        cost, rests = self.day(size)
        tomorrow = np.minimum(np.arange(size)[:, None] + np.arange(orders), size - 1)
        values = np.zeros((size, *[orders] * (self.lead - 1)), np.float64)
        while True:
            best = np.tensordot(rests, values[tomorrow], 1).min(axis=-1)
            change = cost.reshape(-1, *[1] * (self.lead - 1)) + best - values
            values += change - change.flat[0]
            if np.ptp(change) < 1e-4:
                return change.flat[0]

    def freshlot_orders(self, states: np.ndarray) -> np.ndarray:
        skus = np.arange(len(states))
        row = {
            "daily_demand": MEAN,
            "demand_sd": (6 * MEAN) ** 0.5 if self.geometric else None,
            "lead_time_days": self.lead,
            "order_cost": 0,
            "holding_cost": 1,
            "unit_cost": 1,
            "price": 1 + self.lost_sale,
        }
        result = freshlot.reorder(
            pl.DataFrame({"sku": skus}),
            set={name: value for name, value in row.items() if value is not None},
            stock=pl.DataFrame({"sku": skus, "quantity": states[:, 0]}),
            open_orders=[
                pl.DataFrame({"sku": skus, "order_quantity": states[:, day]}).with_columns(
                    delivery_date=DATE + datetime.timedelta(day)
                )
                for day in range(1, self.lead)
            ],
            date=DATE,
        )
        return result.rows["order_quantity"].to_numpy().astype(int)

    def freshlot_cost(self) -> float:
        """The long-run cost, over the states that freshlot reaches from an empty shelf."""
        cost, rests = self.day(_CODE_BASE)
        digits = _CODE_BASE ** np.arange(self.lead)
        new, known, moves = np.zeros(1, int), np.zeros(0, int), []
        while len(new):
            states = new[:, None] // digits % _CODE_BASE
            coming = np.column_stack([states[:, 1:], self.freshlot_orders(states)]) @ digits
            state, rest = np.nonzero(rests[states[:, 0]] > 1e-12)
            moves.append((new[state], coming[state] + rest, rests[states[state, 0], rest]))
            known = np.union1d(known, new)
            new = np.setdiff1d(moves[-1][1], known)
        *ends, chances = map(np.concatenate, zip(*moves, strict=True))
        source, target = (np.searchsorted(known, codes) for codes in ends)
        shares = np.eye(1, len(known))[0]
        for _ in range(20_000):
            moved = np.bincount(target, shares[source] * chances, len(known))
            change = 0.7 * (moved / moved.sum() - shares)
            shares += change
            if np.abs(change).sum() < 1e-8:
                return shares @ cost[known % _CODE_BASE]
        raise RuntimeError("the chain did not settle")


def settings(geometric: bool) -> list[LostSales]:
    pairs = itertools.product(PUBLISHED_OPTIMA, range(1, 5))
    return [LostSales(lost_sale, lead, geometric) for lost_sale, lead in pairs]

"""A slow, plain planner: the definitions of docs/models.md in 60 digits, and no solver of its own.

Optima come from a golden-section search on the cost, and orders from trying allowed quantities.
It shares no code with freshlot.
"""

import functools
from decimal import Decimal

from mpmath import mp, mpf

mp.dps = 60
SLACK = 1 + mpf("1e-9")
FAR = mpf("1e40")
BRUTE_FORCE_CASES = 40


def minimise(cost, low, high, steps=95):
    """The least point of a function that falls and then rises, searched on a log scale."""
    golden = (mp.sqrt(5) - 1) / 2
    a, b = mp.log(low), mp.log(high)
    x, y = b - golden * (b - a), a + golden * (b - a)
    at_x, at_y = cost(mp.exp(x)), cost(mp.exp(y))
    for _ in range(steps):
        if at_x <= at_y * (1 + mpf("1e-50")):
            b, y, at_y = y, x, at_x
            x = b - golden * (b - a)
            at_x = cost(mp.exp(x))
        else:
            a, x, at_x = x, y, at_y
            y = a + golden * (b - a)
            at_y = cost(mp.exp(y))
    return mp.exp((a + b) / 2)


class Classic:
    """`cycle(Q)` gives the days, the holding cost, the markdown cost and the units wasted."""

    def __init__(self, row):
        def number(name, default):
            return default if row.get(name) is None else mpf(row[name])

        self.row = row
        self.d, self.K = mpf(row["daily_demand"]), mpf(row["order_cost"])
        self.h, self.c = mpf(row["holding_cost"]), number("unit_cost", mpf(0))
        self.w = self.c + number("disposal_cost", 0)
        self.L, self.theta = number("shelf_life_days", mp.inf), number("decay_rate", mpf(0))
        self.may_overshoot = row.get("unit_cost") is not None and self.w > 0

    def sellable(self):
        return self.d * self.L

    def search_limit(self):
        return min(self.sellable(), FAR)

    def within_life(self, Q):
        return Q / self.d, self.h * Q * Q / (2 * self.d), 0, 0

    def cycle(self, Q):
        days, holding, markdown, wasted = self.within_life(min(Q, self.sellable()))
        surplus = Q - self.sellable() if self.sellable() * SLACK < Q else 0
        return days, holding + surplus * self.h * days, markdown, wasted + surplus

    def true_cost(self, Q):
        days, holding, markdown, wasted = self.cycle(Q)
        return (self.K + holding + markdown + self.w * wasted) / days

    def published_cost(self, Q):
        return self.true_cost(Q)

    def published_limit(self):
        return self.search_limit()

    def formula(self, optimum):
        return self.root(self.h)

    def root(self, holding):
        return mpf(0) if self.K == 0 else mp.sqrt(2 * self.K * self.d / holding) if holding else FAR


class Obsolescence(Classic):
    def within_life(self, Q):
        return Q / self.d, (self.h + self.c / self.L) * Q * Q / (2 * self.d), 0, 0

    def formula(self, optimum):
        return self.root(self.h + self.c / self.L)


class Decay(Classic):
    def supply(self, days):
        return self.d * mp.expm1(self.theta * days) / self.theta if self.theta else self.d * days

    def sellable(self):
        return self.supply(self.L)

    def within_life(self, Q):
        if not self.theta:
            return super().within_life(Q)
        with mp.workdps(mp.dps + max(0, -mp.mag(self.theta * Q / self.d) // 3)):
            days = mp.log1p(self.theta * Q / self.d) / self.theta
            held = (Q - self.d * days) / self.theta
        return days, self.h * held, 0, self.theta * held

    def formula(self, optimum):
        return self.root(self.h + self.w * self.theta)


class Backordered(Decay):
    def __init__(self, row):
        super().__init__(row)
        self.p, self.may_overshoot = mpf(row["backorder_cost"]), True
        self.cycle = functools.cache(self.cycle)  # each is a search, and many are asked for twice
        if row["model"] == "classic":
            self.theta = 0

    def search_limit(self):
        return FAR

    def split(self, stocked, Q):
        days, holding, _, wasted = self.within_life(stocked)
        wait = (Q - stocked) / self.d
        return days + wait, holding + self.p * self.d * wait**2 / 2, 0, wasted

    def cycle(self, Q):
        def cost(stocked):
            days, holding, _, wasted = self.split(stocked, Q)
            return (self.K + holding + self.w * wasted) / days

        most = min(Q, self.sellable())
        return self.split(min(most, minimise(cost, most / FAR, most), key=cost), Q)

    def formula(self, optimum):
        return self.root(self.p * self.h / (self.p + self.h) + self.w * self.theta)


class Willingness(Classic):
    def __init__(self, row):
        super().__init__(row)
        self.may_overshoot = False

    def cycle(self, Q, capped=True):
        dL = self.d * self.L
        if dL >= Q or not capped:
            stock, wasted = Q * (mpf(1) / 2 + Q / (6 * dL)), Q * Q / (2 * dL)
        else:
            stock, wasted = dL - dL * dL / (3 * Q), Q - dL / 2
        return Q / self.d, self.h * stock * Q / self.d, 0, wasted

    def formula(self, optimum):
        def cost(Q):
            days, holding, _, wasted = self.cycle(Q, capped=False)
            return (self.K + holding + self.w * wasted) / days

        return minimise(cost, 1 / FAR, FAR) if self.K else 0


class Curve(Classic):
    def __init__(self, row):
        super().__init__(row)
        spoilage = [mpf(share) for share in row.get("spoilage_curve") or []]
        markdowns = sorted(
            zip(row.get("markdown_days") or [], row.get("markdown_discounts") or [], strict=True)
        )
        life = mpf(len(spoilage)) if mp.inf == self.L else self.L
        self.S, self.markdown, H = [], [], []
        for t in range(1, max(int(mp.ceil(life)), len(spoilage)) + 1):
            intact = 1 - mp.fsum(spoilage[:t])
            self.S.append((intact if intact >= 1e-6 else 0) * mp.exp(-self.theta * (t - 0.5)))
            started = [discount for day, discount in markdowns if day <= t]
            self.markdown.append(mpf(row["price"]) * started[-1] if started else 0)
            H.append(self.h * t + self.markdown[-1] + self.w * (1 - self.S[-1]))
        self.L = min(life, sum(sound > 0 for sound in self.S))
        self.fit([(mp.log(t), mp.log(cost)) for t, cost in enumerate(H, 1) if cost > 0])

    def fit(self, points):
        self.gamma, self.scale, self.r2 = mpf(1), mpf(0), None
        if not points:
            return
        mean_x, mean_y = (mp.fsum(values) / len(points) for values in zip(*points, strict=True))
        xx = mp.fsum((x - mean_x) ** 2 for x, _ in points)
        xy = mp.fsum((x - mean_x) * (y - mean_y) for x, y in points)
        yy = mp.fsum((y - mean_y) ** 2 for _, y in points)
        if len(points) > 1:
            self.gamma = max(1, xy / xx)
            self.r2 = xy * xy / (xx * yy) if yy > 1e-100 else None
        self.scale = mp.exp(mean_y - self.gamma * mean_x)

    def sellable(self):
        return self.d * mp.fsum(min(1, self.L - t) / self.S[t] for t in range(int(mp.ceil(self.L))))

    def within_life(self, Q):
        days = holding = markdown = wasted = mpf(0)
        for t in range(int(mp.ceil(self.L))):
            part = min(1, self.L - t, Q * self.S[t] / self.d)
            Q = Q - self.d * part / self.S[t] if part == 1 else 0
            days += part
            holding += self.d * self.h * part * (mp.fsum(self.S[:t]) / self.S[t] + part / 2)
            markdown += self.d * part * self.markdown[t]
            wasted += self.d * part * (1 / self.S[t] - 1)
        return days, holding, markdown, wasted

    def published_cost(self, Q):
        gamma = self.gamma
        return self.scale * Q**gamma / ((gamma + 1) * self.d ** (gamma - 1)) + self.d * self.K / Q

    def published_limit(self):
        return self.d * self.L

    def formula(self, optimum):
        days = max(1, min(int(optimum / self.d + mpf("0.500000000001")), int(self.L)))
        return self.d * mp.fsum(2 - sound for sound in self.S[:days])


MODELS = {
    "classic": Classic,
    "curve": Curve,
    "decay": Decay,
    "obsolescence": Obsolescence,
    "willingness": Willingness,
}


def cheapest_case(cost, near, fewest, most, case):
    """Try the first allowed quantities, the last, and those around `near`."""
    middle = int(min(near, FAR) / case)
    tried = {*range(fewest, fewest + BRUTE_FORCE_CASES), *range(middle - 3, middle + 4), most}
    costs = {n: cost(n * case) for n in sorted(tried) if fewest <= n <= max(fewest, most)}
    least = min(costs.values())
    return case * next(n for n, value in costs.items() if value <= least * (1 + mpf("1e-40")))


def plan(row):
    """The plan of a row with demand, or None if nothing bounds its order."""
    waits = row.get("backorder_cost") and row["model"] in ("classic", "decay")
    item = (Backordered if waits else MODELS[row["model"]])(row)
    d, K, h = item.d, item.K, item.h
    case = mpf(str(Decimal(repr(float(row.get("case_pack") or 1)))))
    fewest = max(1, int(mp.ceil(mpf(row.get("min_order_quantity") or 0) / case / SLACK)))
    most = int(mpf(row.get("max_order_quantity") or FAR) / case * SLACK)

    def at_most(quantity):
        return min(most, int(min(quantity, FAR) / case * SLACK))

    least = minimise(item.true_cost, 1 / FAR, item.search_limit()) if K else 0
    optimum = minimise(item.published_cost, 1 / FAR, item.published_limit()) if K else 0
    classic = min(item.root(h), d * item.L)
    top = most if item.may_overshoot else at_most(item.sellable())
    order = cheapest_case(item.true_cost, least, fewest, top, case)
    if order > FAR / 10:
        return None
    baseline = row.get("current_order_quantity") or cheapest_case(
        lambda Q: K * d / Q + h * Q / 2, classic, fewest, at_most(d * item.L), case
    )
    days, holding, markdown, wasted = item.cycle(order)
    limit = None
    if least * SLACK < fewest * case:
        limit = "min_order"
    elif least > most * case * SLACK:
        limit = "max_order"
    elif not waits and least * SLACK > item.sellable():
        limit = "shelf_life"
    figures = {
        "order_quantity": order,
        "cycle_days": days,
        "daily_cost": item.true_cost(order),
        "daily_waste": wasted / days,
        "daily_order_cost": K / days,
        "daily_holding_cost": holding / days,
        "daily_markdown_cost": markdown / days,
        "daily_waste_cost": item.w * wasted / days,
        "baseline_quantity": baseline,
        "baseline_cost": item.true_cost(mpf(baseline)) if baseline < FAR / 10 else None,
        "optimal_quantity": optimum,
        "classic_quantity": classic,
        "formula_quantity": item.formula(optimum),
        "optimal_daily_cost": None,
        "cost_delta": None,
    }
    if optimum < FAR / 10:
        figures["optimal_daily_cost"] = item.published_cost(optimum) if K else 0
        if K and classic < FAR / 10:
            figures["cost_delta"] = item.published_cost(classic) / item.published_cost(optimum) - 1
    if isinstance(item, Curve):
        figures |= {"curve_exponent": item.gamma, "curve_scale": item.scale, "curve_r2": item.r2}
    if waits and limit is None and item.cycle(least)[0] > item.L:
        stocked_days = item.cycle(least)[0] - item.true_cost(least) / (d * item.p)
        limit = "shelf_life" if stocked_days * SLACK > item.L else None
    result = {k: None if v is None or v > FAR / 10 else float(v) for k, v in figures.items()}
    return result | {"limited_by": limit}

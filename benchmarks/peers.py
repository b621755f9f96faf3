"""The same job in other tools: the fit, the published optimum and the cost delta.

They are written for the workload alone, and skip what freshlot does besides: the input checks, the
true cost, the order in whole cases, and the saving. Given a table of products, they fit each once.
As a script: peers.py NAME CATALOGUE [PRODUCTS] OUTPUT.
"""

import math
import sys

FIGURES = ["optimal_quantity", "classic_quantity", "cost_delta"]
FIT = ["curve_exponent", "curve_scale", "curve_r2"]
NEWTON_STEPS = 4  # the fewest that reach ten digits on the workload
LONGEST_LIFE = 21
CHAIN_KEYS = ["sku", "store"]
_FITTED = ["order_cost", "holding_cost", "unit_cost", "decay_rate", "L", "is_curve"]
_FITTED += ["gamma", "scale", "r2"]


def with_polars(catalogue, products=None):
    """LazyFrames in, a LazyFrame out."""
    if products is None:
        return _polars_solve(_polars_fit(catalogue), ["sku"])
    fitted = _polars_fit(products).select("sku", *_FITTED).collect().lazy()
    return _polars_solve(catalogue.join(fitted, "sku", "left", maintain_order="left"), CHAIN_KEYS)


def _polars_fit(products):
    """One pass for each day of life beats exploding the lists."""
    import polars as pl
    from polars import col, when

    h, w, L = col("holding_cost"), col("unit_cost"), col("L")
    rows = products.with_columns(
        L=col("shelf_life_days").cast(pl.Float64),
        is_curve=col("markdown_days").is_not_null() | col("spoilage_curve").is_not_null(),
        day_1=col("markdown_days").list.get(0).fill_null(99).cast(pl.Int8),
        day_2=col("markdown_days").list.get(1).fill_null(99).cast(pl.Int8),
        cut_1=col("markdown_discounts").list.get(0).fill_null(0) * col("price"),
        cut_2=col("markdown_discounts").list.get(1).fill_null(0) * col("price"),
        **dict.fromkeys(["lost", "y", "xy", "yy"], pl.lit(0.0)),
    )
    for t in range(1, LONGEST_LIFE + 1):
        if t <= 10:
            share = col("spoilage_curve").list.get(t - 1, null_on_oob=True).fill_null(0)
            rows = rows.with_columns(lost=col("lost") + w * share)
        cut = (
            when(col("day_2") <= t).then("cut_2").when(col("day_1") <= t).then("cut_1").otherwise(0)
        )
        # ln 1 is 0, and the C library returns it at once.
        log = when(t <= L).then(h * t + cut + col("lost")).otherwise(1.0).log()
        rows = rows.with_columns(log=log).with_columns(
            y=col("y") + col("log"),
            xy=col("xy") + col("log") * math.log(t),
            yy=col("yy") + col("log") * col("log"),
        )
    logs = [math.log(t) for t in range(1, LONGEST_LIFE + 1)]

    def by_life(power):
        sums = [sum(x**power for x in logs[:n]) for n in range(LONGEST_LIFE + 1)]
        return pl.lit(pl.Series(sums, dtype=pl.Float64)).gather(col("shelf_life_days"))

    gamma, x = col("gamma"), col("x")
    return (
        rows.with_columns(x=by_life(1), xx=by_life(2))
        .with_columns(xx=col("xx") - x * x / L, xy=col("xy") - x * col("y") / L)
        .with_columns(
            gamma=(col("xy") / col("xx")).clip(1),
            r2=col("xy") ** 2 / (col("xx") * (col("yy") - col("y") ** 2 / L)),
        )
        .with_columns(scale=((col("y") - gamma * x) / L).exp())
    )


def _polars_solve(rows, keys):
    from polars import col, when

    d, K, h, w = col("daily_demand"), col("order_cost"), col("holding_cost"), col("unit_cost")
    L, theta, x = col("L"), col("decay_rate"), col("x")
    gamma, scale, classic = col("gamma"), col("scale"), col("classic")
    rows = rows.with_columns(
        classic=(2 * K / (d * h)).sqrt().clip(0, L),
        weiss=(((1 + 1 / gamma) * K / (d * scale)) ** (1 / (gamma + 1))).clip(0, L),
        r=K * theta**2 / (d * (h + w * theta)),
        quadratic=(2 * K * L / (d * (w + h * L))).sqrt(),
    ).with_columns(x=(1 + (2 * col("r")).sqrt() + col("r") / 3).log())
    for _ in range(NEWTON_STEPS):
        rows = rows.with_columns(x=x - (x - 1 + (1 - col("r")) * (-x).exp()) / x)
    m = math.sqrt(3) * h * col("quadratic") / (w + h * L)
    v = when(m <= 1).then((m.arccos() / 3).cos()).otherwise((m.arccosh() / 3).cosh())
    rows = rows.with_columns(
        rao=(x / theta).clip(0, L), cardano=(col("quadratic") * math.sqrt(0.75) / v).clip(0, L)
    ).with_columns(rao_cover=((theta * col("rao")).exp() - 1) / theta)

    def weiss(days):
        return d * scale * days**gamma / (gamma + 1) + K / days

    def rao(cover, days):
        return (K + (h + w * theta) * d * (cover - days) / theta) / days

    def willing(days):
        return K / days + d * days * (h * (0.5 + days / (6 * L)) + w / (2 * L))

    def by_model(curve, decay, willingness):
        return when("is_curve").then(curve).when(theta > 0).then(decay).otherwise(willingness)

    return rows.select(
        *keys,
        optimal_quantity=d * by_model(col("weiss"), col("rao_cover"), col("cardano")),
        classic_quantity=d * classic,
        cost_delta=by_model(
            weiss(classic) / weiss(col("weiss")),
            rao(classic, (theta * classic).log1p() / theta) / rao(col("rao_cover"), col("rao")),
            willing(classic) / willing(col("cardano")),
        )
        - 1,
        curve_exponent=when("is_curve").then(gamma),
        curve_scale=when("is_curve").then(scale),
        curve_r2=when("is_curve").then("r2"),
    )


def duckdb_query(table, products=None):
    """One expression for each day of life. CASE skips the rows that it does not apply to."""
    keys, demand, rows = "sku", "daily_demand d,", "fitted"
    if products:
        keys, demand = ", ".join(CHAIN_KEYS), ""
        rows = f"(SELECT *, daily_demand d FROM {table} LEFT JOIN fitted USING (sku))"
    days = range(1, LONGEST_LIFE + 1)
    lost = ", ".join(f"lost_{t - 1} + w * coalesce(s[{t}], 0) AS lost_{t}" for t in days[:10])
    logs = ", ".join(
        f"CASE WHEN is_curve AND L >= {t} THEN ln(h * {t} + lost_{min(t, 10)} + "
        f"CASE WHEN day_2 <= {t} THEN cut_2 WHEN day_1 <= {t} THEN cut_1 ELSE 0 END) "
        f"ELSE 0 END AS y_{t}"
        for t in days
    )

    def by_life(power):
        sums = (sum(math.log(t) ** power for t in days[:n]) for n in days)
        return f"[{', '.join(f'{total:.17e}' for total in sums)}][L]"

    newton = "".join(
        f"newton_{n + 1} AS (SELECT * REPLACE (x - (x - 1 + (1 - r) * exp(-x)) / x AS x) "
        f"FROM newton_{n}),"
        for n in range(NEWTON_STEPS)
    )
    steps = "".join(
        f"day_{t} AS (SELECT *, {step} FROM day_{t - 1}),"
        for t, step in enumerate(lost.replace(", lost", "\nlost").splitlines(), 1)
    )
    return f"""
    WITH day_0 AS (
        SELECT sku, {demand} order_cost K, holding_cost h, unit_cost w, shelf_life_days L,
            decay_rate theta, spoilage_curve s, 0e0 AS lost_0,
            markdown_days IS NOT NULL OR spoilage_curve IS NOT NULL AS is_curve,
            markdown_days[1] AS day_1, markdown_discounts[1] * price AS cut_1,
            markdown_days[2] AS day_2, markdown_discounts[2] * price AS cut_2
        FROM {products or table}),
    {steps}
    logs AS (SELECT *, {logs} FROM day_10),
    sums AS (SELECT *, {by_life(1)} AS sx, {by_life(2)} AS sxx,
        {" + ".join(f"y_{t}" for t in days)} AS sy,
        {" + ".join(f"y_{t} * {math.log(t):.17e}" for t in days)} AS sxy,
        {" + ".join(f"y_{t} * y_{t}" for t in days)} AS syy FROM logs),
    centred AS (SELECT *, sxx - sx * sx / L AS xx, sxy - sx * sy / L AS xy FROM sums),
    fitted AS {"MATERIALIZED" if products else ""} (SELECT sku, {demand and "d,"} K, h, w, L, theta,
        is_curve, CASE WHEN is_curve THEN greatest(xy / xx, 1) END AS gamma,
        exp((sy - gamma * sx) / L) AS scale,
        CASE WHEN is_curve THEN xy * xy / (xx * (syy - sy * sy / L)) END AS r2 FROM centred),
    started AS (SELECT *, K * theta * theta / (d * (h + w * theta)) AS r,
        sqrt(2 * K * L / (d * (w + h * L))) AS quadratic FROM {rows}),
    newton_0 AS (SELECT *, ln(1 + sqrt(2 * r) + r / 3) AS x,
        sqrt(3) * h * quadratic / (w + h * L) AS m,
        least(sqrt(2 * K / (d * h)), L) AS c FROM started),
    {newton}
    solved AS (SELECT *, least(L, CASE
        WHEN is_curve THEN pow((1 + 1 / gamma) * K / (d * scale), 1 / (gamma + 1))
        WHEN theta > 0 THEN x / theta
        WHEN m <= 1 THEN quadratic * sqrt(0.75) / cos(acos(m) / 3)
        ELSE quadratic * sqrt(0.75) / cosh(acosh(m) / 3) END) AS t FROM newton_{NEWTON_STEPS}),
    covered AS (SELECT *, coalesce((exp(theta * t) - 1) / theta, t) AS cover,
        ln(1 + theta * c) / theta AS tc FROM solved)
    SELECT {keys}, d * cover AS optimal_quantity, d * c AS classic_quantity,
        CASE WHEN is_curve THEN (d * scale * pow(c, gamma) / (gamma + 1) + K / c)
                / (d * scale * pow(t, gamma) / (gamma + 1) + K / t)
            WHEN theta > 0 THEN (K + (h + w * theta) * d * (c - tc) / theta) / tc
                / ((K + (h + w * theta) * d * (cover - t) / theta) / t)
            ELSE (K / c + d * c * (h * (0.5 + c / (6 * L)) + w / (2 * L)))
                / (K / t + d * t * (h * (0.5 + t / (6 * L)) + w / (2 * L))) END - 1 AS cost_delta,
        gamma AS curve_exponent, scale AS curve_scale, r2 AS curve_r2
    FROM covered"""


def with_numpy(frame):
    """One batch, small enough for the cache. Each day works on the rows that live that long."""
    import numpy as np
    import polars as pl

    names = "daily_demand", "order_cost", "holding_cost", "unit_cost", "shelf_life_days"
    columns = [frame[name].to_numpy() for name in names]
    out = {name: np.full(frame.height, np.nan) for name in FIGURES + FIT}
    d, K, h, _, L = columns
    classic = np.minimum(np.sqrt(2 * K / (d * h)), L)
    out["classic_quantity"] = d * classic

    def lists(name):
        array = frame[name].rechunk().to_arrow()
        return np.append(array.values.to_numpy(), 0), array.offsets.to_numpy()

    (days, marks), (cuts, cut_at) = lists("markdown_days"), lists("markdown_discounts")
    shares, spoils = lists("spoilage_curve")
    is_curve = (np.diff(marks) > 0) | (np.diff(spoils) > 0)
    rates = frame["decay_rate"].to_numpy()

    rows = np.flatnonzero(is_curve)
    rows = rows[np.argsort(-L[rows].astype(np.int8), kind="stable")]
    d, K, h, w, L = (column[rows] for column in columns)
    price = frame["price"].to_numpy()[rows] * (np.diff(marks)[rows] > 0)
    day_1, day_2 = (days.take(marks[rows] + n, mode="clip") for n in (0, 1))
    cut_1, cut_2 = (cuts.take(cut_at[rows] + n, mode="clip") * price for n in (0, 1))
    first, w = spoils[rows], w * (np.diff(spoils)[rows] > 0)
    lost, y, xy, yy = np.zeros((4, len(rows)))
    for t in range(1, LONGEST_LIFE + 1):
        n = np.count_nonzero(t <= L)
        if t <= 10:
            lost[:n] += w[:n] * shares.take(first[:n] + t - 1, mode="clip")
        cut = np.where(day_2[:n] <= t, cut_2[:n], cut_1[:n] * (day_1[:n] <= t))
        log = np.log(h[:n] * t + cut + lost[:n])
        y[:n] += log
        xy[:n] += log * math.log(t)
        yy[:n] += log * log
    logs = np.log(np.arange(1, LONGEST_LIFE + 1))
    x, xx = np.cumsum(logs)[L - 1], np.cumsum(logs**2)[L - 1]
    xx, xy = xx - x * x / L, xy - x * y / L
    gamma = np.maximum(xy / xx, 1)
    scale = np.exp((y - gamma * x) / L)
    best = np.minimum(((1 + 1 / gamma) * K / (d * scale)) ** (1 / (gamma + 1)), L)
    dear, least = (d * scale * t**gamma / (gamma + 1) + K / t for t in (classic[rows], best))
    out["curve_exponent"][rows], out["curve_scale"][rows] = gamma, scale
    out["curve_r2"][rows] = xy * xy / (xx * (yy - y * y / L))
    out["optimal_quantity"][rows], out["cost_delta"][rows] = d * best, dear / least - 1

    rows = np.flatnonzero(rates > 0)
    d, K, h, w, L, theta, usual = (column[rows] for column in [*columns, rates, classic])
    r = K * theta**2 / (d * (h + w * theta))
    x = np.log1p(np.sqrt(2 * r) + r / 3)
    for _ in range(NEWTON_STEPS):
        x -= (x - 1 + (1 - r) * np.exp(-x)) / x
    best = np.minimum(x / theta, L)
    cover = np.expm1(theta * best) / theta
    dear, least = (
        (K + (h + w * theta) * d * (y - t) / theta) / t
        for y, t in [(usual, np.log1p(theta * usual) / theta), (cover, best)]
    )
    out["optimal_quantity"][rows], out["cost_delta"][rows] = d * cover, dear / least - 1

    rows = np.flatnonzero(~is_curve & ~(rates > 0))
    d, K, h, w, L = (column[rows] for column in columns)
    quadratic = np.sqrt(2 * K * L / (d * (w + h * L)))
    m = math.sqrt(3) * h * quadratic / (w + h * L)
    v = np.cos(np.arccos(np.minimum(m, 1)) / 3)
    v[m > 1] = np.cosh(np.arccosh(m[m > 1]) / 3)
    best = np.minimum(quadratic * math.sqrt(0.75) / v, L)
    dear, least = (
        K / t + d * t * (h * (0.5 + t / (6 * L)) + w / (2 * L)) for t in (classic[rows], best)
    )
    out["optimal_quantity"][rows], out["cost_delta"][rows] = d * best, dear / least - 1
    return pl.DataFrame({"sku": frame["sku"], **out}, nan_to_null=True)


def with_numpy_threads(frame):
    import os
    from concurrent.futures import ThreadPoolExecutor

    import polars as pl

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return pl.concat(pool.map(with_numpy, frame.iter_slices(62_500)))


def with_pandas(table):
    """The usual script: a loop over rows, with `polyfit` and SciPy's root finder."""
    import numpy as np
    import pandas as pd
    from scipy.optimize import brentq

    def one(row):
        d, K, h, w = row.daily_demand, row.order_cost, row.holding_cost, row.unit_cost
        L, theta, fit = row.shelf_life_days, row.decay_rate, [None] * 3
        classic = min(math.sqrt(2 * K / (d * h)), L)
        if row.markdown_days is not None or row.spoilage_curve is not None:
            t = np.arange(1, L + 1)
            cost = h * t
            if row.markdown_days is not None:
                level = np.searchsorted(row.markdown_days, t, side="right")
                cost = cost + row.price * np.append(0, row.markdown_discounts)[level]
            if row.spoilage_curve is not None:
                cost = cost + w * np.cumsum(row.spoilage_curve)
            x, y = np.log(t), np.log(cost)
            gamma = max(np.polyfit(x, y, 1)[0], 1)
            scale = math.exp(y.mean() - gamma * x.mean())
            fit = [gamma, scale, np.corrcoef(x, y)[0, 1] ** 2]
            best = min(((1 + 1 / gamma) * K / (d * scale)) ** (1 / (gamma + 1)), L)
            dear, least = (d * scale * t**gamma / (gamma + 1) + K / t for t in (classic, best))
        elif theta > 0:
            r = K * theta**2 / (d * (h + w * theta))
            x = min(brentq(lambda x: math.exp(x) * (x - 1) + 1 - r, 0, 20, xtol=1e-14), theta * L)
            best = math.expm1(x) / theta
            spans = [(y, math.log1p(theta * y) / theta) for y in (classic, best)]
            dear, least = ((K + (h + w * theta) * d * (y - t) / theta) / t for y, t in spans)
        else:
            best = brentq(lambda t: 2 * h * t**3 + 3 * (w + h * L) * t * t - 6 * K * L / d, 0, 1e4)
            best = min(best, L)
            dear, least = (
                K / t + d * t * (h * (0.5 + t / (6 * L)) + w / (2 * L)) for t in (classic, best)
            )
        return row.sku, d * best, d * classic, dear / least - 1, *fit

    return pd.DataFrame(map(one, table.itertuples()), columns=["sku", *FIGURES, *FIT])


def with_stockpyl(frame):
    from stockpyl.eoq import economic_order_quantity

    rows = frame.select("order_cost", "holding_cost", "daily_demand").iter_rows()
    return [economic_order_quantity(*row)[0] for row in rows]


def _file_to_file(peer, *files):
    *inputs, output = files
    if peer == "duckdb":
        import duckdb

        query = duckdb_query(*(f"read_parquet('{path}')" for path in inputs))
        duckdb.sql("SET enable_progress_bar = false")
        duckdb.sql(f"COPY ({query}) TO '{output}' (FORMAT parquet, COMPRESSION snappy)")
        return
    import polars as pl

    rows, *products = map(pl.scan_parquet, inputs)
    if peer == "polars":
        rows = with_polars(rows, *products)
    else:
        schema = {"sku": pl.String} | dict.fromkeys(FIGURES + FIT, pl.Float64)
        rows = rows.map_batches(with_numpy, schema=schema, streamable=True)
    rows.sink_parquet(output, compression="snappy", statistics=False)


if __name__ == "__main__":
    _file_to_file(*sys.argv[1:])

"""The kernels against the slow reference, on rows that span many orders of magnitude."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlot
import reference
from helpers import PLAIN, close, frame, plan_one, random_row

pytestmark = pytest.mark.slow


def assert_matches(row, planned, expected):
    baseline_cost = expected.pop("baseline_cost")
    scale = expected["daily_cost"]
    for name, value in expected.items():
        # Differences and parts are judged against the whole that they come from.
        near_zero = {"cost_delta": 1e-12, "curve_r2": 1e-9}.get(name, 0)
        if name.startswith("daily_") and name.endswith("_cost"):
            near_zero = 1e-13 * scale
        assert planned[name] == close(value, abs=near_zero), (name, row)
    saving = None if baseline_cost is None else baseline_cost - scale
    assert planned["daily_saving"] == close(saving, abs=1e-12 * scale), row


@pytest.mark.parametrize(
    ("model", "waits", "count"),
    [
        ("curve", False, 150),
        ("decay", False, 150),
        ("willingness", False, 150),
        ("obsolescence", False, 80),
        ("classic", False, 100),
        ("decay", True, 12),
        ("classic", True, 12),
    ],
)
def test_random_rows(model, waits, count):
    rng = np.random.default_rng([count, len(model)])
    rows = [random_row(rng, model, waits) | {"sku": n} for n in range(count)]
    result = freshlot.plan(frame(*rows), detail=True)
    planned = {row["sku"]: row for row in result.rows.iter_rows(named=True)}
    assert len(planned) > 0.8 * count
    for row in rows:
        expected = reference.plan(row)
        if expected is None:
            assert row["sku"] not in planned
        else:
            assert_matches(row, planned[row["sku"]], expected)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@settings(max_examples=60)
@given(rate=powers(-14, 2), order_cost=powers(-4, 9), demand=powers(-4, 6))
def test_newton_reaches_the_last_digits(rate, order_cost, demand):
    row = PLAIN | {"decay_rate": rate, "order_cost": order_cost, "daily_demand": demand}
    item = reference.Decay(row | {"unit_cost": 2})
    expected = reference.minimise(item.true_cost, 1e-20, 1e30)
    planned = plan_one(**row, unit_cost=2)
    assert planned["optimal_quantity"] == pytest.approx(float(expected), rel=1e-14, abs=0)


@settings(max_examples=60)
@given(holding=powers(-12, 6), order_cost=powers(-4, 12), waste=powers(-6, 6))
def test_cardano_reaches_the_last_digits(holding, order_cost, waste):
    row = {"holding_cost": holding, "order_cost": order_cost, "disposal_cost": waste}
    row = PLAIN | row | {"model": "willingness", "shelf_life_days": 7}
    expected = float(reference.Willingness(row).formula(None))
    assert plan_one(**row)["formula_quantity"] == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_longest_curve():
    row = PLAIN | {"model": "curve", "shelf_life_days": 3660, "price": 4.0, "unit_cost": 2.0}
    row |= {"markdown_days": [3000], "markdown_discounts": [0.5], "decay_rate": 1e-4}
    item, planned = reference.Curve(row), plan_one(**row)
    assert planned["curve_exponent"] == pytest.approx(float(item.gamma), rel=1e-11)
    assert planned["curve_scale"] == pytest.approx(float(item.scale), rel=1e-11)
    assert planned["curve_r2"] == pytest.approx(float(item.r2), rel=1e-11)

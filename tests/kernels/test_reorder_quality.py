"""The nightly policy against the true optimum of small items."""

import numpy as np
import pytest

import lost_sales
from helpers import SEED
from optimum import HENDRIX, PUBLISHED, Chain, Setting, grocery_settings

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("settings", "worst"),
    [
        pytest.param(PUBLISHED + HENDRIX, 0.06, id="published"),
        pytest.param(grocery_settings(SEED), 0.08, id="grocery", marks=pytest.mark.statistical),
    ],
)
def test_near_the_optimum(settings, worst):
    excess = np.array([Chain(setting).excess() for setting in settings])
    assert excess.min() > -1e-6
    assert excess.mean() <= 0.008 and excess.max() <= worst


@pytest.mark.parametrize(("geometric", "longest_lead"), [(False, 4), (True, 2)])
def test_near_the_optimum_with_lost_sales(geometric, longest_lead):
    settings = [s for s in lost_sales.settings(geometric) if s.lead <= longest_lead]
    excess = np.array([s.freshlot_cost() / s.optimal_cost() - 1 for s in settings])
    assert excess.min() > -1e-4
    assert excess.mean() <= 0.015 and excess.max() <= 0.03


@pytest.mark.parametrize("level", [0.9, 0.95, 0.98])
@pytest.mark.parametrize("order_cost", [0, 3])
@pytest.mark.parametrize("mean", [0.3, 0.7, 1.5])
def test_a_slow_mover_gets_its_service_level(mean, order_cost, level):
    """Never a point less, and no further above it than the nearest min/max rule is."""
    setting = Setting(5, 1, 1, mean, None, holding_cost=0.01, order_cost=order_cost, most=7)
    chain = Chain(setting)
    fill_rate = chain.fill_rate(chain.freshlot_policy(service_level=level, price=None))
    rules = (chain.fill_rate(chain.min_max_policy(top - 1, top)) for top in range(1, 10))
    assert level - 0.01 <= fill_rate <= max(level + 0.015, next(f for f in rules if f >= level))


@pytest.mark.parametrize("level", [0.85, 0.9, 0.95, 0.98])
@pytest.mark.parametrize(
    "setting",
    [
        Setting(3, 1, 1, most=14),
        Setting(3, 1, 0, most=14),
        Setting(2, 2, 1, most=14),
        Setting(3, 1, 1, mean=3, sd=None, order_cost=4, case=4, most=16),
    ],
    ids=str,
)
def test_a_service_level_is_met_and_no_more(setting, level):
    chain = Chain(setting)
    fill_rate = chain.fill_rate(chain.freshlot_policy(service_level=level, price=None))
    assert level - 0.01 <= fill_rate <= level + 0.015

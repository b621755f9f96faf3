"""The nightly policy against the true optimum of small items."""

import numpy as np
import polars as pl
import pytest

from helpers import CASES
from optimum import PUBLISHED, Chain, Setting, grocery_settings

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("setting", PUBLISHED, ids=str)
def test_value_iteration_gives_the_published_return(setting):
    published = pl.read_csv(CASES / "reorder_benchmark.csv").filter(
        shelf_life_days=setting.life,
        lead_time_days=setting.lead,
        disposal_cost=setting.disposal_cost,
        fifo_share=setting.fifo,
    )
    chain = Chain(setting)
    found = chain.published_return(chain.optimal_policy(discount=0.99))
    assert found == pytest.approx(published["optimal_return"].item(), abs=1)


@pytest.mark.parametrize("settings", [PUBLISHED, grocery_settings()], ids=["published", "grocery"])
def test_near_the_optimum(settings):
    excess = np.array([Chain(setting).excess() for setting in settings])
    assert excess.min() > -1e-6
    assert excess.mean() <= 0.03 and excess.max() <= 0.08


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

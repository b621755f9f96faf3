"""The exact solvers that freshlot is measured against, held to published optima."""

import polars as pl
import pytest

import lost_sales
from helpers import CASES
from optimum import HENDRIX, HENDRIX_PROFITS, PUBLISHED, Chain, Setting
from pairs import Pair


@pytest.mark.parametrize("setting", PUBLISHED, ids=str)
def test_value_iteration_gives_the_published_return(setting):
    published = pl.read_csv(CASES / "reorder_benchmark.csv").filter(
        shelf_life_days=setting.life,
        lead_time_days=setting.lead,
        disposal_cost=setting.disposal_cost,
        fifo_share=setting.fifo,
    )
    chain = Chain(setting)
    optimal = chain.published_return(chain.optimal_policy(discount=0.99))
    assert optimal == pytest.approx(published["optimal_return"].item(), abs=1)


@pytest.mark.parametrize("setting", HENDRIX, ids=str)
def test_value_iteration_gives_the_published_profit(setting):
    chain = Chain(setting)
    margin = (setting.price - setting.unit_cost) * setting.mean
    profit = margin - chain.avoidable_cost(chain.optimal_policy())
    assert profit == pytest.approx(HENDRIX_PROFITS[setting.life], abs=0.005)


@pytest.mark.parametrize("setting", [s for s in lost_sales.settings(False) if s.lead < 4], ids=str)
def test_value_iteration_gives_the_published_lost_sales_cost(setting):
    published = lost_sales.PUBLISHED_OPTIMA[setting.lost_sale][setting.lead - 1]
    assert setting.optimal_cost() == pytest.approx(published, abs=0.005)


def test_with_no_terms_a_pairs_optimum_is_the_sum_of_its_items():
    items = Setting(2, 1, 1, 2, None, most=6, order_cost=1), Setting(3, 1, 0, 1, None, most=5)
    alone = sum(chain.avoidable_cost(chain.optimal_policy()) for chain in map(Chain, items))
    assert Pair(items).optimal_cost() == pytest.approx(alone, abs=1e-3)

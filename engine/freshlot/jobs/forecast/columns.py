"""The columns of a forecast, after the item's and the date."""

from freshlot.columns.definitions import Column, by_name
from freshlot.inputs.feeds.forecast import LAYOUT
from freshlot.kernels.demand.kernel import PARTS

FORECAST = by_name(LAYOUT.columns["quantity"], LAYOUT.columns["sd"])
FORECAST_DETAIL = by_name(
    *(Column(name, "The factors of that quantity") for name in PARTS if name not in FORECAST)
)

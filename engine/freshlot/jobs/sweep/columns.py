"""The columns that a sweep adds to a plan's."""

from freshlot.columns.definitions import Column, by_name

SWEPT = by_name(
    Column("daily_cost_change", "Against the catalogue as it stands"),
    Column("classic_extra_days", "The days that the classic EOQ covers beyond the optimum"),
)

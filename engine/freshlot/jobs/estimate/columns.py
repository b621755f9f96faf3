"""The columns of an estimate, after the item's."""

from freshlot.columns.definitions import Column, Kind, by_name

FROM_SALES = by_name(
    Column("daily_demand", "The mean day of the coming week, with no promotion or event"),
    Column("demand_sd", "The spread of one day's forecast errors"),
    Column("weekday_profile", "Seven factors on demand, Monday first", Kind.LIST),
    Column("history_days", "The days learned from"),
    Column("sold_out_days", "Those that sold out"),
    Column("out_of_range", "Whether it has stopped selling", Kind.FLAG),
    Column("unusual_days", "The days that were not taken as demand"),
)
FROM_WASTE = by_name(
    Column("spoilage_curve", "The share of a lot that spoils on day 1, 2, …", Kind.LIST),
    Column("decay_rate", "The constant rate that fits that curve best"),
    Column("curve_includes_decay", "True, so that the two count once", Kind.FLAG),
)

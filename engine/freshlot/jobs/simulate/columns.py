"""The columns of each kind of simulation."""

from freshlot.columns.definitions import Column, by_name

SIMULATED = by_name(
    Column("daily_cost", "The five costs below, together"),
    Column("daily_order_cost", "Deliveries, with its share of any supplier's charge"),
    Column("daily_holding_cost", "Holding"),
    Column("daily_markdown_cost", "Markdowns and stickers, less the margin on bargain_sales"),
    Column("daily_waste_cost", "Waste"),
    Column("daily_lost_sale_cost", "Lost sales"),
    Column("daily_excess_cost", "daily_cost, less the freshlot policy's on the same demand"),
    Column("fill_rate", "The share of demand served"),
    Column("age_at_sale", "The mean whole days since delivery, of the units sold"),
    Column("deliveries", "In the days counted"),
    Column("demand", "Units asked for"),
    Column("opening_stock", "Units on the shelf when counting starts"),
    Column("received", "Units delivered"),
    Column("sold", "Units sold"),
    Column("marked_down", "Units of those that were sold at a discount"),
    Column("wasted", "Units that spoiled or expired"),
    Column("closing_stock", "Units on the shelf at the end"),
    Column("bargain_sales", "Units sold to those who came only for a reduced one"),
)
WITH_INTERVAL = [n for n in SIMULATED if not n.endswith(("_stock", "demand", "received", "_sales"))]
SIMULATED_DAYS = ("order_quantity", "received", "demand", "sold", "wasted", "closing_stock", "cost")

LOT_SIZES = by_name(
    Column("order_quantity", "The quantity tried"),
    Column("predicted_daily_cost", "The model's true cost of it"),
    Column("simulated_daily_cost", "The cost of the simulated cycles, over their length"),
    Column("simulated_daily_cost_ci", "Half the width of its 95% confidence interval"),
    Column("gap", "What the simulation costs more, as a share"),
)

"""Why each order is what it is, and what to know about it."""

REASONS: list[str] = []
CODES: list[str] = []
"""What programs know each reason by. Unlike its words, a code never changes."""
WARNINGS: list[str] = []


def _reason(code: str, text: str) -> int:
    CODES.append(code)
    REASONS.append(text)
    return len(REASONS) - 1


def _warning(text: str) -> int:
    """Register a warning, and return a bit of its own, as a row may have several."""
    WARNINGS.append(text)
    return 1 << (len(WARNINGS) - 1)


NEEDED = _reason("needed", "stock would run low before the next delivery")
SERVICE = _reason("service", "needed for the service level")
DISPLAY = _reason("display", "needed for the display")
AT_MAXIMUM = _reason("at_maximum", "the largest order allowed")
ENOUGH = _reason("enough", "enough stock until the next delivery")
ON_ORDER = _reason("on_order", "already on order")
NOT_WORTH_IT = _reason("not_worth_it", "an order would cost more than it saves")
CAN_WAIT = _reason("can_wait", "the service level allows a later order")
LATER = _reason("later", "a later order reaches the same delivery")
NO_ORDER_DAY = _reason("no_order_day", "not an order day")
NO_DEMAND = _reason("no_demand", "no demand")
DROPPED = _reason("dropped", "not worth stocking")
FILLS_SHELF = _reason("fills_shelf", "as much as the shelf holds")
NO_ROOM = _reason("no_room", "no room on the shelf")
DISCONTINUED = _reason("discontinued", "discontinued")
OTHER_SUPPLIER = _reason("other_supplier", "another supplier is preferred")
SUPPLIER_SHUT = _reason("supplier_shut", "the supplier is closed")
SHUT_FOR_MONTHS = _reason("shut_for_months", "closed, with no delivery in sight")
COMES_ALONG = _reason("comes_along", "would run short before the next likely delivery")
DELIVERY_WAITS = _reason("delivery_waits", "waiting costs less than a delivery")
MINIMUM_WAITS = _reason("minimum_waits", "waiting costs less than reaching the supplier's minimum")
FOR_MINIMUM = _reason("for_minimum", "raised to reach the supplier's minimum")
FOR_FREE_DELIVERY = _reason("for_free_delivery", "raised to reach free delivery")
VAN_FULL = _reason("van_full", "cut to the supplier's maximum")
MINIMUM_OUT_OF_REACH = _reason("minimum_out_of_reach", "the supplier's minimum is out of reach")
WAREHOUSE_SHORT = _reason("warehouse_short", "the warehouse is short, and shares what it has")
KEPT_BACK = _reason("kept_back", "the warehouse keeps some back until its next delivery")
SURPLUS = _reason("surplus", "sent out so that it does not expire in the warehouse")
EXPIRES_ON_THE_WAY = _reason("expires_on_the_way", "it would expire on the way to a store")
FOR_STORES = _reason("for_stores", "covers the stores' likely orders")

NO_STOCK_ROW = _warning("no stock row")
NEGATIVE_STOCK = _warning("negative stock counted as 0")
EXPIRED_STOCK = _warning("expired stock not counted")
FUTURE_STOCK = _warning("stock has a received date in the future")
OVERDUE = _warning("overdue order expected with the next delivery")
LONG_OVERDUE = _warning("order over 3 days overdue ignored")
LOSES_MONEY = _warning("loses money however it is ordered")
SERVICE_OUT_OF_REACH = _warning("service level out of reach")
DISPLAY_OUT_OF_REACH = _warning("display quantity out of reach")
LIFE_TOO_SHORT = _warning("shelf life ends before the next delivery")
NO_SALES = _warning("no sales history, so daily_demand is used")
OUT_OF_RANGE = _warning("has stopped selling, so taken to be out of range")
STOCKED_OUT = _warning("its last days with no sale are taken as a stock-out")
OVERFILLS = _warning("the smallest order is more than the shelf holds")
DUE_WHEN_CLOSED = _warning("order due on a closed day expected with the next delivery")
LITTLE_HISTORY = _warning("under a week of sales history")
OPEN_UNDER_MINIMUM = _warning("its open order's delivery is under the supplier's minimum")
NEVER_SOLD = _warning("never sold in this store, and has no daily_demand")
NEEDS_COUNT = _warning("should be counted")
OFTEN_SOLD_OUT = _warning("has often sold out")
BORROWED = _warning("its demand is partly or wholly from other stores")

"""Why a person should look at an order first. Each reason is a bit, as a row may have several."""

REVIEWS: list[str] = []


def _review(text: str) -> int:
    REVIEWS.append(text)
    return 1 << (len(REVIEWS) - 1)


UNKNOWN_STATUS = _review("an unknown status was taken to count")
DOUBTED_UNIT = _review("a figure may be in another unit")
UNREAD_COLUMN = _review("an unread column may change a figure")
UNREAD_CELL = _review("a cell was not understood")
OLD_COUNT = _review("the count is not last night's")
REPEATED = _review("a line may be counted twice")
DELIVERY_TERMS = _review("a whole delivery's terms may be applied to it")
OLD_SALES = _review("its store's last sales are missing or odd")
DOUBTED_SALE = _review("a recent sales line is doubted")
UNUSUAL_SALE = _review("an unusual sale was left out")
SUDDEN_RISE = _review("a sudden rise in sales was followed")
STOCK_OUT = _review("no sales for days, so taken as a stock-out")
DELISTED = _review("no stock and no sales for three weeks, so taken as delisted")
ODD_DEMAND = _review("the demand is far from its usual figure")
ODD_STOCK = _review("stock or open orders are far above what it can sell")
ABOVE_SALES = _review("the order is far above what it has ever sold")
MOSTLY_WASTED = _review("most of the order is expected to be wasted")
IDLE_PROMOTION = _review("it is about to be promoted, but has stopped selling")
UNVALUED = _review("with no unit_cost, it adds nothing to a delivery's value")
RAISED_FAR = _review("a minimum raised the order far above what it can sell")
LEFT_BARE = _review("its supplier's terms leave its shelf empty")
STOCK_OFF = _review("its stock does not add up")
ORDERS_OFF = _review("its open orders are not what was ordered")
CHANGED = _review("a figure is far from last night's")
PRICE_SLIP = _review("a coming price is far from its usual one")
NEW_HERE = _review("it is new in this store, so its demand is from other stores")
NEVER_SENT = _review("it would expire on the way from its warehouse")

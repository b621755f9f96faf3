"""`--open-orders`: what is on its way."""

from collections.abc import Sequence

import numpy as np

from freshlot.columns.bounds import UNITS
from freshlot.columns.definitions import Column, date_column
from freshlot.columns.shared import EXPIRY, lines_layout
from freshlot.errors import OptionError
from freshlot.inputs.feed import FeedSettings
from freshlot.inputs.ledger import Ledger
from freshlot.inputs.lines import require_filled, values_or_nan
from freshlot.kernels.numerics.lanes import Floats
from freshlot.tables.reading.table import Batch, Table

LAYOUT = lines_layout(
    "open orders",
    ("order_quantity", "delivery_date"),
    Column(
        "order_quantity",
        "Units ordered",
        bounds=UNITS,
        also="order qty, ordered quantity, quantity ordered, qty ordered, quantity, qty",
    ),
    Column(
        "received_quantity",
        "Units of it that have come",
        also="received qty, quantity received, qty received",
        perhaps="received, delivered",
    ),
    date_column(
        "delivery_date",
        "The day on which it is due",
        also="due date, expected date, expected delivery, arrival date, eta",
    ),
    EXPIRY,
)


class OpenOrders(Ledger):
    def __init__(self, tables: Sequence[Table], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        files = [path.resolved() for table in tables for path in table.source.files]
        if len(set(files)) < len(files):
            raise OptionError(
                "--open-orders names a file twice, which would count its orders twice."
            )

    def figures(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        require_filled(batch, "order_quantity")
        with np.errstate(invalid="ignore"):  # in lines that are rejected
            received = np.nan_to_num(values_or_nan(batch, "received_quantity"))
            to_come = batch.cells["order_quantity"].values - received
        require_filled(batch, "delivery_date", among=to_come > 0)
        due, expiry = (values_or_nan(batch, name) for name in ("delivery_date", "expiry_date"))
        return np.where(to_come > 0, to_come, np.nan), due - self.today, expiry - self.today


FEED = OpenOrders

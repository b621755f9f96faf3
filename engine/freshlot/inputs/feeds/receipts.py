"""`--receipts`: what was delivered."""

from freshlot.columns import shared
from freshlot.columns.bounds import ANY
from freshlot.columns.definitions import count_column, date_column
from freshlot.columns.shared import lines_layout, status_column
from freshlot.inputs.lines import LinesTable, require_filled, values_or_nan
from freshlot.inputs.records.events import Record, event_lines
from freshlot.kernels.stock.days import RECEIPT
from freshlot.tables.keys.pieces import KeyedLines
from freshlot.tables.reading.batch import Batch

LAYOUT = lines_layout(
    "receipts",
    ("date", "quantity"),
    date_column(
        "date",
        "The day on which it came",
        aliases="received date, date received, receipt date, goods receipt date, goods in date",
        weak_aliases="delivery date, delivered on, received on, received at, posting date, "
        "transaction date, effective date, date done, day",
    ),
    count_column(
        "quantity",
        "Units that came, or below 0 for a return",
        bounds=ANY,
        aliases="received quantity, received qty, quantity received, qty received, units received, "
        "delivered quantity, delivered qty, quantity delivered, qty delivered",
        weak_aliases="qty, units, received, delivered, accepted quantity, accepted qty",
        conflicts="received, delivered, units, cases, rejected, returned",
    ),
    shared.EXPIRY,
    shared.ORDER_NUMBER,
    status_column(
        "line status, receipt status, delivery status, state",
        skips="cancelled, canceled, void, voided, deleted, reversed, rejected, refused, draft",
        keeps="received, delivered, posted, done, complete, completed, closed, confirmed, "
        "submitted, accepted, partial, to bill",
    ),
    shared.UNIT,
    shared.UNIT_SIZE,
)


class Receipts(Record):
    def read(self, table: LinesTable, batch: Batch) -> KeyedLines:
        for name in ("date", "quantity"):
            require_filled(batch, name)
        day, expiry = (values_or_nan(batch, name) - self.today for name in ("date", "expiry_date"))
        return event_lines(batch, RECEIPT, day, batch.cells["quantity"].values, expiry)


FEED = Receipts

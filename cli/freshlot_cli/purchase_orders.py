"""`freshlot purchase-orders`."""

from typing import TYPE_CHECKING, Any

import click

import freshlot
from freshlot.text import MISSING, count, exact
from freshlot_cli import options, terminal

if TYPE_CHECKING:
    from freshlot import PurchaseOrdersSummary

_MOST_SHOWN = 15


@options.with_flags
@click.command("purchase-orders")
@click.argument("orders")
def purchase_orders(orders: str, output: tuple[str, ...], **given: Any) -> None:
    """Turn a night's orders into an order for each supplier, store and delivery date.

    ORDERS is what reorder wrote. A buyer may have changed order_quantity or order_cases in it.

    Exit codes: 0 done, 1 nothing written, 2 wrong usage, 3 written but rows were rejected
    or, in a night's journal, a page could not be written.
    """
    with terminal.working("Reading") as progress:
        summary = freshlot.purchase_orders_to_file(orders, output, progress=progress, **given)
    options.finish(summary, lambda: _print(summary))


def _print(summary: "PurchaseOrdersSummary") -> None:
    print_purchases(summary)
    terminal.print_replaced(summary, summary.changes)


def print_purchases(summary: "PurchaseOrdersSummary") -> None:
    from freshlot.jobs.purchase_orders.outputs import rejected_at, targets_of
    from freshlot.jobs.purchase_orders.wording import title_of, to_review
    from freshlot.tables.writing.outputs import table_at

    targets = [name for name in summary.outputs if name not in summary.unwritten]
    if summary.under_review:
        terminal.heading(to_review(summary))
        _print_rows([_reviewed(line) for line in summary.review], summary.under_review, "lllrrl")
        click.echo()
    terminal.heading(f"Wrote {title_of(summary)}: {', '.join(targets)}")
    if summary.deliveries:
        rows = [_order(order) for order in summary.orders]
        totals = [
            ("Total", "", "", "", f"{summary.lines:,}", *_amounts(summary.value, summary.charges))
        ]
        if summary.transfers:  # which move goods that have been paid for
            totals = [("Bought", "", "", "", "", *_amounts(summary.value, summary.charges))]
            totals += [("Transferred", "", "", "", "", *_amounts(summary.transfer_value), "")]
        titles = "Order", "Supplier", "Store", "Due", "Lines", "Value", "Charge"
        _print_rows(
            rows, summary.deliveries, "llllrrr"[: 6 + bool(summary.charges)], titles, *totals
        )
    if summary.changed:
        title = f"{count(summary.changed, 'row')} had been changed by hand"
        terminal.print_differences(summary.changes, summary.changed, title)
    if summary.rejected:
        title, first = f"Rejected {count(summary.rejected, 'row')}", summary.outputs[0]
        title += "" if table_at(first) else f": {rejected_at(targets_of(None, [first])[0])}"
        terminal.print_counts(summary.rejected_by_reason, title)


def _text(label: object) -> str:
    return "" if label is None else str(label)


def _amounts(*amounts: float) -> list[str]:
    return [f"{amount:,.2f}" for amount in amounts]


def _reviewed(line: dict[str, Any]) -> tuple[str, ...]:
    value = MISSING if line["order_value"] is None else f"{line['order_value']:,.2f}"
    labels = map(_text, (line["supplier"], line["store"], line["name"] or line["sku"]))
    quantity = f"{exact(line['order_quantity'])} {line['unit'] or 'units'}"
    return *labels, quantity, value, line["review"]


def _order(order: dict[str, Any]) -> tuple[str, ...]:
    labels = (_text(order[n]) for n in ("order_number", "supplier", "store", "delivery_date"))
    return *labels, f"{order['lines']:,}", *_amounts(order["value"], order["charge"])


def _print_rows(
    rows: list[tuple[str, ...]],
    every: int,
    align: str,
    titles: tuple[str, ...] = (),
    *totals: tuple[str, ...],
) -> None:
    more = [(f"{every - _MOST_SHOWN:,} more",)] * (every > _MOST_SHOWN)
    shown = [row[: len(align)] for row in (*rows[:_MOST_SHOWN], *more, *totals)]
    terminal.print_table(shown, align, titles)

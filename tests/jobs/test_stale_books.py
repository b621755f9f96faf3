"""Goods that two records both still have: a list of open orders, or a warehouse's book."""

import polars as pl
import pytest

import freshlot
from depots import MONDAY, day, due, stores
from helpers import frame

SHOPS = ["A", "B"]


def steady_sales(shops):
    return frame(
        *(
            {"store": s, "sku": "milk", "date": day(-n), "quantity": 10}
            for s in shops
            for n in range(1, 29)
        )
    )


def books(store, figures):
    """The last is tonight's."""
    dates = map(day, range(1 - len(figures), 1))
    return [
        {"store": store, "sku": "milk", "count_date": d, "quantity": q}
        for d, q in zip(dates, figures, strict=True)
    ]


def receipt(store, units, days):
    return {"store": store, "sku": "milk", "date": day(days), "quantity": units}


@pytest.mark.parametrize(
    ("line", "stock", "receipts", "on_order"),
    [
        pytest.param({}, [44], [(24, -1)], 0, id="it came, by the receipts"),
        pytest.param({}, [40, 30, 44], [], 0, id="it came, by the book"),
        pytest.param({}, [40, 30, 20], [], 24, id="it is late, by the book"),
        pytest.param({}, [44], [(24, -2)], 24, id="another came the day before"),
        pytest.param({}, [26], [(6, -1)], 24, id="something small came"),
        pytest.param({}, [44], [], 24, id="nothing tells"),
        pytest.param({"received_quantity": 12}, [32], [(12, -1)], 12, id="half of it came"),
    ],
)
def test_an_overdue_order_counts_unless_it_has_come(line, stock, receipts, on_order):
    night = freshlot.reorder(
        stores({"warehouse": None}).drop("warehouse"),
        stock=frame(*books("A", stock)),
        sales=steady_sales("A"),
        receipts=frame(*(receipt("A", *each) for each in receipts)) if receipts else None,
        open_orders=frame(due("A", 24, -1) | line),
        date=MONDAY,
    )
    assert night.rows["on_order"].item() == on_order
    assert any("have come by" in note for note in night.summary.notes) == (on_order == 0)


def with_a_depot(waits_for_delivery, **options):
    """Each store gets these units on the last five mornings and on this one, and 30 are left."""
    sent = [12, 6, 14, 8, 10, 15]
    gone = sent[:-1] if waits_for_delivery else sent[1:]
    left = 30 + 2 * sent[-1] * waits_for_delivery
    stock = books("depot", [left + 2 * sum(gone[n:]) for n in range(len(sent))])
    return {
        "source": stores({}, {}),
        "stock": frame(*stock, *(row for shop in SHOPS for row in books(shop, [0]))),
        "sales": steady_sales(SHOPS),
        "receipts": frame(*(receipt(s, q, n - 5) for s in SHOPS for n, q in enumerate(sent[:-1]))),
        "open_orders": frame(*(due(shop, sent[-1], 0) for shop in SHOPS)),
        "date": MONDAY,
    } | options


def test_a_warehouse_sends_the_same_whenever_its_book_drops_a_transfer():
    picked, delivered = (freshlot.reorder(**with_a_depot(waits)) for waits in (False, True))
    for night, book in ((picked, 30), (delivered, 60)):
        assert night.rows.filter(store="depot").select("book_stock", "can_send").row(0) == (
            book,
            30,
        )
        assert any("falls only when" in note for note in night.summary.notes) == (book == 60)
    assert picked.rows["order_quantity"].to_list() == delivered.rows["order_quantity"].to_list()


def test_a_dataset_knows_it_too():
    freshlot.reorder_to_file(**with_a_depot(True, output="orders/"))
    assert pl.read_parquet("orders/*.parquet").filter(store="depot")["can_send"].item() == 30


def test_a_warehouse_needs_no_terms_in_the_purchase_orders():
    terms = frame({"supplier": "Farm", "delivery_charge": 1})
    orders = freshlot.reorder(**with_a_depot(False, suppliers=terms))
    summary = freshlot.purchase_orders(orders, suppliers=terms).summary
    assert summary.transfers and not any("no terms" in note for note in summary.notes)

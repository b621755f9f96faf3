"""The tutorial's three invented shops: their exports, and their trade from one night to the next.

Run it to make `examples/chain/` again. Its counts follow from freshlot's own purchase orders.
"""

import csv
import datetime
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

MONDAY = datetime.date(2027, 3, 1)
HISTORY_DAYS = 42
STORES = {"Harbour": 1.0, "Market Square": 1.5, "Westgate": 0.7}
WEEK = (0.85, 0.85, 0.9, 1.0, 1.25, 1.4, 0.75)


class Item(NamedTuple):
    code: int
    name: str
    category: str
    supplier: str
    suppliers_code: str
    case: int
    cost: float
    price: float
    life: int
    demand: float


DAIRY, PRODUCE, MEAT = "Hill Farm Dairy", "Valley Produce", "Northern Meats"
ITEMS = [
    Item(1001, "Whole milk 2 l", "Dairy", DAIRY, "HF-20", 6, 1.10, 1.85, 9, 34),
    Item(1002, "Skimmed milk 2 l", "Dairy", DAIRY, "HF-22", 6, 1.05, 1.85, 9, 20),
    Item(1003, "Greek yoghurt 500 g", "Dairy", DAIRY, "HF-41", 6, 1.25, 2.30, 14, 9),
    Item(1004, "Double cream 300 ml", "Dairy", DAIRY, "HF-35", 12, 0.95, 1.75, 10, 6),
    Item(1005, "Salted butter 250 g", "Dairy", DAIRY, "HF-50", 10, 1.60, 2.60, 45, 7),
    Item(2001, "Strawberries 400 g", "Fruit", PRODUCE, "V1180", 8, 1.70, 3.25, 4, 18),
    Item(2002, "Blueberries 200 g", "Fruit", PRODUCE, "V1215", 12, 1.45, 2.80, 7, 10),
    Item(2003, "Fresh figs, 4", "Fruit", PRODUCE, "V1302", 12, 1.40, 2.95, 3, 1.2),
    Item(2004, "Grapes 500 g", "Fruit", PRODUCE, "V1240", 10, 1.35, 2.50, 8, 11),
    Item(3001, "Rocket 60 g", "Salad", PRODUCE, "V2010", 8, 0.60, 1.30, 5, 9),
    Item(3002, "Vine tomatoes 400 g", "Salad", PRODUCE, "V2155", 10, 1.05, 2.10, 7, 15),
    Item(3003, "Cucumber", "Salad", PRODUCE, "V2200", 14, 0.45, 0.90, 7, 16),
    Item(4001, "Chicken breast 600 g", "Meat", MEAT, "NM/301", 4, 3.40, 5.60, 6, 13),
    Item(4002, "Minced beef 500 g", "Meat", MEAT, "NM/112", 6, 2.90, 4.80, 6, 11),
    Item(4003, "Pork sausages, 6", "Meat", MEAT, "NM/540", 8, 1.90, 3.40, 9, 7),
    Item(4004, "Salmon fillets, 2", "Fish", MEAT, "NM/880", 4, 3.80, 6.40, 5, 5),
]
NOT_CARRIED = {("Westgate", 2003), ("Westgate", 4004), ("Harbour", 2003)}
TERMS = [
    ("Supplier", "Delivery days", "Lead time", "Delivery charge", "Free delivery over",
     "Min order value"),
    (DAIRY, "Mon-Sat", 1, 12, 300, ""),
    (PRODUCE, "Mon-Sat", 1, "", "", 100),
    (MEAT, "Mon,Wed,Fri", 2, 8, "", 120),
]  # fmt: skip


def day(offset):
    return MONDAY + datetime.timedelta(offset)


SHUT_STORES = {("Harbour", day(3))}
SHUT_SUPPLIERS = {(PRODUCE, day(9))}
PROMOTIONS = [(2001, day(-24), day(-22)), (4001, day(-17), day(-15)), (2001, day(4), day(6))]
DISCOUNT, LIFT = 0.25, 2.0
SLIP = day(-2), "Market Square", 4002, 110
"""A till line that was keyed wrongly."""


def _write(path, rows, mode="w"):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open(mode, newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


class Chain:
    """Making one writes the exports of the first night."""

    def __init__(self, folder, seed=3):
        self.folder, self.today, self._rng = Path(folder), MONDAY, np.random.default_rng(seed)
        self.demand = self.sold = self.wasted = 0
        self._range = [(s, i) for s in STORES for i in ITEMS if (s, i.code) not in NOT_CARRIED]
        self._write_lists()
        self._lots = defaultdict(lambda: defaultdict(int))
        for date in map(day, range(-HISTORY_DAYS, 0)):
            self._record(date, {pair: self._wanted(*pair, date) for pair in self._range})
        for store, item in self._range:
            days = min(item.life - 1, self._rng.uniform(2.2, 3.8))
            last_day = day(max(int(0.7 * item.life), 1))
            self._lots[store, item][last_day] = round(days * item.demand * STORES[store])
        self._count()

    def _write_lists(self):
        titles = "Item code,Description,Category,Supplier,Supplier ref,Case size,Cost price"
        items = [(*own[:6], f"{own.cost:.2f}", f"{own.price:.2f}", own.life) for own in ITEMS]
        _write(
            self.folder / "items.csv", [[*titles.split(","), "Retail price", "Shelf life"], *items]
        )
        _write(self.folder / "suppliers.csv", TERMS)
        rows = [(date, "", store, "", "", "yes", "") for store, date in SHUT_STORES]
        rows += [(date, "", "", supplier, "", "yes", "") for supplier, date in SHUT_SUPPLIERS]
        rows += [(*days, "", "", code, "", f"{DISCOUNT:.0%}") for code, *days in PROMOTIONS]
        titles = "Date", "End date", "Store", "Supplier", "Item code", "Closed", "Discount"
        _write(self.folder / "calendar.csv", [titles, *sorted(rows, key=lambda row: row[0])])
        _write(self.folder / "sales.csv", [("Date", "Store", "Item code", "Qty", "Sold out")])

    def _wanted(self, store, item, date):
        is_promoted = any(code == item.code and a <= date <= b for code, a, b in PROMOTIONS)
        mean = item.demand * STORES[store] * WEEK[date.weekday()] * LIFT**is_promoted
        wanted = self._rng.poisson(mean * self._rng.gamma(60, 1 / 60))
        return 0 if (store, date) in SHUT_STORES else int(wanted)

    def _record(self, date, sales, sold_out=()):
        lines = [
            (date, store, item.code, units, "yes" * ((store, item) in sold_out))
            for (store, item), units in sales.items()
            if units or (store, item) in sold_out
        ]
        _write(self.folder / "sales.csv", lines + [(*SLIP, "")] * (date == SLIP[0]), "a")

    def _count(self):
        rows = [("Store", "Item code", "Counted", "Use by")]
        for store, item in self._range:
            lots = [
                (units, last) for last, units in sorted(self._lots[store, item].items()) if units
            ]
            rows += [(store, item.code, *lot) for lot in lots or [(0, "")]]
        _write(self.folder / "counts" / f"{self.today}.csv", rows)

    def purchase_orders(self):
        """Every line that the suppliers have been sent."""
        files = sorted(self.folder.glob("purchase-orders/*[0-9].csv"))
        return [line for file in files for line in csv.DictReader(file.read_text().splitlines())]

    def trade(self):
        """Take today's deliveries, sell the oldest first, and export the sales and the count."""
        by_code, sales, sold_out = {str(item.code): item for item in ITEMS}, {}, set()
        for line in self.purchase_orders():
            if line["delivery_date"] == str(self.today):
                item = by_code[line["sku"]]
                last_day = self.today + datetime.timedelta(item.life - 1)
                self._lots[line["store"], item][last_day] += int(line["order_quantity"])
        for pair in self._range:
            lots, unmet = self._lots[pair], (wanted := self._wanted(*pair, self.today))
            for last_day in sorted(lots):
                taken = min(lots[last_day], unmet)
                lots[last_day], unmet = lots[last_day] - taken, unmet - taken
            sales[pair] = wanted - unmet
            sold_out |= {pair} if unmet else set()
            self.demand, self.sold = self.demand + wanted, self.sold + sales[pair]
            self.wasted += lots.pop(self.today, 0)
        self._record(self.today, sales, sold_out)
        self.today += datetime.timedelta(1)
        self._count()


def main():
    def freshlot(*arguments):
        subprocess.run([sys.executable, "-m", "freshlot_cli", *arguments], cwd=folder, check=True)

    with tempfile.TemporaryDirectory() as folder:
        chain = Chain(folder)
        freshlot("init")
        for _ in range(6):
            freshlot("night", "--date", str(chain.today))
            chain.trade()
        target = Path(__file__).parents[1] / "examples" / "chain"
        shutil.rmtree(target, ignore_errors=True)
        made = shutil.ignore_patterns("*orders", "reports", "*.toml")
        shutil.copytree(folder, target, ignore=made)
        target.chmod(0o755)


if __name__ == "__main__":
    main()

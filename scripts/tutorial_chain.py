"""The tutorial's three invented shops: their exports, and their trade from one night to the next.

Their records are as poor as real ones. The tills flag no empty shelf, the stock is a running sum
with no dates, and goods are stolen or binned with no record.

Run it to make `examples/chain/` again. Its week follows from freshlot's own purchase orders.
"""

import csv
import datetime
import math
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
    Item(2003, "Fresh figs, 4", "Fruit", PRODUCE, "V1302", 12, 1.40, 2.95, 3, 1.6),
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
MISLAID = day(-4), "Westgate", 1005
"""An item whose whole stock is put where nobody finds it, and stays on the book."""
TAKE_THE_OLDEST, STOLEN, WRITTEN_OFF = 0.8, 0.005, 0.7
ROTA_DAYS = 28
"""Each item is counted once in so many days."""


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
        self._book, self._counted = defaultdict(int), {}
        for self.today in map(day, range(-HISTORY_DAYS, 0)):
            self._trade({pair: self._managers_order(*pair) for pair in self._range})
        self.today, self.demand, self.sold, self.wasted = MONDAY, 0, 0, 0
        self._export_book()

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
        _write(self.folder / "sales.csv", [("Date", "Store", "Item code", "Qty")])
        for name in ("goods-in.csv", "write-offs.csv"):
            _write(self.folder / name, [("Date", "Store", "Item code", "Qty")])

    def _expected(self, store, item, date):
        is_promoted = any(code == item.code and a <= date <= b for code, a, b in PROMOTIONS)
        return item.demand * STORES[store] * WEEK[date.weekday()] * LIFT**is_promoted

    def _managers_order(self, store, item):
        """Before freshlot: whole cases, up to a few days' demand by the book."""
        days = min(0.6 * item.life, 3.5)
        short = days * self._expected(store, item, self.today) - self._book[store, item]
        is_lost = (store, item.code) == MISLAID[1:] and self.today >= MISLAID[0]
        return 0 if is_lost else max(math.ceil(short / item.case), 0) * item.case

    def _export_book(self):
        rows = [("Store", "Item code", "On hand", "Last counted")]
        for pair in self._range:
            rows.append((pair[0], pair[1].code, self._book[pair], self._counted.get(pair, "")))
        _write(self.folder / "counts" / f"{self.today}.csv", rows)

    def _sell(self, store, item):
        lots, rng = self._lots[store, item], self._rng
        wanted = rng.poisson(self._expected(store, item, self.today) * rng.gamma(60, 1 / 60))
        wanted = 0 if (store, self.today) in SHUT_STORES else int(wanted)
        for last_day in lots:
            is_mislaid = (self.today, store, item.code) == MISLAID
            lots[last_day] -= rng.binomial(lots[last_day], 1 if is_mislaid else STOLEN)
        before, oldest = sum(lots.values()), rng.binomial(wanted, TAKE_THE_OLDEST)
        for unmet, is_freshest in ((oldest, False), (wanted - oldest, True)):
            for last_day in sorted(lots, reverse=is_freshest):
                taken = min(lots[last_day], unmet)
                lots[last_day], unmet = lots[last_day] - taken, unmet - taken
        sold = before - sum(lots.values())
        self.demand, self.sold = self.demand + wanted, self.sold + sold
        return sold

    def _trade(self, delivered):
        logs = {"goods-in.csv": [], "sales.csv": [], "write-offs.csv": []}
        for number, (store, item) in enumerate(self._range):
            lots, came = self._lots[store, item], delivered.get((store, item), 0)
            lots[self.today + datetime.timedelta(item.life - 1)] += came
            sold, expired = self._sell(store, item), lots.pop(self.today, 0)
            written_off = expired * (self._rng.random() < WRITTEN_OFF)
            self.wasted += expired
            self._book[store, item] += came - sold - written_off
            if (self.today.toordinal() + 11 * number) % ROTA_DAYS == 0:
                self._book[store, item], self._counted[store, item] = sum(lots.values()), self.today
            for log, units in zip(logs.values(), (came, sold, written_off), strict=True):
                log += [(self.today, store, item.code, units)] * bool(units)
        logs["sales.csv"] += [SLIP] * (self.today == SLIP[0])
        for name, lines in logs.items():
            _write(self.folder / name, lines, "a")

    def purchase_orders(self):
        """Every line that the suppliers have been sent."""
        files = sorted(self.folder.glob("purchase-orders/*[0-9].csv"))
        return [line for file in files for line in csv.DictReader(file.read_text().splitlines())]

    def trade(self):
        """Take today's deliveries, trade for the day, and export its records."""
        by_code, delivered = {str(item.code): item for item in ITEMS}, defaultdict(int)
        for line in self.purchase_orders():
            if line["delivery_date"] == str(self.today):
                delivered[line["store"], by_code[line["sku"]]] += int(line["order_quantity"])
        self._trade(delivered)
        self.today += datetime.timedelta(1)
        self._export_book()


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
        made = shutil.ignore_patterns("*orders", "reports", "journal", "tasks", "*.toml")
        shutil.copytree(folder, target, ignore=made)
        target.chmod(0o755)


if __name__ == "__main__":
    main()

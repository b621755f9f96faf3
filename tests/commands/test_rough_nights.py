"""Fourteen nights on which all goes wrong. What was sent is always what later nights count."""

import csv
import random
import signal
import time
from collections import Counter
from pathlib import Path

import polars as pl
import pytest

import faults
import freshlot
import shops
from chains import kill, start
from helpers import COMMAND, SEED
from nights import day
from tutorial_chain import Chain

# For each fault of `faults.py`. A night makes about 100 changes, and puts seven files in place.
MOMENTS = dict.fromkeys(("kill", "term", "full"), range(100))
MOMENTS |= {"late": range(1, 7), "small": (300, 3000, 9000, 20_000)}


class Shops(Chain):
    """A sender collects each file that appears in `to-send/`. A later one corrects an earlier."""

    def __init__(self):
        super().__init__(".")
        self.sent = {}

    def collect(self):
        """Returns the nights whose orders have appeared."""
        files = sorted(Path("to-send").glob("*.csv"))
        for file in files:
            self.sent[file.stem] = list(csv.DictReader(file.read_text().splitlines()))
            file.unlink()
        return [file.stem for file in files]

    def purchase_orders(self):
        return [line for lines in self.sent.values() for line in lines]

    def on_their_way(self):
        units, today = Counter(), str(self.today)
        for line in (line for date, own in self.sent.items() if date < today for line in own):
            if line["delivery_date"] >= today:
                units[line["store"], line["sku"]] += float(line["order_quantity"])
        return units


def counted(date):
    items = pl.read_parquet(f"journal/{date}/items.parquet").filter(pl.col("on_order") > 0)
    return Counter({(store, sku): n for store, sku, n in items["store", "sku", "on_order"].rows()})


def begin(date, program=COMMAND):
    return start("night", "--date", date, program=program)


def ended(run):
    try:
        stderr = run.communicate(timeout=300)[1]
    finally:
        kill(run)
    assert "Traceback" not in stderr, stderr
    return run.returncode


def mishap(kind, chain, rng, seconds):
    """Returns the exit codes."""
    if kind == "twice":
        return list(map(ended, [begin(chain.today), begin(chain.today)]))
    if kind in ("SIGKILL", "SIGTERM"):
        run = begin(chain.today)
        time.sleep(rng.uniform(0.5, 1.0) * seconds)
        run.send_signal(getattr(signal, kind))
        return [ended(run)]
    return [ended(begin(chain.today, faults.program(kind, rng.choice(MOMENTS[kind]))))]


@pytest.mark.slow
@pytest.mark.statistical
def test_what_was_sent_is_what_later_nights_count():
    chain, rng = Shops(), random.Random(SEED)
    freshlot.init()
    shops.configure(lambda text: text.replace("purchase-orders/{date}.html", "to-send/{date}.csv"))
    kinds = ["kill", "late", "late", "term", "full", "full", "small", "SIGKILL", "SIGTERM", "twice"]
    kinds += rng.choices(kinds, k=3)
    rng.shuffle(kinds)
    started = time.monotonic()
    assert ended(begin(chain.today)) == 0
    seconds, seen, compared = time.monotonic() - started, Counter(), 0
    for number, kind in enumerate(kinds, 1):
        chain.collect()
        chain.trade()
        today = str(chain.today)
        if is_rerun := rng.random() < 0.3:
            freshlot.night(date=today)
            chain.collect()
            with Path(f"counts/{today}.csv").open("a") as count:
                count.write(f"Harbour,1001,12,{day(number + 3)}\n")
        codes = mishap(kind, chain, rng, seconds)
        seen.update(codes)
        has_appeared = today in chain.collect()
        assert set(codes) <= {0, 1, 3, -signal.SIGKILL, -signal.SIGTERM}
        assert has_appeared or 0 not in codes
        assert not (has_appeared and set(codes) == {1})
        if set(codes) == {1} and not is_rerun:
            assert not Path(f"purchase-orders/{today}.csv").exists()
        if rng.random() < 0.7:  # or else nobody is awake to try again
            freshlot.night(date=today)
            chain.collect()
        if Path(f"journal/{today}/items.parquet").exists():
            assert counted(today) == chain.on_their_way(), (number, kind)
            compared += 1
            with pytest.raises(freshlot.FreshlotError, match="has been run"):
                freshlot.night(date=day(number - 1))
    chain.collect()
    chain.trade()
    freshlot.night(date=chain.today)
    chain.collect()
    assert counted(chain.today) == chain.on_their_way()
    lines = chain.purchase_orders()
    assert max(Counter((x["store"], x["sku"], x["delivery_date"]) for x in lines).values()) == 1
    assert compared > 3 and seen[-signal.SIGKILL] > 1 and len(seen) > 2
    assert not list(Path().rglob("*.part"))

"""Opens a scorecard's feeds, in the order in which they must be matched."""

from dataclasses import replace

import polars as pl

from freshlot.dates import day_number
from freshlot.findings.rules import Findings
from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.earlier import earlier_feeds
from freshlot.inputs.feed import Feed, Feeds, FeedSettings
from freshlot.inputs.given import Inputs
from freshlot.inputs.records.counted import Counted
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.scorecard import scoring
from freshlot.jobs.scorecard.nights import journal_feeds, listed_orders
from freshlot.jobs.scorecard.records import ScoredReceipts, ScoredStock, ScoredWaste
from freshlot.storage.dated import dates_in


def open_feeds(
    inputs: Inputs, period: Period, settings: FeedSettings, controls: pl.Series
) -> Feeds:
    """`inputs.entries` has the journal's later nights too."""
    settings, found, options = inputs.with_options(settings), Findings(), inputs.options
    others = replace(inputs, feeds={**inputs.feeds, "open_orders": []})
    tables, feeds = others.open_tables(settings, {"sales": scoring.LAYOUT}), list[Feed]()
    nights = {day_number(entry.date): entry for entry in inputs.entries if entry.items}
    stock = next(iter(inputs.feeds["stock"]), None)
    if "stock" in tables:
        feeds.append(book := ScoredStock(tables["stock"], settings))
        # A file that each night overwrites is a later night's, and the journal has this one's.
        is_dated = "count_date" in book.tables[0].headers or any(dates_in(book.name))
        if period.stop in nights and max(nights) > period.stop and not is_dated:
            feeds.clear()
    has_own_stock = bool(feeds)
    entries = [entry for entry in inputs.entries if day_number(entry.date) < period.stop]
    last = [nights[period.stop]] if period.stop in nights and not has_own_stock else []
    if counts := inputs.task_tables():
        feeds.append(Counted.of_tables(counts, options, settings))
    feeds += earlier_feeds([*entries, *last], stock, options, settings, found)
    for keyword, feed in (("receipts", ScoredReceipts), ("waste", ScoredWaste)):
        feeds += [feed(tables[keyword], settings)] if keyword in tables else []
    feeds += journal_feeds(entries, period, controls, options.get("threads"), settings, found)
    feeds += listed_orders(replace(inputs, entries=entries), period, settings)

    ordered = (day_number(entry.date) + 1 - period.stop for entry in entries if entry.ordered)
    has_stock = has_own_stock or bool(last)
    sales = scoring.ScoredSales(
        tables["sales"], settings, period, has_stock, min(ordered, default=0)
    )
    sales.found.update(found)
    calendar = [Calendar(tables["calendar"], settings)] if "calendar" in tables else []
    return Feeds([*feeds, sales, *calendar])

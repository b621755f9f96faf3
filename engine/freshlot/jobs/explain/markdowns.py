"""This morning's markdowns for one item: what each step would earn on each lot."""

import datetime
from collections.abc import Iterator

import numpy as np

from freshlot.jobs.explain.working import Record, known
from freshlot.jobs.reorder.morning.reducing import reduced_price
from freshlot.kernels.ordering.markdowns import Markdowns
from freshlot.kernels.ordering.workspace import ItemWorkspace
from freshlot.pages.document import Grid
from freshlot.text import amount, figure, percent, short_date, span


def markdowns_of(
    chosen: Markdowns | None, space: ItemWorkspace, today: datetime.date
) -> Record | None:
    """Describe the choice for the item that was worked out last, if it has steps."""
    if chosen is None or not chosen.price[0] > 0:
        return None
    terms, discounts = space.steps, space.discounts[1 : space.steps.count + 1]
    prices = reduced_price(chosen.price[:1], discounts)

    def lot(day: int) -> Record:
        steps = zip(discounts.tolist(), prices.tolist(), chosen.gains[day], strict=False)
        return {
            "expiry_date": (today + datetime.timedelta(day)).isoformat(),
            "quantity": float(chosen.units[0, day]),
            "expected_waste": float(chosen.wasted[0, day]),
            "earlier_discount": round(float(chosen.standing[0, day]), 5),
            "discount": round(float(chosen.discount[0, day]), 5),
            "steps": [{"discount": d, "price": p, "gain": known(gain)} for d, p, gain in steps],
        }

    return {
        "price": float(chosen.price[0]),
        "window_days": int(terms.window),
        "switch": float(terms.switch),
        "lift": float(terms.likely_lift),
        "trusted_lift": float(terms.lift),
        "lots": [*map(lot, np.flatnonzero(chosen.units[0]).tolist())],
    }


def _verdict(lot: Record) -> str:
    if lot["discount"] > lot["earlier_discount"]:
        return f"Take {percent(lot['discount'], 0)} off."
    if lot["discount"]:
        return f"Leave it at {percent(lot['discount'], 0)} off."
    if any((step["gain"] or 0) > 0 for step in lot["steps"]):
        return "Leave it at the full price, as too little is at risk."
    return "Leave it at the full price."


def in_words(markdowns: Record) -> Iterator[str | Grid]:
    if not markdowns["lots"]:
        yield f"No lot is within {span(markdowns['window_days'])} of its end, so none is reduced."
        return
    for lot in markdowns["lots"]:
        day = short_date(datetime.date.fromisoformat(lot["expiry_date"]))
        yield (
            f"Of the {figure(lot['quantity'])} whose last day is {day}, about "
            f"{lot['expected_waste']:,.1f} would be left with no new sticker. {_verdict(lot)}"
        )
        rows = [
            (percent(step["discount"], 0), amount(step["price"]), f"{step['gain']:+,.2f}")
            for step in lot["steps"]
            if step["gain"] is not None
        ]
        yield from [Grid(("Off", "Price", "Earns"), rows, "rrr")] * bool(rows)
    trusted = figure(markdowns["trusted_lift"], 2)
    caution = f" As that is unsure, only {trusted} is counted on."
    yield (
        "Each figure is against no new sticker this morning, and allows for later ones and for any "
        "older lot that must be reduced as much. Of two that are close, either may be chosen. "
        "They come from a model of customers, with a "
        f"markdown_switch of {figure(markdowns['switch'])} and a markdown_lift of "
        f"{figure(markdowns['lift'])}.{caution * (markdowns['trusted_lift'] < markdowns['lift'])}"
    )

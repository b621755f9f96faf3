"""The weeks before a change beside those after it, in figures and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from polars import col

from freshlot.advice import Advice
from freshlot.columns.scorecard import GOODS, LOSSES, MONEY
from freshlot.dates import date_of
from freshlot.jobs.report.digest import Digest
from freshlot.jobs.report.scorecards.difference import Arm, Clusters, difference
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.report.scorecards.rows import for_totals, in_week, known
from freshlot.kernels.numerics.lanes import Floats
from freshlot.text import Money, count, in_a_list, percent, short_date

ALL_LOSSES, KEPT = "losses", "margin_kept"
TITLES = {ALL_LOSSES: "All losses", KEPT: "Margin kept"} | {n: MONEY[n].title for n in MONEY}

_FEWEST_WEEKS = 2  # on each side, or nothing shows how much weeks differ anyway
_NEARLY_ALL = 0.95
_MOST_OF_THE_SALES = 0.5  # that the items must make, whose figure is known in all the weeks
_DECIMALS = 2


def _weekly(groups: pl.DataFrame, terms: dict[str, int], weeks: Sequence[int]) -> Floats:
    figures = (
        sign * groups[[in_week(name, n) for n in weeks]].to_numpy() for name, sign in terms.items()
    )
    return np.asarray(sum(figures))


def _panel(
    answers: Digest, period: Period, terms: dict[str, int]
) -> tuple[list[int], pl.Expr] | None:
    """Choose the whole weeks to compare, and the items whose figures are known in all of them."""
    assert period.since is not None
    whole = [n for n, week in enumerate(period.weeks) if len(week) == 7]
    after = [n for n in whole if period.weeks[n].start >= period.since]
    before, sales = whole[: len(whole) - len(after)], col("revenue")
    first_week = pl.max_horizontal({"sales_from", *(MONEY[name].known_from for name in terms)})
    arms = answers.groups["stores"].group_by("is_control")
    panels = []
    for place, first in enumerate(before[: 1 - _FEWEST_WEEKS] * (len(after) >= _FEWEST_WEEKS)):
        shares = arms.agg(sales.filter(first_week <= first, ~col("stopped")).sum() / sales.sum())[
            "revenue"
        ]
        if (share := min(shares.fill_nan(0), default=0)) >= _MOST_OF_THE_SALES:
            # The precision, as a new store is worth less than many weeks.
            panels.append((share / (1 / (len(before) - place) + 1 / len(after)), -place))
    if not panels:
        return None
    weeks = whole[-max(panels)[1] :]
    return weeks, (first_week <= weeks[0]) & ~col("stopped")


def _change(answers: Digest, period: Period, terms: dict[str, int]) -> dict[str, Any] | None:
    """Compare a sum of figures, if its records allow."""
    if not (panel := _panel(answers, period, terms)):
        return None
    (weeks, is_known), stores = panel, answers.groups["stores"]
    is_after = np.array([period.weeks[n].start for n in weeks]) >= (period.since or 0)

    def clusters(name: str, is_control: bool) -> Clusters:
        groups = answers.groups[name].filter(is_known)
        figures = pl.exclude("cluster", "is_control")
        summed = groups.group_by("cluster").agg(
            figures.filter(col("is_control") == is_control).sum()
        )
        summed = summed.sort("cluster")
        sizes = _weekly(summed, {"revenue": 1}, weeks)[:, ~is_after].mean(axis=1)
        return Clusters(_weekly(summed, terms, weeks), np.maximum(sizes, 0))

    changed, control = (Arm(clusters("products", x), clusters("stores", x)) for x in (False, True))
    has_controls = bool(stores["is_control"].any())
    if not changed.products.sizes.any() or (has_controls and not control.products.sizes.any()):
        return None
    change, half_width = difference(changed, control if has_controls else None, is_after)
    by_week = changed.products.figures.sum(axis=0)
    figures = {"before": by_week[~is_after].mean(), "after": by_week[is_after].mean()}
    figures["controls_change"] = figures["after"] - figures["before"] - change
    figures |= {"change": change, "low": change - half_width, "high": change + half_width}
    figures = {name: round(float(figure), _DECIMALS) + 0.0 for name, figure in figures.items()}
    return figures | {
        "could_be_chance": figures["low"] <= 0 <= figures["high"],
        "share_of_sales": round(
            float(stores.filter(is_known)["revenue"].sum()) / float(stores["revenue"].sum()), 3
        ),
        "weeks_before": int((~is_after).sum()),
        "weeks_after": int(is_after.sum()),
    }


def compare(answers: Digest, period: Period, money: Money) -> dict[str, Any]:
    """Give the `changes` in a week's figures, by name, and a `verdict` on them."""
    assert period.since is not None
    given = [name for name in MONEY if answers.totals[known(name)]]
    changes = {name: _change(answers, period, {name: 1}) for name in given}
    losses = [name for name in LOSSES if changes.get(name)]
    goods = {name: -1 for name in losses if name in GOODS}
    if losses:
        changes[ALL_LOSSES] = _change(answers, period, dict.fromkeys(losses, 1))
    if goods and changes.get("margin"):
        changes[KEPT] = _change(answers, period, {"margin": 1, **goods})
    money = for_totals(money, answers)
    order = (ALL_LOSSES, *LOSSES, "revenue", "margin", KEPT)
    found = {name: change for name in order if (change := changes.get(name))}
    controls = answers.groups["stores"].filter("is_control")["cluster"].n_unique()
    stopped = answers.groups["stores"].filter("stopped")["cluster"].n_unique()
    cautions = [
        f"The sales or write-offs of {count(stopped, 'store')} stop early, and are not compared."
    ] * bool(stopped)
    if (share := min((c["share_of_sales"] for c in found.values()), default=1)) < _NEARLY_ALL:
        cautions.append(
            "Only the items and stores with records for all those weeks are compared. They make "
            f"{percent(share, 0)} of the sales or more."
        )
    left_out = [name for name in LOSSES if name in given and name not in losses]
    return {
        "since": str(date_of(period.since)),
        "controls": controls,
        "verdict": " ".join(_verdict(found, period, controls, money)),
        "cautions": cautions + _cautions(left_out, controls) * bool(found),
        "changes": found,
    }


def _verdict(changes: dict[str, Any], period: Period, controls: int, money: Money) -> list[str]:
    assert period.since is not None
    day = short_date(date_of(period.since))
    if not (name := next((n for n in (ALL_LOSSES, "margin", "revenue") if n in changes), None)):
        return [
            f"The change of {day} cannot be judged yet. That takes {_FEWEST_WEEKS} whole weeks of "
            "records on each side of it, with prices."
        ]
    change, subject = changes[name], {ALL_LOSSES: "losses", "revenue": "sales"}.get(name, name)
    has_fallen, size = change["change"] < 0, money(abs(change["change"]))
    words = [f"Since {day}, {subject} {'fell' if has_fallen else 'rose'} by {size} a week."]
    if controls:
        words = [
            f"Since {day}, {subject} came to {size} a week {'less' if has_fallen else 'more'} than "
            f"if the trend of the {count(controls, 'control store')} had been followed."
        ]
    if change["could_be_chance"]:
        ends = " to ".join(signed(money, change[end]) for end in ("low", "high"))
        words.append(f"That could be chance, as the true change may be anything from {ends}.")
    else:
        ends = " to ".join(map(money, sorted(abs(change[end]) for end in ("low", "high"))))
        unless = "" if controls else ", but it could be the season"
        words.append(f"That is more than chance{unless}. The 95% interval is {ends}.")
    plain = [name for name in LOSSES if name in changes and not changes[name]["could_be_chance"]]
    parts = [f"{TITLES[n].lower()} {'fell' if changes[n]['change'] < 0 else 'rose'}" for n in plain]
    if parts and sum(name in changes for name in LOSSES) > 1:
        words.append(f"Of the parts, {in_a_list(parts)}.")
    return words


def signed(money: Money, amount: float | None) -> str:
    return f"{'+' * ((amount or 0) > 0)}{money(amount)}"


def _cautions(left_out: list[str], controls: int) -> list[str]:
    cautions = []
    if not controls:
        cautions.append(
            "The interval does not allow for the season, or for anything else that changed at that "
            f"time. To take those out, name stores that did not change with {Advice('control')}."
        )
    elif controls == 1:
        cautions.append(
            "With one control store, anything that happened to that store alone looks like an "
            "effect of the change."
        )
    if left_out:
        names = in_a_list([TITLES[name].lower() for name in left_out])
        cautions.append(f"The records before the change are too short to compare {names}.")
    return cautions

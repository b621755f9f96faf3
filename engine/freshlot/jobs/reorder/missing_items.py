"""An item list whose export failed or was cut short, which would leave shelves unordered for."""

from collections.abc import Sequence

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, doubt
from freshlot.inputs.journal.entries import Entry
from freshlot.inputs.matching import UNMATCHED_LINES
from freshlot.jobs.exit_codes import ITEMS_MISSING
from freshlot.runners.tally import NO_ROWS

_ITEMS_MISSING = doubt(
    ITEMS_MISSING,
    "{file} gives {rows:,} fewer store-items than the {detail} of the night before, and nothing is "
    "ordered for those.",
    "If its export was cut short, mend it and run the night again. If they were delisted, send the "
    "orders: the next night takes this list as the usual one.",
)
_MOST_DELISTED = 0.15  # of a range in one night, as at the change of a season
_FEW = 3  # rows, which even a small shop may drop at once


def rows_last_night(entries: Sequence[Entry]) -> int:
    return next(filter(None, (entry.row_count() for entry in reversed(entries))), 0)


def shortfall(catalogue: str, rows: int, earlier_rows: int) -> list[Finding]:
    is_cut = (missing := earlier_rows - rows) > max(_MOST_DELISTED * earlier_rows, _FEW)
    return [_ITEMS_MISSING.found(catalogue, "", missing, detail=f"{earlier_rows:,}")] * is_cut


def require_items(catalogue: str, found: Sequence[Finding]) -> None:
    """Stop if the list is empty, although other files or the last night have items."""
    rules = {finding.rule.name for finding in found}
    if NO_ROWS.name in rules and rules & {UNMATCHED_LINES.name, ITEMS_MISSING}:
        raise FreshlotError(
            f"{catalogue} has no rows, so its export has probably failed. If there really is "
            f"nothing to order, add {Advice('ignore', NO_ROWS.name)}."
        )

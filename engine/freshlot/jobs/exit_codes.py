"""What a finished run's exit code is. It imports nothing heavy, as the command line needs it."""

from typing import Any

NEEDS_A_PERSON = 3
"""The output is there to be used, but rows were rejected or missing, or a page failed."""
UNSETTLED = 4
"""The storage was lost in the very act of committing. The same command again settles it."""
ITEMS_MISSING = "items-missing"
"""The one doubt that needs a person, as it stands for rows that nothing could reject."""


def exit_code_of(summary: Any, allowed: float) -> int:
    """Choose the exit code. `allowed` is the share of the rows that may be rejected."""
    is_too_many = summary.rejected > allowed * summary.rows * (1 + 1e-12)
    is_cut = any(doubt["rule"] == ITEMS_MISSING for doubt in summary.doubts)
    return NEEDS_A_PERSON if is_too_many or is_cut or getattr(summary, "unwritten", None) else 0

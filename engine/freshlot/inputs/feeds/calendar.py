"""`--calendar` and `--holidays`. The sales need them too, so the work is in `inputs/calendar/`."""

from freshlot.inputs.calendar.calendar import Calendar as FEED
from freshlot.inputs.calendar.rows import LAYOUT

__all__ = ["FEED", "LAYOUT"]

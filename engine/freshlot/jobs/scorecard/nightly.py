"""The scorecard as a step of a night, which the orders can do without."""

from typing import Any

from freshlot.errors import OptionError
from freshlot.inputs.config import USUAL_SCORECARD
from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.report.api import report
from freshlot.jobs.scorecard.api import scorecard_to_file
from freshlot.pages.saving import PAGES
from freshlot.storage.addresses import locate
from freshlot.tables.writing.doubts import doubts_beside
from freshlot.tables.writing.outputs import Output, of_night, output_at, refuse_unsafe
from freshlot.threads import Progress


def write_scorecard(night: OpenNight, threads: int | None, progress: Progress | None) -> str | None:
    """Stage the page, if the config has a section for it, and return its name.

    If that section's output is a table, the page goes beside it.
    """
    config, date = night.config, night.date
    if not (config and "scorecard" in config.sections):
        return None
    path = config.paths(
        "output", config.settings("scorecard").get("output", USUAL_SCORECARD), date
    )[0]
    place = locate(path := of_night(path, date, night))
    page = place if place.suffix in PAGES else place.sibling(f"{place.written.stem}.html")
    for file in filter(lambda file: night.current(file).staging, (place, page)):
        raise OptionError(
            f"{config.path}: the scorecard would go to {file}, which the night writes already. "
            "Choose another output under [scorecard]."
        )
    shared: dict[str, Any] = {
        "config": config.path,
        "date": date,
        "journal": night,
        "progress": progress,
    }
    shared |= {"threads": threads} if threads else {}
    with night.sparing(page):
        refuse_unsafe(page, ())
        staged = night.stage(Output(page, is_dataset=False)).place
        if page is place:
            scorecard_to_file(output=staged, strict=False, **shared)
            return str(page)
        with night.sparing(place):
            table = night.stage(output := output_at(path))
            night.stage_rejected(output.rejected)
            if not output.is_dataset:
                night.stage(Output(doubts_beside(place), is_dataset=False))
            scorecard_to_file(output=table.place, strict=False, **shared)
        report(table.place, staged, title="Scorecard", **shared)
    return str(page)

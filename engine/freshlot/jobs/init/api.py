"""Writes a config for a shop's files, after trying a night with it."""

import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from freshlot.dates import as_date
from freshlot.errors import FreshlotError, OptionError
from freshlot.jobs import keywords
from freshlot.jobs.check.api import CheckReport, check
from freshlot.jobs.init.choosing import TITLES, Choice
from freshlot.jobs.init.draft import SENT, SEVERAL, Draft
from freshlot.storage.addresses import locate
from freshlot.storage.atomic import writing
from freshlot.storage.publishing import put_in_place
from freshlot.text import count
from freshlot.threads import Progress

_MOST_REASONS = 5


class Written(NamedTuple):
    night: datetime.date
    files: list[tuple[str, str]]
    """Each path, and what it is."""
    unused: list[str]
    assumptions: list[str]
    questions: list[str]
    trial: CheckReport | None
    """None if the night would stop."""


def write_config(
    places: Sequence[str],
    told: Mapping[str, Sequence[str]],
    output: str,
    date: str | None,
    force: bool,
    progress: Progress | None,
) -> Written:
    """`told` has the files whose kind the user gave. The others are looked for in `places`."""
    if (path := locate(output)).is_remote or path.suffix != ".toml":
        raise OptionError(f"Cannot write {path}: give a file on this machine, ending in .toml.")
    if path.exists() and not force:
        raise FreshlotError(f"{path} is there already. To replace it, add --force.")
    for role, paths in told.items():
        if len(paths) > 1 and role not in SEVERAL:
            raise OptionError(
                f"--{role} takes one table. Put its files in a folder, and give that."
            )
    folder = Path(output).parent
    with writing(folder):
        choice = Choice(places, told)
    draft, night = Draft(choice, folder), as_date(date) if date else choice.night()
    trial, questions = None, list(draft.questions)
    with writing(folder / SENT):
        (folder / SENT).mkdir(parents=True, exist_ok=True)
    if choice.table("stock"):
        trial, found = _try(draft.text(night, [], 0), folder, night, progress)
        questions = [*found, *questions]
    text = draft.text(night, questions, trial.rows if trial else 0)
    put_in_place(path, lambda: path.write_bytes(text.encode()))
    files = [(where, TITLES[own.role]) for own, where in draft.files]
    return Written(night, files, choice.unused, draft.assumptions, questions, trial)


def _try(
    config: str, folder: Path, night: datetime.date, progress: Progress | None
) -> tuple[CheckReport | None, list[str]]:
    """With the very text, so that what is written is known to work."""
    trial = folder / f".freshlot-{os.urandom(8).hex()}.toml"
    try:
        with writing(trial):
            trial.write_bytes(config.encode())
        with keywords.worded_as(keywords.config_keys):
            report = check(config=trial, date=night, progress=progress)
    except FreshlotError as error:
        return None, [f"A night would stop. {error}"]
    finally:
        trial.unlink(missing_ok=True)
    reasons = list(report.rejected_by_reason.items())[:_MOST_REASONS]
    return report, [
        *(f"{count(rows, 'row')} would be rejected: {reason}." for reason, rows in reasons),
        *report.warnings,
        *(f"{own['doubt']} See sku {own['sku']}." for own in report.suspicious),
    ]

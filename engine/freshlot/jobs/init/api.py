"""`freshlot.init`."""

import contextlib
import dataclasses
import datetime
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias, Unpack, cast

from freshlot.advice import Advice, worded_for_a_config
from freshlot.dates import as_date
from freshlot.errors import FreshlotError, OptionError
from freshlot.inputs.config import USUAL_NAME, Config
from freshlot.jobs.check.api import CheckReport, check
from freshlot.jobs.init.choosing import TITLES, Choice
from freshlot.jobs.init.draft import SENT, SEVERAL, Draft
from freshlot.jobs.init.roles import CATALOGUE, layouts
from freshlot.jobs.public import public
from freshlot.jobs.results import Printable
from freshlot.options.commands import InitOptions
from freshlot.options.definitions import as_list
from freshlot.options.shared import ReadOptions
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.atomic import writing
from freshlot.storage.publishing import put_in_place
from freshlot.tables.reading.table import Table
from freshlot.text import as_unicode, count
from freshlot.threads import Progress

Paths: TypeAlias = FilePath | Sequence[FilePath]

_MOST_REASONS = 5
_HOW_READ = ("map", "decimal", "date_order")


@dataclasses.dataclass(frozen=True, kw_only=True)
class InitResult(Printable):
    config: str
    date: str
    """The night that was tried."""
    files: list[tuple[str, str]]
    """Each path, and what it is."""
    unused: list[str]
    assumptions: list[str]
    questions: list[str]
    """What is left to settle."""
    trial: CheckReport | None
    """The report on the trial night, or None if that would stop."""


@public("init")
def init(
    places: Paths = (), *, output: FilePath = USUAL_NAME, **options: Unpack[InitOptions]
) -> InitResult:
    """Look at a shop's files, try a night with them, and write a config for `night`.

    The keywords say what a file is. With `catalogue`, it looks only where it is told.

    Args:
        places: Files, folders and databases. The default is the working folder.
        output: The config.

    Example:
        In `examples/chain`:

        >>> setup = freshlot.init(date="2027-03-01")
        >>> setup.config, setup.questions
        ('freshlot.toml', [])
    """
    told = {role: _texts(options.get(role)) for role in layouts()}
    date, progress = options.get("date"), options.get("progress")
    if (path := locate(output)).is_remote or path.suffix != ".toml":
        raise OptionError(f"Cannot write {path}: give a file on this machine, ending in .toml.")
    if path.exists() and not options["force"]:
        raise FreshlotError(f"{path} is there already. To replace it, add {Advice('force', True)}.")
    for role, paths in told.items():
        if len(paths) > 1 and role not in SEVERAL:
            remedy = "Put its files in a folder, and give that."
            raise OptionError(f"{Advice(role)} takes one table. {remedy}")
    folder = Path(output).parent
    with writing(folder):
        choice = Choice(_texts(places) or ["."] * (not told[CATALOGUE]), told)
    draft, night = Draft(choice, folder), as_date(date) if date else choice.night()
    trial, questions = None, list(draft.questions)
    with writing(folder / SENT):
        (folder / SENT).mkdir(parents=True, exist_ok=True)
    if choice.table("stock"):
        trial, problems = _try(draft.text(night, [], 0), choice, folder, night, progress)
        questions = [*problems, *questions]
    text = draft.text(night, questions, trial.rows if trial else 0)
    put_in_place(path, lambda: path.write_bytes(text.encode()))
    return InitResult(
        config=str(path),
        date=str(night),
        files=[(as_unicode(where), TITLES[reading.role]) for reading, where in draft.files],
        unused=choice.unused,
        assumptions=draft.assumptions,
        questions=questions,
        trial=trial,
    )


def _texts(paths: object) -> list[str]:
    return list(map(os.fspath, as_list(paths)))


def _stops(choice: Choice, config: Path) -> Iterator[str]:
    """Open each table alone, as a night stops at the first that it cannot read."""
    with contextlib.suppress(FreshlotError):
        settings = Config(config).settings("reorder")
        options = cast(ReadOptions, {n: settings[n] for n in _HOW_READ if n in settings})
        for reading in (reading for reading in choice.chosen if reading.role != "join"):
            try:
                table = Table(reading.export.latest, layouts()[reading.role], options)
                table.require(settable=table.layout.settable)
                table.scan_styles()
            except FreshlotError as error:
                yield str(error)


def _try(
    config: str, choice: Choice, folder: Path, night: datetime.date, progress: Progress | None
) -> tuple[CheckReport | None, list[str]]:
    """Check a night with the config's very text, so that what is written is known to work."""
    trial = folder / f".freshlot-{os.urandom(8).hex()}.toml"
    try:
        with writing(trial):
            trial.write_bytes(config.encode())
        with worded_for_a_config():
            report = check(config=trial, date=night, progress=progress)
    except FreshlotError as error:
        with worded_for_a_config():
            errors = dict.fromkeys([str(error), *_stops(choice, trial)])
        return None, [f"A night would stop. {text}" for text in errors]
    finally:
        trial.unlink(missing_ok=True)
    reasons = list(report.rejected_by_reason.items())[:_MOST_REASONS]
    return report, [
        *(f"{count(rows, 'row')} would be rejected: {reason}." for reason, rows in reasons),
        *report.warnings,
        *(f"{entry['doubt']} See sku {entry['sku']}." for entry in report.suspicious),
    ]

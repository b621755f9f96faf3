"""What a night may do only with `--force`."""

import datetime
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Finding, note
from freshlot.inputs.journal.differences import REMOVED, first_in_words
from freshlot.inputs.journal.entries import Entry, Journal
from freshlot.inputs.journal.records import edits_of
from freshlot.inputs.journal.vouching import vouch
from freshlot.jobs.journal import replaced
from freshlot.jobs.journal.tables import write_record
from freshlot.options.shared import ReadOptions, TableLike
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.locations import Location
from freshlot.text import count

_RESTORED = note("record-restored", "{file} was written again from the journal.")
_OVERTAKEN = note(
    "later-nights",
    "The night of {example} was ordered before this change. If it has not been sent, run it again.",
)

_TABLES = (".csv", ".tsv", ".parquet")


def how_to_force() -> str:
    return f"To replace that, add {Advice('force', True)}, which keeps a copy in the journal."


def refuse_changes(file: Location, changes: pl.DataFrame, advice: str = "") -> None:
    if changes.height:
        raise FreshlotError(
            f"{file} has {count(changes.height, 'row')} changed by hand, such as "
            f"{first_in_words(changes)}, which a new run would replace.{advice} {how_to_force()}"
        )


def require_latest(
    date: datetime.date, nights: Iterable[datetime.date], force: bool
) -> list[Finding]:
    if (latest := max(nights, default=date)) <= date:
        return []
    if not force:
        raise FreshlotError(
            f"The night of {latest} has been run, and counted on what was ordered on {date}. To "
            "change that would order some goods twice, or not at all. Run the latest night again "
            f"instead or, if you will correct what was sent, add {Advice('force', True)}."
        )
    return [_OVERTAKEN.found("", example=latest)]


def require_files_unchanged(entry: Entry | None, options: ReadOptions) -> None:
    """Refuse to replace sent files that were since edited. The sender may have removed some."""
    if not (entry and entry.sent):
        return
    for file in entry.sent.files:
        place = entry.place_of(file)
        is_table = place.is_dir() or (place.is_file() and place.suffix in _TABLES)
        if is_table and (edits := edits_of(entry, file, options)) is not None:
            is_taken = (pl.col("change") == REMOVED) & (
                place.is_dir() or isinstance(place, TableLocation)
            )
            refuse_changes(place, edits.filter(~is_taken))


def require_same_files(
    entry: Entry | None, files: Sequence[Location], are_purchase_orders: bool
) -> None:
    if not (entry and entry.sent):
        return
    before = [entry.place_of(file) for file in entry.sent.files]
    is_same = any(old.resolved() == new.resolved() for old in before for new in files)
    if entry.sent.are_purchase_orders == are_purchase_orders and not is_same:
        raise FreshlotError(
            f"By {entry.folder}/, that night was ordered in {before[0]}, and {files[0]} would "
            "order it again. If that is another shop's, give each a journal of its own with "
            f"{Advice('journal')}. If this replaces it, add {Advice('force', True)}."
        )


def restore_records(
    journal: Journal, date: datetime.date, open_orders: Sequence[TableLike], options: ReadOptions
) -> Iterator[Finding]:
    for entry, file, _ in vouch(journal, date, open_orders, options).gaps:
        if file.is_record and entry.ordered:
            place = entry.place_of(file)
            replaced.keep([place], replaced.next_folder(entry.folder), journal.folder)
            write_record(entry.ordered, place)
            yield _RESTORED.found(str(place))

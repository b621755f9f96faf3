"""What the commands give back. Each adds its own figures to these."""

import dataclasses
from typing import Any, ClassVar, Generic, TypedDict, TypeVar, cast

import polars as pl

from freshlot.runners.job import Job
from freshlot.runners.tally import Tally

_REMARKS = ("rejected_by_reason", "warnings", "notes")


class Printable:
    """For a dataclass."""

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dataclasses.asdict(cast(Any, self))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Summary(Printable):
    _OPENING: ClassVar[tuple[str, ...]] = ("rows", "planned", "rejected")

    rows: int
    """Read from the catalogue, or else from the files of lines."""
    rejected: int
    rejected_by_reason: dict[str, int]
    """The commonest reason first."""
    warnings: list[str]
    notes: list[str]
    """Among them, the column names that were matched by spelling or by a synonym."""

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints: the counts, the command's own figures, and then the remarks."""
        found = super().as_dict()
        own = [name for name in found if name not in _REMARKS]
        return {name: found[name] for name in (*self._OPENING, *own, *_REMARKS) if name in found}


@dataclasses.dataclass(frozen=True, kw_only=True)
class CatalogueSummary(Summary):
    planned: int


class SharedFigures(TypedDict):
    rows: int
    planned: int
    rejected: int
    rejected_by_reason: dict[str, int]
    warnings: list[str]
    notes: list[str]


def shared_figures(job: Job, tally: Tally) -> SharedFigures:
    """The fields of `CatalogueSummary`."""
    return SharedFigures(
        rows=tally.rows,
        planned=tally.rows - tally.rejected,
        rejected=tally.rejected,
        rejected_by_reason=dict(tally.rules.most_common()),
        warnings=tally.warnings(job.catalogue) + job.feeds.warnings(),
        notes=job.catalogue.notes(),
    )


OwnSummary = TypeVar("OwnSummary", bound=Summary)


@dataclasses.dataclass(frozen=True)
class Result(Generic[OwnSummary]):
    rows: pl.DataFrame
    rejected: pl.DataFrame
    """The bad rows as given, with `row` (from 1) and `reason`."""
    summary: OwnSummary

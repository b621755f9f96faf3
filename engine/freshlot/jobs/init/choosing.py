"""Which table serves as what, under which path, and what a person must still decide."""

import contextlib
import datetime
import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import polars as pl

from freshlot.dates import date_of
from freshlot.errors import FreshlotError
from freshlot.inputs.meanings.locations import is_place
from freshlot.jobs.init.finding import Export, exports_in
from freshlot.jobs.init.roles import CATALOGUE, Reading, reading_as, readings_of
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Table

TITLES = {
    CATALOGUE: "the item list",
    "stock": "the stock count",
    "sales": "the sales",
    "suppliers": "the suppliers' terms",
    "calendar": "the calendar",
    "open_orders": "open orders",
    "forecast": "your forecast",
    "join": "more columns for the items",
}
_ADD_UP = ("sales", "calendar")  # all their files count. Of the others, each night has its own.
_DATE = re.compile(r"(?<![0-9])[0-9]{4}-[0-9]{2}-[0-9]{2}(?![0-9])(?=[^/]*/?$)")
_OTHER_DATE = re.compile(r"[0-9]{6}|[0-9]+[-._][0-9]+")
_USUAL_DAY = 0.1  # of the median day's lines: a last day with fewer is a slip


class Choice:
    def __init__(self, places: Sequence[str], told: Mapping[str, Sequence[str]]) -> None:
        self.questions: list[str] = []
        self.unused: list[str] = []
        self.chosen = [
            reading_as(Export([path]), role) for role, paths in told.items() for path in paths
        ]
        taken = {os.path.normpath(own.export.latest) for own in self.chosen}
        options = [
            self._readings(export)
            for export in exports_in(places)
            if taken.isdisjoint(map(os.path.normpath, export.paths))
        ]
        options = sorted(filter(None, options), key=lambda own: -own[0].score)
        for likeliest, *_ in options:
            self._take(likeliest)
        # One sheet may well have both the items and what is in stock.
        for _, *others in options:
            for own in others:
                is_wanted = own.role in (CATALOGUE, "stock") and not self.table(own.role)
                if is_wanted and not own.table.lacks() and _may_be_both(own, self.chosen):
                    self.chosen.append(own)
        if not self.table(CATALOGUE):
            seen = [*(f"{o.export.latest} is {TITLES[o.role]}" for o in self.chosen), *self.unused]
            raise FreshlotError(
                f"No item list was found in {', '.join(places) or 'those files'}. "
                f"Name it with --catalogue FILE. {'; '.join(seen)}".strip()
            )
        self.chosen.sort(key=lambda own: list(TITLES).index(own.role))
        self.last_sale = self._last_sale()

    def table(self, role: str) -> Table | None:
        return next((own.table for own in self.chosen if own.role == role), None)

    def _readings(self, export: Export) -> list[Reading]:
        try:
            if not (found := readings_of(export)):
                self.unused.append(f"{export.latest} is none of a night's inputs")
        except FreshlotError as error:
            self.unused.append(str(error).rstrip("."))
            return []
        return found

    def _take(self, own: Reading) -> None:
        first = self.table(own.role)
        if not first or (own.role == "calendar" and not own.table.lacks()):
            self.chosen.append(own)
        elif own.role == CATALOGUE and _adds_columns(own.table, first):
            self.chosen.append(own._replace(role="join"))
        else:
            self.questions.append(
                f"{own.export.latest} looks like {TITLES[own.role]} too, and is not used. If it "
                f"goes with {first.name}, put both in a folder, and give that folder."
            )

    def _last_sale(self) -> datetime.date | None:
        if not (sales := self.table("sales")) or "date" not in sales.headers:
            return None
        with contextlib.suppress(FreshlotError):  # the trial night says why
            sales.survey()
            parts = (sales.convert(part(), ["date"]) for part in sales.parts_of(["date"]))
            days = (pl.Series("day", own.cells["date"].values).value_counts() for own in parts)
            lines = pl.concat([pl.DataFrame(schema={"day": pl.Float64, "count": pl.UInt32}), *days])
            lines = lines.filter(pl.col("day").is_finite()).group_by("day").sum()
            usual = lines.filter(pl.col("count") >= _USUAL_DAY * pl.col("count").median())
            return date_of(int(usual["day"].sort()[-1])) if usual.height else None
        return None

    def _night_of(self, own: Reading) -> tuple[str, datetime.date] | None:
        """The placeholder for the date in its name, and the night that its latest file serves."""
        found = _DATE.search(own.export.latest)
        if own.role in (*_ADD_UP, "join") or not found:
            return None
        if len(own.export.paths) == 1 and own.role in (CATALOGUE, "suppliers"):
            return None
        with contextlib.suppress(ValueError):
            if (date := datetime.date.fromisoformat(found[0])) == self.last_sale:
                return "{yesterday}", date + datetime.timedelta(1)
            return "{date}", date
        return None

    def night(self) -> datetime.date:
        """The one that the files seem to be for."""
        if dated := next(filter(None, map(self._night_of, self.chosen)), None):
            return dated[1]
        return self.last_sale + datetime.timedelta(1) if self.last_sale else datetime.date.today()

    def path_of(self, own: Reading) -> str:
        """For every night. It may add a question."""
        paths, title = own.export.paths, TITLES[own.role]
        is_dated = own.role not in _ADD_UP and _OTHER_DATE.search(PurePath(paths[-1]).name)
        if night := self._night_of(own):
            kinds = sorted({_DATE.sub(night[0], path) for path in paths})
            return kinds[0] if len(kinds) == 1 else _pattern(kinds)
        if len(paths) == 1:
            return paths[0]
        if is_dated or "#" in paths[-1]:
            self.questions.append(
                f"{paths[-1]} is used as {title}, of {len(paths):,} such files. Save each night's "
                "under one name, or with a date such as 2027-03-01, for which {date} can stand."
            )
            return paths[-1]
        if own.role not in _ADD_UP:
            self.questions.append(
                f"{len(paths):,} files are added up as {title}: {_pattern(paths)}. If they are of "
                "different nights, name only the latest."
            )
        return _pattern(paths)

    def store_headers(self) -> list[str]:
        """Such as Location, where the count and the sales have the same several places in it."""
        tables = [self.table("stock"), self.table("sales")]
        if not all(own and "store" not in own.headers for own in (*tables, self.table(CATALOGUE))):
            return []
        stock, sales = (_places(own) if own else {} for own in tables)
        pairs = ((a, b) for a in stock for b in sales if len(stock[a] & sales[b]) > 1)
        return list(dict.fromkeys(next(pairs, ())))


def _places(table: Table) -> dict[str, set[str]]:
    rows = table.sample(wanted := list(filter(is_place, table.unread())))
    return {own: set(codes.folded(codes.as_key(rows[own])).drop_nulls()) for own in wanted}


def _pattern(paths: Sequence[str]) -> str:
    """For names that differ only in their digits. Any part of a date may differ on a later day."""
    pieces = zip(*(re.split("([0-9]+)", path) for path in paths), strict=True)
    alike = (glob.escape(own[0]) if len(set(own)) == 1 else "[0-9]*" for own in pieces)
    return re.sub(r"(?:[0-9]+-)*\[0-9\]\*(?:-(?:[0-9]+|\[0-9\]\*))*", "[0-9]*", "".join(alike))


def _adds_columns(table: Table, items: Table) -> bool:
    own = table.headers.keys() - {"sku", "store", "name"}
    return "sku" in table.headers and bool(own) and own.isdisjoint(items.headers)


def _may_be_both(own: Reading, chosen: Sequence[Reading]) -> bool:
    return any(o.export == own.export and o.role in (CATALOGUE, "stock") for o in chosen)

"""Which table serves as what, under which path, and what a person must still decide."""

import contextlib
import datetime
import glob
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import polars as pl

from freshlot.advice import Advice
from freshlot.dates import date_of
from freshlot.errors import FreshlotError
from freshlot.inputs.meanings.shapes import is_place
from freshlot.jobs.init.finding import Export, exports_in
from freshlot.jobs.init.guessing import guess_columns
from freshlot.jobs.init.roles import CATALOGUE, RECORDS, Reading, reading_as, readings_of
from freshlot.storage.dated import NamedDate, dates_in
from freshlot.tables.reading import headers
from freshlot.tables.reading.spelling import codes
from freshlot.tables.reading.table import Table

TITLES = {
    CATALOGUE: "the item list",
    "stock": "the stock count",
    "sales": "the sales",
    "receipts": "the deliveries received",
    "waste": "the write-offs",
    "suppliers": "the suppliers' terms",
    "calendar": "the calendar",
    "open_orders": "open orders",
    "forecast": "your forecast",
    "join": "more columns for the items",
}
_LOGS = ("sales", *RECORDS)
_ADD_UP = (*_LOGS, "calendar")  # all their files count. Of the others, each night has its own.
_Dated = tuple[NamedDate, str]
_ISO, _STAND_IN = "%Y-%m-%d", "\0"
_OTHER_DATE = re.compile(r"[0-9]{6}|[0-9]+[-._][0-9]+")
_USUAL_DAY = 0.1  # of the median day's lines: a last day with fewer is a slip


class Choice:
    def __init__(self, places: Sequence[str], told: Mapping[str, Sequence[str]]) -> None:
        self.questions: list[str] = []
        self.unused: list[str] = []
        self.chosen = [reading_as(Export([p]), role) for role, paths in told.items() for p in paths]
        taken = {os.path.normpath(reading.export.latest) for reading in self.chosen}
        options = [
            self._readings(export)
            for export in exports_in(places)
            if taken.isdisjoint(map(os.path.normpath, export.paths))
        ]
        options = sorted(filter(None, options), key=_precedence)
        for likeliest, *others in options:
            has_sales = likeliest.role == "sales" and self.table("sales")
            receipts = (other for other in others if other.role == "receipts" and has_sales)
            self._take(next(receipts, likeliest))
        # One sheet may well have both the items and what is in stock.
        for _, *others in options:
            for other in others:
                is_wanted = other.role in (CATALOGUE, "stock") and not self.table(other.role)
                if is_wanted and not other.table.lacks() and _may_be_both(other, self.chosen):
                    self.chosen.append(other)
        if not self.table(CATALOGUE):
            seen = [*(f"{o.export.latest} is {TITLES[o.role]}" for o in self.chosen), *self.unused]
            raise FreshlotError(
                f"No item list was found in {', '.join(places) or 'those files'}. "
                f"Name it with {Advice('catalogue', 'FILE')}. {'; '.join(seen)}".strip()
            )
        self.chosen.sort(key=lambda reading: list(TITLES).index(reading.role))
        self.stores = self._store_headers()
        self.guesses = guess_columns(self.chosen, self.stores)
        self.last_sale = self._last_sale()

    def table(self, role: str) -> Table | None:
        return next((reading.table for reading in self.chosen if reading.role == role), None)

    def _readings(self, export: Export) -> list[Reading]:
        try:
            if not (readings := readings_of(export)):
                self.unused.append(f"{export.latest} is none of a night's inputs")
        except FreshlotError as error:
            self.unused.append(str(error).rstrip("."))
            return []
        return readings

    def _take(self, reading: Reading) -> None:
        first = self.table(reading.role)
        if not first or (reading.role == "calendar" and not reading.table.lacks()):
            self.chosen.append(reading)
        elif reading.role == CATALOGUE and _adds_columns(reading.table, first):
            self.chosen.append(reading._replace(role="join"))
        else:
            remedy = (
                f"If it is the right one, run init again with {Advice(reading.role, 'TABLE')}."
                if "#" in reading.export.latest
                else f"If it goes with {first.name}, put both in a folder, and run init again with "
                f"{Advice(reading.role, 'FOLDER')}."
            )
            self.questions.append(
                f"{reading.export.latest} looks like {TITLES[reading.role]} too, and is not used. "
                + remedy
            )

    def _last_sale(self) -> datetime.date | None:
        reading = next((r for r in self.chosen if r.role == "sales"), None)
        if not reading or "date" not in (sales := reading.table).headers:
            return None
        with contextlib.suppress(FreshlotError):  # the trial night says why
            if len(reading.export.paths) > 1 and "#" not in reading.export.latest:
                header = sales.headers["date"]
                sales = reading_as(Export([_pattern(reading.export.paths)]), "sales").table
                sales.adopt(
                    "date", headers.find(header, sales.source.schema) or sales.headers["date"]
                )
            sales.scan_styles()
            parts = (sales.convert(part(), ["date"]) for part in sales.parts_of(["date"]))
            days = (pl.Series("day", part.cells["date"].values).value_counts() for part in parts)
            lines = pl.concat([pl.DataFrame(schema={"day": pl.Float64, "count": pl.UInt32}), *days])
            lines = lines.filter(pl.col("day").is_finite()).group_by("day").sum()
            usual = lines.filter(pl.col("count") >= _USUAL_DAY * pl.col("count").median())
            return date_of(int(usual["day"].sort()[-1])) if usual.height else None
        return None

    def _dated(self, reading: Reading) -> list[_Dated]:
        """Date each path, the latest last, in the form that ends nearest to the last sale."""
        near, by_form = self.last_sale or datetime.date.today(), dict[str, list[_Dated]]()
        for path in reading.export.paths:
            for named in dates_in(path):
                by_form.setdefault(named.form, []).append((named, path))
        whole = [sorted(d) for d in by_form.values() if len(d) == len(reading.export.paths)]
        return min(whole, key=lambda dated: abs(dated[-1][0].date - near), default=[])

    def _is_nightly(self, reading: Reading) -> bool:
        is_list = reading.role in (CATALOGUE, "suppliers", "join", "open_orders")
        return reading.role not in _ADD_UP and (len(reading.export.paths) > 1 or not is_list)

    def night(self) -> datetime.date:
        """Guess the night that the files are for."""
        after_sales = self.last_sale and self.last_sale + datetime.timedelta(1)
        for reading in filter(self._is_nightly, self.chosen):
            if (dated := self._dated(reading)) and dated[-1][0].date != self.last_sale:
                return dated[-1][0].date
        return after_sales or datetime.date.today()

    def path_of(self, reading: Reading) -> str:
        """Write a table's path so that it holds for every night. This may add a question."""
        paths, title, dated = reading.export.paths, TITLES[reading.role], self._dated(reading)
        is_log = reading.role in _LOGS
        if dated and (self._is_nightly(reading) or (is_log and "#" not in paths[-1])):
            latest, mark = dated[-1][0], "[0-9]*"
            if not is_log:
                day = "yesterday" if latest.date == self.last_sale else "date"
                mark = f"{{{day}}}" if latest.form == _ISO else f"{{{day}:{latest.form}}}"
                self._doubt_order(reading, latest)
            kinds = {_STAND_IN.join(path.rsplit(named.written, 1)) for named, path in dated}
            is_glob = is_log or len(kinds) > 1
            return (_pattern(sorted(kinds)) if is_glob else kinds.pop()).replace(_STAND_IN, mark)
        is_dated = reading.role not in _ADD_UP and _OTHER_DATE.search(PurePath(paths[-1]).name)
        if (is_dated and self._is_nightly(reading)) or (len(paths) > 1 and "#" in paths[-1]):
            self.questions.append(
                f"{paths[-1]} would be {title} on every night. Save each night's under that name, "
                "or with a date such as 2027-03-01 in its name, for which {date} can stand."
            )
            return paths[-1]
        if len(paths) > 1 and reading.role not in _ADD_UP:
            self.questions.append(
                f"{len(paths):,} files are added up as {title}: {_pattern(paths)}. If they are of "
                "different nights, name only the latest."
            )
        return _pattern(paths) if len(paths) > 1 else paths[0]

    def _doubt_order(self, reading: Reading, latest: NamedDate) -> None:
        is_borne_out = self.last_sale and 0 <= (latest.date - self.last_sale).days <= 1
        if len({named.date for named in dates_in(latest.written)}) > 1 and not is_borne_out:
            self.questions.append(
                f"The date in {reading.export.latest} is read as {latest.date.day} "
                f"{latest.date:%B}. If that is wrong, swap %d and %m in its path."
            )

    def _store_headers(self) -> list[str]:
        """Find headers such as Location, in which the count and the sales name the same stores."""
        tables = [self.table("stock"), self.table("sales")]
        if not all(t and "store" not in t.headers for t in (*tables, self.table(CATALOGUE))):
            return []
        stock, sales = (_places(table) if table else {} for table in tables)
        pairs = ((a, b) for a in stock for b in sales if len(stock[a] & sales[b]) > 1)
        return list(dict.fromkeys(next(pairs, ())))


def _precedence(readings: Sequence[Reading]) -> tuple[bool, int]:
    """Take "receipts" last: they are the tills' if there are no other sales, or else deliveries."""
    return any(reading.role == "receipts" for reading in readings), -readings[0].score


def _places(table: Table) -> dict[str, set[str]]:
    rows = table.sample(wanted := list(filter(is_place, table.unread())))
    return {header: set(codes.folded(codes.as_key(rows[header])).drop_nulls()) for header in wanted}


def _pattern(paths: Sequence[str]) -> str:
    """Make a glob for names that differ only in digits. Any part of a date may differ later."""
    folder = os.path.dirname(paths[0].rstrip("/"))  # noqa: PTH120 (a Path would drop a ./)
    pieces = zip(*(re.split("([0-9]+)", path[len(folder) :]) for path in paths), strict=True)
    alike = (glob.escape(piece[0]) if len(set(piece)) == 1 else "[0-9]*" for piece in pieces)
    dates = r"(?:[0-9]+-)*\[0-9\]\*(?:-(?:[0-9]+|\[0-9\]\*))*"
    return folder + re.sub(dates, "[0-9]*", "".join(alike))


def _adds_columns(table: Table, items: Table) -> bool:
    columns = table.headers.keys() - {"sku", "store", "name"}
    return "sku" in table.headers and bool(columns) and columns.isdisjoint(items.headers)


def _may_be_both(reading: Reading, chosen: Sequence[Reading]) -> bool:
    return any(o.export == reading.export and o.role in (CATALOGUE, "stock") for o in chosen)

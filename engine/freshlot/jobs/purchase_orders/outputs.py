"""The forms that purchase orders are written in. None appears until all are complete."""

import abc
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import polars as pl

from freshlot.advice import Advice
from freshlot.columns.shared import PURCHASE_COLUMNS
from freshlot.errors import FreshlotError, OptionError, require_extra
from freshlot.inputs import order_numbers
from freshlot.jobs.encoding import for_text
from freshlot.jobs.purchase_orders import sheets
from freshlot.jobs.purchase_orders.deliveries import Orders
from freshlot.jobs.purchase_orders.gathering import COUNTS, Gathered
from freshlot.jobs.purchase_orders.pages import page_of
from freshlot.jobs.purchase_orders.summary import PurchaseOrdersSummary
from freshlot.jobs.report.results import words_of
from freshlot.pages.saving import PAGES
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.atomic import writing
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.replacing import require_only
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.source import Source
from freshlot.tables.reading.spelling import codes
from freshlot.tables.writing.files import ENDINGS, Encoding, TableWriter, delimited
from freshlot.tables.writing.folders import FileFolder
from freshlot.tables.writing.outputs import Output, among_inputs, output_at, refuse_unsafe
from freshlot.text import for_a_file_name

_MOST_SHOWN_LINES = 100_000  # in a workbook or a page, which are for people
_MOST_FILES = 50_000
_ORDER_FILE = re.compile(rf"[^/]*{order_numbers.PATTERN}\.csv")
_TEXT = (".csv", ".tsv")


class WriteOptions(NamedTuple):
    names: Mapping[str, str]
    currency: str
    buyer: str
    how: Encoding


def _target_at(path: FilePath) -> Output:
    if (place := locate(path)).suffix in PAGES:
        return Output(place, False)
    if place.suffix not in ENDINGS and not (str(path).endswith(("/", "\\")) or place.is_dir()):
        raise OptionError(
            f"Cannot tell the format of {place}: end it in .csv, .parquet, .xlsx or .html, "
            "or in / for a file an order."
        )
    return output_at(path)


def targets_of(record: FilePath | None, outputs: Sequence[FilePath]) -> list[Output]:
    """List the outputs, with the record first. An output that has its name is the record."""
    targets = list(map(_target_at, outputs))
    if not targets or len({target.place.resolved() for target in targets}) < len(targets):
        raise OptionError("Give one output or more, each with a name of its own.")
    if not record:
        return targets
    if (place := locate(record)).suffix not in (".csv", ".parquet"):
        raise OptionError(f"{Advice('record')} is {place}: end it in .csv or .parquet.")
    return [Output(place, False), *(t for t in targets if t.place.resolved() != place.resolved())]


def rejected_at(target: Output) -> Output:
    """Choose where rejected rows go. That is a table, even beside a page or a folder."""
    if isinstance(target.place, TableLocation):  # whose name the orders' may have too, elsewhere
        return Output(target.place.home / "purchase-orders.rejected.parquet", False)
    if target.place.suffix in ENDINGS and not target.is_dataset:
        return target.rejected
    stem = target.place.name if target.is_dataset else target.place.written.stem
    return Output(target.place.parent / f"{stem}.rejected.csv", False)


def is_document(target: Output) -> bool:
    """Tell whether an output is a page or a workbook, which is for people."""
    return not target.is_dataset and target.place.suffix in (*PAGES, ".xlsx")


def require_safe(target: Output, inputs: Iterable[Source]) -> None:
    if target.place.suffix in PAGES:
        require_extra("report", "Pages", "jinja2")
    if not target.is_dataset:
        refuse_unsafe(target.place, inputs)
        return
    for source in inputs:
        is_inside = any(file.is_within(target.place) for file in source.files)
        if is_inside or source.would_read(target.place / "order.csv"):
            raise among_inputs(target, source)
    require_only(target.place, _ORDER_FILE.fullmatch)


def require_nothing_lost(target: Output, placed: pl.DataFrame) -> None:
    """Refuse to replace tonight's purchase orders with a run that took them as open orders."""
    place = target.place
    if placed.is_empty() or is_document(target) or not place.exists():
        return
    try:
        table = words_of(place, {"order_number", "sku"}, {})
        given = list(table.source.schema)
        wanted = [given[PURCHASE_COLUMNS.index(name)] for name in placed.columns]
        frames = [pl.DataFrame([*map(codes.as_key, part())]) for part in table.source.parts(wanted)]
    except (FreshlotError, IndexError):  # it holds no purchase orders
        return
    ours = pl.DataFrame(dict(zip(wanted, map(codes.as_key, placed), strict=True)))
    if any(frame.join(ours, wanted, "semi").height for frame in frames):
        raise FreshlotError(
            f"Cannot write {target}: it holds tonight's purchase orders, which reorder then took "
            "as open orders, so their lines would be lost. Write what is new to other files, with "
            f"another {Advice('record')} too, or run reorder again without them."
        )


def _for_text(lines: pl.DataFrame) -> pl.DataFrame:
    return for_text(lines, {*COUNTS, *lines.columns[len(PURCHASE_COLUMNS) :]})


class Writer(abc.ABC):
    """Call `add` for each batch, `finish` and `publish`. `cleanup` drops what is not published."""

    def __init__(self, target: Output, options: WriteOptions, cleanup: ExitStack) -> None:
        self._target, self._options, self._cleanup = target, options, cleanup

    def _named(self, lines: pl.DataFrame) -> pl.DataFrame:
        return lines.rename(dict(self._options.names))

    @abc.abstractmethod
    def add(self, orders: Orders) -> None: ...

    @abc.abstractmethod
    def finish(self, gathered: Gathered, summary: PurchaseOrdersSummary) -> None: ...

    @abc.abstractmethod
    def publish(self) -> None: ...


class _Table(Writer):
    _file: TableWriter | None = None

    def add(self, orders: Orders) -> None:
        place = self._target.place
        lines = self._named(_for_text(orders.lines) if place.suffix in _TEXT else orders.lines)
        if not self._file:
            self._file = TableWriter(place, lines.schema, self._options.how)
            self._cleanup.callback(self._file.close)
        self._file.write(lines)

    def finish(self, gathered: Gathered, summary: PurchaseOrdersSummary) -> None:
        assert self._file
        self._file.finish()

    def publish(self) -> None:
        assert self._file
        self._file.publish()


class _Document(Writer):
    """Writes a workbook or a page, once it has every line."""

    def __init__(self, target: Output, options: WriteOptions, cleanup: ExitStack) -> None:
        super().__init__(target, options, cleanup)
        self._lines: list[pl.DataFrame] = []

    def add(self, orders: Orders) -> None:
        self._lines.append(orders.lines)

    def finish(self, gathered: Gathered, summary: PurchaseOrdersSummary) -> None:
        place, lines = self._target.place, pl.concat(self._lines)
        names, currency, buyer, how = self._options
        if place.suffix in PAGES:
            content = page_of(lines, gathered, summary, names, currency, buyer)
        else:
            content = sheets.workbook_of(lines, gathered, summary, names, how.footer)
        self._pending = place.pending()
        with ExitStack() as undo:  # at once, as it may have filled the disk
            undo.callback(self._pending.discard)
            with writing(place):
                self._pending.file.write(content)
            self._pending.sync()
            self._cleanup.enter_context(undo.pop_all())

    def publish(self) -> None:
        self._pending.publish()


def _file_name(supplier: str | None, store: str | None, date: object, number: str) -> str:
    parts = for_a_file_name(supplier), for_a_file_name(store), str(date), number
    return "_".join(filter(None, parts)) + ".csv"


class _Folder(Writer):
    """Writes a file an order. The folder is replaced whole, so no earlier order is sent again."""

    def __init__(self, target: Output, options: WriteOptions, cleanup: ExitStack) -> None:
        super().__init__(target, options, cleanup)
        self._folder = FileFolder(target, _ORDER_FILE, cleanup)

    def add(self, orders: Orders) -> None:
        if len(self._folder.names) + orders.deliveries.height > _MOST_FILES:
            raise _too_many(self._target, f"{_MOST_FILES:,} orders")
        lines, start = self._named(_for_text(orders.lines)), 0
        keys = orders.deliveries.select("supplier", "store", "delivery_date", "order_number")
        for size, *labels in zip(orders.deliveries["lines"], *map(as_text, keys), strict=True):
            self._folder.add(_file_name(*labels), delimited(lines.slice(start, size), ",", True))
            start += size

    def finish(self, gathered: Gathered, summary: PurchaseOrdersSummary) -> None:
        self._folder.require_only_own()

    def publish(self) -> None:
        self._folder.publish()


def _too_many(target: Output, limit: str) -> FreshlotError:
    return FreshlotError(f"Cannot write {target}: it takes {limit}. Write .csv or .parquet.")


def writer_for(target: Output, lines: int, options: WriteOptions, cleanup: ExitStack) -> Writer:
    if target.is_dataset:
        return _Folder(target, options, cleanup)
    if not is_document(target):
        return _Table(target, options, cleanup)
    if lines > _MOST_SHOWN_LINES:
        raise _too_many(target, f"{_MOST_SHOWN_LINES:,} lines, and there are {lines:,}")
    return _Document(target, options, cleanup)

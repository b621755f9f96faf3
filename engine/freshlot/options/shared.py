"""The options that several commands take, in groups."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any, TypeAlias, TypedDict

from freshlot.dates import DateLike
from freshlot.options.definitions import (
    Form,
    Option,
    count,
    feed,
    input_pairs,
    names,
    pairs,
    path,
    switch,
)
from freshlot.options.parsing import parse_share
from freshlot.storage.addresses import FilePath
from freshlot.threads import Progress

TableLike: TypeAlias = Any
"""A path, or a Polars, pandas or Arrow table."""

PERIODS = ("day", "week", "fortnight", "month")
COMPRESSIONS = ("snappy", "zstd", "gzip", "uncompressed")
_MOST_THREADS = 1024  # more than any machine has cores, so it is a slip
_share = partial(Option, placeholder="SHARE", default="0", parse=parse_share)

Names: TypeAlias = str | Sequence[str]
Date = Annotated[DateLike | None, Option("The trading day about to start.", form=Form.DATE)]
Detail = Annotated[bool, switch("Add the cost by kind, the baseline and more.")]
Strict = Annotated[bool, switch("Write nothing, and exit 1, if there is any doubt.")]
DropUnprofitable = Annotated[bool, switch("Order nothing of items that cannot make money.")]
AllowMissingStock = Annotated[
    bool, switch("Go on although most of a store's items have no stock row.")
]
Force = Annotated[
    bool, switch("Replace a night that was changed or built on, and restore a lost record.")
]
Like = Annotated[
    Mapping[Any, Any], pairs("Start a new store with an old one's range and demand.", "NEW=OLD")
]
Currency = Annotated[str, Option("Put before amounts on a page, such as €.", "SIGN", default="")]
JournalPath = Annotated[
    FilePath | None, path("The folder with an entry for each night. Default: the config's.", "DIR")
]
Threads = Annotated[
    int | None, count("Default: every core. Results never depend on it.", bounds=(1, _MOST_THREADS))
]
Period = Annotated[
    str | None, Option("What a row covers. Default: as its dates suggest.", choices=PERIODS)
]

Stock = Annotated[
    TableLike,
    feed(
        "The stock before the day's deliveries: sku, quantity, expiry_date, last_counted. A second "
        "is a task table, with its counts filled in.",
        repeatable=True,
        adds_up=False,
    ),
]
OpenOrders = Annotated[
    TableLike,
    feed("Orders not yet delivered: sku, order_quantity, delivery_date.", repeatable=True),
]
Sales = Annotated[TableLike, feed("A history to learn from: sku, date, quantity, out_of_stock.")]
Receipts = Annotated[TableLike, feed("What was delivered: sku, date, quantity, expiry_date.")]
Waste = Annotated[
    TableLike, feed("What was written off: sku, date, quantity. Or age_days, received, wasted.")
]
Calendar = Annotated[
    TableLike,
    feed("Closed days, events, promotions and prices: date, and what is so.", repeatable=True),
]
Suppliers = Annotated[
    TableLike,
    feed("Each supplier's terms: supplier, delivery_charge, min_order_value, max_order_cases, …"),
]


class ReadOptions(TypedDict, total=False):
    """How any table is read."""

    map: Annotated[
        Mapping[str, Any],
        input_pairs("Your own name for a column. For one input: sales.COLUMN.", "COLUMN=THEIRS"),
    ]
    sheet: Annotated[Names | None, names("The sheet. For one file alone, write FILE#NAME.", "NAME")]
    encoding: Annotated[str | None, Option("For text that is not Unicode: cp1252, say.", "NAME")]
    decimal: Annotated[str | None, Option("For numbers such as 1,234.", choices=("point", "comma"))]
    date_order: Annotated[
        str | None, Option("For dates such as 01/03/2027.", choices=("day-first", "month-first"))
    ]
    time_zone: Annotated[
        str | None,
        Option(
            "The stores' zone, such as Europe/Paris, for timestamps that carry another.", "ZONE"
        ),
    ]
    ignore: Annotated[
        Names,
        names("Leave a column unread and unmentioned, or accept a rule by its name.", "COLUMN"),
    ]
    threads: Threads
    config: FilePath | None


class DoubtOptions(ReadOptions, total=False):
    status: Annotated[
        Mapping[str, Any],
        input_pairs(
            "Whether rows with this status count. For one input: sales.VALUE.", "VALUE=keep|skip"
        ),
    ]
    where: Annotated[
        Mapping[str, str],
        input_pairs("Read only an input's rows that meet a SQL condition.", "INPUT=CONDITION"),
    ]
    seen: Annotated[
        Mapping[str, Any],
        input_pairs("An unread column's known codes, as init writes them.", "INPUT.COLUMN=CODE"),
    ]
    strict: Strict


class FeedOptions(DoubtOptions, total=False):
    """The options of a command that reads a sales history."""

    date: Date
    calendar: Calendar
    holidays: Annotated[
        str | None,
        Option(
            "Public holidays as events, such as GB-SCT. They close nothing.", "COUNTRY[-REGION]"
        ),
    ]
    sales_period: Period
    set: Annotated[
        Mapping[str, float | str | Sequence[float]],
        pairs("A value for a missing column and for empty cells.", "COLUMN=VALUE"),
    ]


class InputOptions(FeedOptions, total=False):
    """The options of a command that reads a catalogue."""

    sales: Sales
    forecast_period: Period
    join: Annotated[
        TableLike, path("More columns, by sku, store, category or supplier.", repeatable=True)
    ]
    keep: Annotated[Names, names("Copy another input column to the output.", "COLUMN")]
    all_items: Annotated[
        bool, switch("Give each store all of an item list that has no store, sold there or not.")
    ]
    days_per_year: Annotated[
        float, Option("For the yearly columns.", "N", default=365, parse=float)
    ]


class NightFeeds(TypedDict, total=False):
    """A night's feeds. An item that has bad lines in several is rejected for the first."""

    stock: Stock
    open_orders: OpenOrders
    forecast: Annotated[TableLike, feed("Your own forecast: sku, date, quantity.")]
    receipts: Receipts
    waste: Waste
    sales: Sales
    calendar: Calendar
    suppliers: Suppliers


class OrderOptions(NightFeeds, InputOptions, total=False):
    """The options of a command that works out tonight's order."""

    like: Like
    drop_unprofitable: DropUnprofitable
    journal: JournalPath


class FileOptions(TypedDict, total=False):
    """The options of a command that streams its rows into a file."""

    compression: Annotated[
        str, Option("For Parquet output.", default=COMPRESSIONS[0], choices=COMPRESSIONS)
    ]
    progress: Progress | None


class StagedOptions(FileOptions, total=False):
    """The options of a command that can also run in stages."""

    partition_by: Annotated[
        Names, names("Give a dataset a folder for each value, such as store=12/.", "COLUMN")
    ]
    resume: Annotated[bool, switch("Go on from a run that was stopped.")]
    cluster: Annotated[
        str | None,
        Option("Run on Dask: tcp://HOST:PORT, or local for a worker on each core.", "ADDRESS"),
    ]


class Logging(TypedDict, total=False):
    """Options for the command line alone, as are those of `Printing` and `Rejecting`."""

    log_format: Annotated[
        str, Option("With json, each line on standard error is JSON.", choices=("text", "json"))
    ]


class Printing(Logging, total=False):
    json: Annotated[bool, switch("Print the summary as one JSON object.")]


class Rejecting(Printing, total=False):
    allow_rejected: Annotated[float, _share("Exit 0 with up to this share rejected, such as 1%.")]

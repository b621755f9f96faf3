"""Each command's own options, and all that it takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, NamedTuple, TypedDict

from freshlot.dates import MOST_SCORED_DAYS, MOST_SIMULATED_DAYS, DateLike
from freshlot.options import shared
from freshlot.options.definitions import Form, Option, count, declared, names, pairs, path, switch
from freshlot.options.parsing import parse_grid, parse_quantities
from freshlot.options.shared import FileOptions, Logging, Printing, Rejecting, StagedOptions
from freshlot.threads import Progress

_LONGEST_FORECAST = 366  # the season that is learned is a year's
_LONGEST_OUTLOOK = 98  # 14 weeks, which leaves a lead time within the 120 days of a forecast
_MOST_RUNS = 10_000  # by then the interval is narrower than the figures shown
_NATURAL = 0, 2**63 - 1  # as the kernels hold it

_sizes = partial(Option, placeholder="LIST", default=(), parse=parse_quantities)
_grid = partial(names, placeholder="COLUMN=VALUES", parse=parse_grid)

Seed = Annotated[int, count("For the random numbers.", default=0, bounds=_NATURAL)]


class PlanOptions(shared.InputOptions, total=False):
    detail: shared.Detail


class _NightlyOptions(shared.OrderOptions, total=False):
    allow_missing_stock: shared.AllowMissingStock
    counts: Annotated[
        int, count("The most counts among a store's tasks.", default=10, bounds=_NATURAL)
    ]


class ReorderOptions(_NightlyOptions, total=False):
    outlook_days: Annotated[
        int | None,
        count(
            "The nights whose orders the outlook has. Default: 28.", bounds=(1, _LONGEST_OUTLOOK)
        ),
    ]


class CheckOptions(_NightlyOptions, total=False):
    progress: Progress | None


class ExplainOptions(shared.OrderOptions, total=False):
    store: Annotated[str | int | None, Option("Where several stores have the item.", "STORE")]
    detail: shared.Detail


class EstimateOptions(shared.FeedOptions, total=False):
    waste: shared.Waste


class ForecastOptions(shared.FeedOptions, total=False):
    days: Annotated[int, count("The days to forecast.", default=28, bounds=(1, _LONGEST_FORECAST))]
    detail: shared.Detail


class SimulateOptions(shared.InputOptions, total=False):
    suppliers: shared.Suppliers
    days: Annotated[
        int | None, count("The days counted. Default: 364.", bounds=(1, MOST_SIMULATED_DAYS))
    ]
    runs: Annotated[int | None, count("Default: 5, or 100 order cycles.", bounds=(1, _MOST_RUNS))]
    seed: Seed
    daily: Annotated[bool, switch("Write one run day by day, in place of the totals.")]
    drop_unprofitable: shared.DropUnprofitable
    lot_sizes: Annotated[bool, switch("Check the lot-size models' predicted costs.")]
    quantities: Annotated[Sequence[float], _sizes("The lot sizes to try: 400,800 or 400:1200:100.")]


class SweepOptions(shared.InputOptions, total=False):
    vary: Annotated[
        Mapping[str, Any] | None,
        _grid("Values to try, such as 0,10,50. With a sign they are changes: -20%,+1."),
    ]
    scenarios: Annotated[shared.TableLike, path("Named sets of changes: TOML, or a table.")]


class PurchaseOptions(shared.DoubtOptions, total=False):
    open_orders: shared.OpenOrders
    calendar: shared.Calendar
    suppliers: shared.Suppliers
    hold_review: Annotated[bool, switch("Leave out the lines that are under review.")]
    rename: Annotated[
        Mapping[str, str] | None, pairs("Give a column your ERP's name.", "OURS=THEIRS")
    ]
    date: shared.Date
    journal: shared.JournalPath


class ReportOptions(shared.ReadOptions, total=False):
    title: Annotated[str | None, Option("The page's heading.")]
    currency: shared.Currency
    date: shared.Date
    journal: shared.JournalPath
    progress: Progress | None


class ScorecardInputs(shared.InputOptions, total=False):
    stock: shared.Stock
    open_orders: shared.OpenOrders
    receipts: shared.Receipts
    waste: shared.Waste
    like: shared.Like
    journal: shared.JournalPath
    allow_missing_stock: shared.AllowMissingStock


class ScorecardOptions(ScorecardInputs, total=False):
    days: Annotated[
        int | None,
        count(
            "The days to score. Default: 28, or back to eight weeks before the change.",
            bounds=(1, MOST_SCORED_DAYS),
        ),
    ]
    since: Annotated[
        DateLike | None,
        Option("Compare the weeks before and after a change on this day.", form=Form.DATE),
    ]
    control: Annotated[
        str | int | Sequence[str | int],
        names("A store that did not change, to compare with.", "STORE"),
    ]


class NightOptions(TypedDict, total=False):
    date: shared.Date
    allow_missing_stock: shared.AllowMissingStock
    force: shared.Force
    strict: shared.Strict
    threads: shared.Threads
    progress: Progress | None


class InitOptions(shared.NightFeeds, total=False):
    catalogue: Annotated[shared.TableLike, path("The item list.")]
    date: shared.Date
    force: shared.Force
    progress: Progress | None


class SampleOptions(TypedDict, total=False):
    rows: Annotated[int, count("Store-items. Default: 1,000, or 8 in a workbook.", bounds=_NATURAL)]
    seed: Seed


class CompileOptions(TypedDict, total=False):
    instruction_set: Annotated[
        str | None, Option("Such as x86-64-v3. Default: this machine's own.", "NAME")
    ]
    threads: shared.Threads


class PlanToFile(PlanOptions, StagedOptions): ...


class EstimateToFile(EstimateOptions, StagedOptions): ...


class ForecastToFile(ForecastOptions, StagedOptions): ...


class SimulateToFile(SimulateOptions, StagedOptions): ...


class ScorecardToFile(ScorecardOptions, StagedOptions, total=False):
    currency: shared.Currency


class SweepToFile(SweepOptions, FileOptions): ...


class ReorderToFile(ReorderOptions, StagedOptions, total=False):
    tasks: Annotated[Any, path("Also write what each store should count, or take off the shelf.")]
    outlook: Annotated[
        Any, path("Also write the orders that are likely to follow. DIR/ has a file a supplier.")
    ]
    force: shared.Force


class PurchaseToFile(PurchaseOptions, total=False):
    record: Annotated[
        Any, path("Also write the lines here, never renamed, as later nights' open orders.")
    ]
    currency: shared.Currency
    buyer: Annotated[str, Option("Who orders, for the printed pages.", default="")]
    force: shared.Force
    progress: Progress | None


class Command(NamedTuple):
    options: dict[str, Option]
    """The options by config key. The first is what it works on, Python's `source`."""
    needs: tuple[str, ...]

    @property
    def feeds(self) -> list[str]:
        return [name for name, option in self.options.items() if option.is_feed]


def _command(
    arguments: dict[str, Option], *groups: type, needs: str = "output", **helps: str
) -> Command:
    """Declare a command. `helps` reword the options that mean something of their own in it."""
    options = arguments | declared(*groups)
    options |= {name: replace(options[name], help=help) for name, help in helps.items()}
    if "forecast" not in options:
        options.pop("forecast_period", None)
    return Command(options, tuple(needs.split()))


_FILE = path("")
_OUTPUT = {"output": path("A table: .parquet, .csv, .xlsx, or DIR/ for a dataset.")}
_CATALOGUE = {"catalogue": _FILE} | _OUTPUT
_ITEM = _CATALOGUE | {"sku": Option("The item.")}
_SALES = {"sales": declared(shared.NightFeeds)["sales"]} | _OUTPUT
_ORDERS = {"orders": _FILE, "output": path("", repeatable=True)}
_UNTIL = "Use nothing from this day on. Default: the day after the last sale."

COMMANDS = {
    "init": _command(
        _OUTPUT,
        InitOptions,
        Logging,
        needs="",
        output="The config. Default: freshlot.toml.",
        date="The night to try. Default: the one that the files are for.",
        force="Replace a config that is there.",
    ),
    "check": _command({"catalogue": _FILE}, CheckOptions, Rejecting, needs=""),
    "night": _command({}, NightOptions, Printing, needs="date"),
    "reorder": _command(_CATALOGUE, ReorderToFile, Rejecting, needs="stock date output"),
    "purchase-orders": _command(
        _ORDERS,
        PurchaseToFile,
        Printing,
        output=".csv or .parquet for an ERP, .xlsx, .html to print, or DIR/ for a file an order.",
        open_orders="Those that reorder had. They count towards a minimum.",
        calendar="Closed days, on which no line should be due.",
        date="The night. Another night's orders are refused.",
    ),
    "report": _command(
        {"results": _FILE} | _OUTPUT,
        ReportOptions,
        Logging,
        output="The page: .html. It needs nothing else, and works offline.",
        date="The night, for the paths in a config.",
    ),
    "scorecard": _command(
        _CATALOGUE,
        ScorecardToFile,
        Rejecting,
        needs="sales date output",
        output="The page, as .html, or its table.",
        date="The day after the last that is scored.",
        sales="What the tills sold: sku, date, quantity, and perhaps price or revenue.",
        stock="The stock on the morning of that date, and on earlier ones if you have it.",
        open_orders="Past orders that the journal lacks: sku, order_quantity, delivery_date.",
    ),
    "explain": _command(
        _ITEM,
        ExplainOptions,
        Printing,
        needs="",
        output="A page (.html), or the charts alone (.svg or .png).",
        detail="Add the shape of the cost curve.",
    ),
    "estimate": _command(_SALES, EstimateToFile, Rejecting, date=_UNTIL),
    "forecast": _command(
        _SALES,
        ForecastToFile,
        Rejecting,
        date="The first day. Default: the day after the last sale.",
        detail="Add the level, and its factors for weekday, season, event and promotion.",
    ),
    "plan": _command(_CATALOGUE, PlanToFile, Rejecting, date=_UNTIL),
    "simulate": _command(
        _CATALOGUE,
        SimulateToFile,
        Rejecting,
        sales="Replay this history, in place of random demand.",
        date="The first day counted.",
        drop_unprofitable="No policy orders what cannot make money.",
    ),
    "sweep": _command(_CATALOGUE, SweepToFile, Rejecting, needs="", date=_UNTIL),
    "sample": _command(
        _OUTPUT,
        SampleOptions,
        Logging,
        output="The catalogue: .parquet, .csv, or .xlsx for a template to fill in.",
        seed="The same seed gives the same chain.",
    ),
    "compile": _command(
        {}, CompileOptions, Logging, needs="", threads="The most processes that compile at once."
    ),
}

OPTIONS = {name: option for c in COMMANDS.values() for name, option in c.options.items()}
"""The options of all the commands, by name."""

FEEDS = list(declared(shared.NightFeeds) | {n: o for n, o in OPTIONS.items() if o.is_feed})
"""Every table that a command takes besides its catalogue, in the order of `NightFeeds`."""

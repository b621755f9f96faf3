"""`freshlot.scorecard` and `freshlot.scorecard_to_file`."""

import contextlib
import functools
from dataclasses import replace
from typing import Unpack

from freshlot.advice import Advice
from freshlot.columns.scorecard import MONEY, SCORECARD
from freshlot.columns.shared import LABELS, SKU
from freshlot.dates import MOST_SCORED_DAYS, as_date, date_of, day_number, optional_day
from freshlot.errors import FreshlotError, OptionError
from freshlot.inputs.given import Inputs
from freshlot.inputs.journal.entries import Journal
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.report.api import report
from freshlot.jobs.report.results import Results
from freshlot.jobs.report.scorecards.comparison import compare
from freshlot.jobs.report.scorecards.period import Period
from freshlot.jobs.report.scorecards.rows import answers_of, period_of
from freshlot.jobs.request import Request
from freshlot.jobs.scorecard.job import ScorecardJob
from freshlot.jobs.scorecard.summary import ScorecardResult, ScorecardSummary, summarise
from freshlot.options.commands import ScorecardOptions, ScorecardToFile
from freshlot.options.definitions import as_list
from freshlot.options.shared import TableLike
from freshlot.pages.drawing import start_helper
from freshlot.pages.saving import PAGES, require_savable
from freshlot.storage.addresses import FilePath, locate
from freshlot.tables.writing.files import ENDINGS
from freshlot.tables.writing.outputs import Output, of_night, output_at, refuse_unsafe
from freshlot.tables.writing.views import View
from freshlot.text import Money, currency_sign

_USUAL_DAYS, _DAYS_BEFORE_A_CHANGE = 28, 56
_VIEW = View(
    "Scorecard",
    ("sku", "store", "name", "sold", *MONEY, "sold_out_days", "empty_cause", "waste_cause"),
    {name: column.help for name, column in ({"sku": SKU} | LABELS | SCORECARD).items()},
)


@public("scorecard")
def scorecard(source: TableLike = NEEDED, **options: Unpack[ScorecardOptions]) -> ScorecardResult:
    """Work out each item's margin in the `days` before `date`, and what was lost of it.

    Only the `sales` are needed. A figure that the records cannot give is null.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.

    Example:
        In `examples/chain`:

        >>> rows = freshlot.scorecard("items.csv", sales="sales.csv", date="2027-03-01").rows
        >>> rows["margin"].null_count(), rows["waste_cost"].null_count()
        (0, 45)
    """
    rows, rejected, summary = _request(source, options).in_memory()
    return ScorecardResult(rows, rejected, _compared(summary, rows, options))


@public("scorecard")
def scorecard_to_file(
    source: TableLike = NEEDED, output: FilePath = NEEDED, **options: Unpack[ScorecardToFile]
) -> ScorecardSummary:
    """Do what `scorecard` does, into a file.

    Args:
        source: The item list, as a path or a Polars, pandas or Arrow table.
        output: A page (.html), a table, or a folder that ends in `/` for a dataset.

    Example:
        In `examples/chain`:

        >>> given = {"sales": "sales.csv", "date": "2027-03-01"}
        >>> freshlot.scorecard_to_file("items.csv", "scores.parquet", **given).rows
        45
    """
    output = of_night(output, as_date(options["date"]), None)
    request, currency, page = _request(source, options), options["currency"], locate(output)
    if page.suffix not in ("", *PAGES, *ENDINGS) and not (
        str(output).endswith("/") or page.staging or page.is_dir()
    ):
        raise OptionError(
            f"Cannot tell the format of {page}: end it in .html for a page, in .parquet, .csv or "
            ".xlsx for a table, or in / for a dataset."
        )
    if page.suffix not in PAGES:
        # A night has staged the place already.
        target = Output(page, page.suffix not in ENDINGS) if page.staging else output_at(output)
        return _compared(request.to_output(target, options), target.place, options, currency)
    require_savable(page, PAGES)
    refuse_unsafe(page, ())
    start_helper()
    # Hidden beside the page, where a cluster's workers can reach it.
    table = Output(page.final.sibling(f"{page.name}.parquet").staged("rows"), is_dataset=False)
    try:
        summary = request.to_output(table, options | {"partition_by": ()})
        report(table.place, page, currency=currency, threads=options.get("threads"))
        return _compared(summary, table.place, options, currency)
    except FreshlotError as error:
        text = str(error).replace(f" See {table.rejected}.", "")
        error.args = (text.replace(str(table), str(page)),)
        raise
    finally:
        with contextlib.suppress(OSError):
            for written in (table, table.rejected):
                written.place.remove()


def _compared(
    summary: ScorecardSummary, rows: TableLike, options: ScorecardOptions, currency: str = ""
) -> ScorecardSummary:
    """Add the comparison, from the very sums that the report makes it from."""
    if not (options.get("since") and summary.items):
        return summary
    results = Results(rows, {"threads": options.get("threads")})
    answers = answers_of(results, period := period_of(results), None)
    return replace(summary, comparison=compare(answers, period, Money(currency_sign(currency))))


def _period(options: ScorecardOptions) -> Period:
    stop, since = day_number(as_date(options["date"])), optional_day(options.get("since"))
    if since is None:
        if as_list(options["control"]):
            raise OptionError(
                f"{Advice('control')} needs {Advice('since')}, the day of the change."
            )
        return Period(stop - (options.get("days") or _USUAL_DAYS), stop)
    days = options.get("days") or min(stop - since + _DAYS_BEFORE_A_CHANGE, MOST_SCORED_DAYS)
    if since > stop:
        raise OptionError(
            f"{Advice('since')} is {date_of(since)}, which is after {Advice('date')}."
        )
    if since <= stop - days:
        more = f"Give more {Advice('days')}" if stop - since < MOST_SCORED_DAYS else "Leave it out"
        raise OptionError(
            f"{Advice('since')} is {date_of(since)}, and the scorecard begins on "
            f"{date_of(stop - days)}, so it has no day before the change. {more}."
        )
    return Period(stop - days, stop, since)


def _request(source: TableLike, options: ScorecardOptions) -> Request[ScorecardSummary]:
    period, controls = _period(options), list(map(str, as_list(options["control"])))
    inputs, journal = Inputs.of("scorecard", source, options), Journal.of(options.get("journal"))
    inputs = replace(inputs, entries=list(journal.entries.values()) if journal else [])
    asked = {name: options.get(name) for name in ("date", "since", "allow_missing_stock")}
    recorded = inputs.recorded(**asked, days=period.days, control=controls)
    make_job = functools.partial(
        ScorecardJob,
        period=period,
        controls=controls,
        allow_missing_stock=options["allow_missing_stock"],
    )
    return Request("scorecard", recorded, inputs, make_job, summarise, ScorecardSummary, view=_VIEW)

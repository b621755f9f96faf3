"""`freshlot.night`."""

import dataclasses
from typing import Any, Unpack

from freshlot.advice import worded_for_a_config
from freshlot.dates import as_date
from freshlot.errors import OptionError
from freshlot.inputs.config import USUAL_NAME, USUAL_TASKS, Config
from freshlot.jobs.exit_codes import exit_code_of
from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.journal.steps import in_transaction
from freshlot.jobs.night.summary import NightSummary
from freshlot.jobs.public import public
from freshlot.jobs.purchase_orders.api import purchase_orders_to_file
from freshlot.jobs.reorder.api import reorder_to_file
from freshlot.jobs.report.nightly import write_report
from freshlot.jobs.scorecard.nightly import write_scorecard
from freshlot.options.commands import COMMANDS, NightOptions
from freshlot.pages.drawing import start_helper
from freshlot.storage.addresses import FilePath, locate
from freshlot.storage.snapshots import snapshots

_NEEDED = {
    "reorder": ("catalogue", "stock", "output"),
    "purchase-orders": ("orders", "output"),
    "report": ("results", "output"),
}


@public("night")
def night(config: FilePath = USUAL_NAME, **options: Unpack[NightOptions]) -> NightSummary:
    """Order for the trading day `date`, as `freshlot night` does.

    It is one transaction. If it raises anything but `UnsettledError`, nothing was ordered.

    Args:
        config: The TOML file that has every other option.

    Example:
        In `examples/chain`:

        >>> setup = freshlot.init(date="2027-03-01")
        >>> summary = freshlot.night(date="2027-03-01")
        >>> summary.rows, summary.exit_code
        (45, 0)
    """
    settings, tonight, progress = _read(config), as_date(options["date"]), options.get("progress")
    configured = settings.settings("reorder")
    allowed = (
        settings.value_of("reorder", "allow_rejected") if "allow_rejected" in configured else 0
    )
    force = options["force"] or ("force" in configured and settings.value_of("reorder", "force"))
    given: dict[str, Any] = {"config": config} | {name: on for name, on in options.items() if on}
    shared = {name: given[name] for name in given.keys() - {"allow_missing_stock"}}

    tasks = settings.paths("tasks", configured.get("tasks", USUAL_TASKS), tonight)[0]

    @snapshots().held("scorecard" in settings.sections)
    def steps(entered: OpenNight) -> NightSummary:
        orders, purchases = reorder_to_file(journal=entered, tasks=tasks, **given), None
        if "purchase-orders" in settings.sections:
            purchases = purchase_orders_to_file(journal=entered, **shared)
        else:
            write_report(entered, settings.path_of("report", "results", tonight), progress)
        page = write_scorecard(entered, options.get("threads"), progress)
        fields = vars(orders).copy()
        for name in ("notes", "warnings", "doubts") if purchases else ():
            more = [remark for remark in vars(purchases)[name] if remark not in fields[name]]
            fields[name] = [*fields[name], *more]
        output = str(settings.path_of("reorder", "output", tonight))
        return NightSummary(
            **fields, output=output, report=None, purchase_orders=purchases, scorecard=page
        )

    has_report = "report" in settings.sections
    report = settings.path_of("report", "output", tonight) if has_report else None
    if report:
        start_helper()
    with worded_for_a_config():
        summary = in_transaction(settings.journal("reorder", tonight, {}), tonight, force, steps)
    purchases = summary.purchase_orders
    purchases_code = exit_code_of(purchases, 0) if purchases else 0
    return dataclasses.replace(
        summary,
        task_files=[f for f in summary.task_files if f.rstrip("/") not in summary.unwritten],
        report=report if report and str(locate(report)) not in summary.unwritten else None,
        scorecard=None if summary.scorecard in summary.unwritten else summary.scorecard,
        purchase_orders=purchases and dataclasses.replace(purchases, unwritten=summary.unwritten),
        exit_code=max(exit_code_of(summary, allowed), purchases_code),
    )


def _read(path: FilePath) -> Config:
    """Read and check the whole config, so that a slip in it is found before any step's work."""
    try:
        config = Config(path)
    except OptionError as error:
        raise OptionError(f"{error}. To write one, run freshlot init.") from error
    for command in ("reorder", *(name for name in _NEEDED if name in config.sections)):
        for key in (key for key in _NEEDED[command] if key not in config.settings(command)):
            raise OptionError(f"{config.path} needs {key} under [{command}].")
    if "scorecard" in config.sections:
        config.settings("scorecard", COMMANDS["scorecard"].options)
    return config

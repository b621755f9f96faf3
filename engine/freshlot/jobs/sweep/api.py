"""`freshlot.sweep` and `freshlot.sweep_to_file`."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from freshlot.dates import DateLike
from freshlot.inputs.given import Inputs
from freshlot.inputs.options import InputOptions, table_name
from freshlot.jobs.public import NEEDED, public
from freshlot.jobs.request import Request
from freshlot.jobs.sweep.job import SweepJob
from freshlot.jobs.sweep.summary import SweepResult, SweepSummary, summarise
from freshlot.storage.addresses import FilePath
from freshlot.tables.reading.options import TableLike
from freshlot.tables.writing.outputs import output_at
from freshlot.threads import Progress


@public("sweep")
def sweep(
    source: TableLike = NEEDED,
    *,
    vary: Mapping[str, Any] | None = None,
    scenarios: TableLike | None = None,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    **options: Unpack[InputOptions],
) -> SweepResult:
    """Plan each item in every combination of changes. The options are `freshlot sweep`'s.

    `vary` has each column's values: `{"order_cost": [0, 10], "price": ["-20%", "+0"]}`.
    `scenarios` is a TOML file, a table, or `{"longer life": {"shelf_life_days": "+1"}}`.
    """
    return SweepResult(*_request(locals()).in_memory())


@public("sweep")
def sweep_to_file(
    source: TableLike = NEEDED,
    output: FilePath | None = NEEDED,
    *,
    vary: Mapping[str, Any] | None = None,
    scenarios: TableLike | None = None,
    sales: TableLike | None = None,
    calendar: TableLike | Sequence[TableLike] = (),
    date: DateLike | None = None,
    compression: str = "snappy",
    progress: Progress | None = None,
    **options: Unpack[InputOptions],
) -> SweepSummary:
    """Like `sweep`, but streamed as `plan_to_file` is. With no output, no row is kept."""
    request = _request(locals())
    if output is None:
        return request.summary_alone(progress)
    return request.straight_to(output_at(output), compression, progress)


def _request(call: Mapping[str, Any]) -> Request[SweepSummary]:
    inputs, vary, scenarios = Inputs.of("sweep", call), call["vary"] or {}, call["scenarios"]
    is_table = scenarios is not None and not isinstance(scenarios, Mapping)
    named = table_name(scenarios) if is_table else scenarios
    recorded = inputs.recorded(vary=vary, scenarios=named, date=call["date"])
    make_job = functools.partial(SweepJob, vary=vary, scenarios=scenarios, date=call["date"])
    return Request("sweep", recorded, inputs, make_job, summarise, SweepSummary)

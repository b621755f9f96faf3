"""The report as a step of a night that the journal keeps."""

from freshlot.jobs.journal.open_night import OpenNight
from freshlot.jobs.report.api import report
from freshlot.options.shared import TableLike
from freshlot.options.values import is_path
from freshlot.storage.addresses import locate
from freshlot.tables.writing.outputs import Output, of_night, refuse_unsafe
from freshlot.threads import Progress


def write_report(night: OpenNight, orders: TableLike, progress: Progress | None) -> None:
    """Stage the night's report, if its config has a section for one."""
    config = night.config
    if not (config and "report" in config.sections):
        return
    if path := config.path_of("report", "output", date := night.date):
        with night.sparing(place := locate(path)):
            refuse_unsafe(place, ())
            staged = night.stage(Output(place, is_dataset=False)).place
            orders = of_night(orders, date, night)
            source = night.current(locate(orders).final) if is_path(orders) else orders
            report(source, staged, config=config.path, date=date, journal=night, progress=progress)

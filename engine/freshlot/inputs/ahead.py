"""Each catalogue row's coming days: its calendar, and the shape of its demand."""

from typing import NamedTuple

import numpy as np
import polars as pl

from freshlot.inputs.calendar.calendar import Calendar
from freshlot.inputs.calendar.listing import no_entries
from freshlot.inputs.feed import Feeds
from freshlot.inputs.feeds.forecast import Forecast
from freshlot.inputs.feeds.sales import Sales
from freshlot.inputs.history.forecaster import NO_ITEMS, Forecaster, days_ahead, no_timeline
from freshlot.inputs.lines import values_or_nan
from freshlot.kernels.calendar.entries import ItemEntries
from freshlot.kernels.numerics.lanes import Singles
from freshlot.kernels.ordering.dated import CALENDAR_DAYS
from freshlot.kernels.ordering.item import LOOK_BACK
from freshlot.tables.reading.batch import Batch


class Shape(NamedTuple):
    lifts: Singles
    widths: Singles

    def fill(self, rows: np.ndarray, shapes: pl.DataFrame) -> None:
        for name, days in self._asdict().items():
            days[rows] = shapes[name].to_numpy().reshape(-1, days.shape[1])


def labels_of(batch: Batch) -> dict[str, pl.Series]:
    return batch.labels | {"price": pl.Series(values_or_nan(batch, "price"))}


class ComingDays:
    """The coming days of the nights from `first` to `last`, once the feeds are read through."""

    def __init__(self, feeds: Feeds, first: int, last: int, outlook_days: int = 0) -> None:
        self._calendar, self._sales = calendar, sales = feeds.get(Calendar), feeds.get(Sales)
        self._listing = calendar and calendar.between(first - LOOK_BACK, last + CALENDAR_DAYS)
        days = days_ahead(calendar is not None, outlook_days)
        if sales:
            self.forecaster = sales.forecaster
        else:
            ahead = last - first + days
            self.forecaster = Forecaster(no_timeline(first), calendar, (), NO_ITEMS, ahead)
        self.days = days * self.forecaster.is_marked
        """How many days are forecast one by one. With none, every week is the usual one."""
        if calendar and (forecast := feeds.get(Forecast)):
            calendar.give_way_to(forecast.name, first)
        elif calendar and not sales:
            calendar.doubt_guess(first, last - first + self.days)

    def entries(self, batch: Batch) -> ItemEntries:
        if not (self._calendar and self._listing):
            return no_entries(batch.given.height)
        return self._calendar.entries(self._listing, batch.labels, batch.given.height)

    def shape(self, batch: Batch) -> Shape:
        """Give each row's coming days their shape: as learned or, with no sales, as borrowed."""
        shape = Shape._make(np.ones((2, batch.given.height, self.days), np.float32))
        unknown = np.ones(batch.given.height, np.bool_)
        if not self.days:
            return shape
        if self._sales:
            learned = self._sales.of(batch)
            unknown = learned["lifts"].is_null().to_numpy()
            shape.fill(~unknown, learned.select(Shape._fields).drop_nulls())
        if self._calendar and unknown.any():
            labels = {name: label.filter(unknown) for name, label in labels_of(batch).items()}
            shape.fill(unknown, self.forecaster.guess(labels, int(unknown.sum()), self.days))
        return shape

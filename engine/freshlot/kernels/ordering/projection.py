"""The coming days of the item that was ordered last, for `explain`."""

from freshlot.kernels.compiling.jit import Kernel
from freshlot.kernels.compiling.paths import mean_of
from freshlot.kernels.numerics.lanes import Floats, Matrix
from freshlot.kernels.ordering.outcome import play_for_waste
from freshlot.kernels.ordering.playing import stock_on, stock_up
from freshlot.kernels.ordering.workspace import ItemWorkspace

PROJECTED = ("demand", "sold", "wasted", "closing_stock")


@Kernel
def project(space: ItemWorkspace, arrival: int, quantity: float, days: Matrix[Floats]) -> None:
    """Fill in each day's `PROJECTED` means over the order's own paths, with no later order."""
    shelf = space.shelf
    stock_up(space, shelf.known, arrival, quantity)
    for day in range(len(days)):
        wasted = play_for_waste(space, day)
        days[day, 0], days[day, 1] = mean_of(shelf.demand), mean_of(shelf.demand - shelf.lost)
        days[day, 2], days[day, 3] = wasted, mean_of(stock_on(space, day))

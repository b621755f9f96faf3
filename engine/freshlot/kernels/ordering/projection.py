"""The coming days of the item that was ordered last, for `explain`."""

from freshlot.kernels.compiling.jit import Kernel
from freshlot.kernels.numerics.lanes import Floats
from freshlot.kernels.ordering.item import ItemWorkspace
from freshlot.kernels.ordering.lookahead import Sampler, look_to, play_day, stock_up
from freshlot.kernels.ordering.shelf import mean_of

PROJECTED = ("demand", "sold", "wasted", "closing_stock")


@Kernel
def project(
    space: ItemWorkspace, tools: Sampler, arrival: int, quantity: float, days: Floats
) -> None:
    """The mean of the paths on which the order was chosen, with no later order."""
    shelf = space.shelf
    look_to(space, tools, len(days))
    stock_up(space, shelf.known, arrival, quantity)
    for day in range(len(days)):
        play_day(space, day, -1, 0.0, 0.0)
        days[day, 0], days[day, 1] = mean_of(shelf.demand), mean_of(shelf.served)
        days[day, 2], days[day, 3] = mean_of(shelf.wasted), mean_of(shelf.kept)

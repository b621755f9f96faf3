"""How customers answer a sticker, where the catalogue does not say. Both figures are guesses."""

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import lesser

USUAL_SWITCH = 1.0
"""Times the discount: the share who take a reduced unit, of those who would take the freshest."""
USUAL_LIFT = 1.5
"""Times the discount and the day's demand: the demand of those who buy only a reduced unit."""
LIFT_SPREAD = 0.6
"""The standard deviation of the log of a lift that is only guessed: twice is no surprise."""
USUAL_FIFO_SHARE = 0.7
"""Where nothing tells it. To assume too many take the oldest costs far more than too few."""


@inlined
def takers(fifo_share: float, switch: float, discount: float) -> float:
    """Return the share of the usual customers who take the oldest lot, at this discount."""
    return fifo_share + (1.0 - fifo_share) * lesser(switch * discount, 1.0)

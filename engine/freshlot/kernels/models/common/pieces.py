"""What the models share to play one order cycle by Monte Carlo.

Demand is steady, as the models have it. What is random is the fate of each piece of a lot: when it
spoils, and whether the customer takes it. A lot is cut into pieces so fine that thousands are
lost in a cycle, however rare a loss is.
"""

from typing import NamedTuple

from freshlot.kernels.compiling.jit import inlined
from freshlot.kernels.compiling.primitives import greater, lesser

PIECES_AT_RISK = 8000
_RAREST = 1e-10


class Played(NamedTuple):
    days: float  # with stock on the shelf
    held: float  # unit-days
    other_cost: float  # of markdowns, or of keeping customers waiting
    wasted: float
    surplus: float  # units that could never sell, and count in neither `held` nor `wasted`
    wait: float  # days more, until the next delivery


@inlined
def piece_of(quantity: float, share_at_risk: float) -> float:
    return quantity * lesser(greater(share_at_risk, _RAREST), 1.0) / PIECES_AT_RISK

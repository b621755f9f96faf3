"""The ranges that numbers are held to, each with its advice for a cell outside it."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Bounds:
    """The range of a number, or of each number of a list."""

    advice: str
    least: float = 0.0
    most: float = sys.float_info.max
    whole: bool = False


NOT_NEGATIVE = Bounds("write a number, 0 or more")
POSITIVE = Bounds("write a number above 0, or leave it empty", least=5e-324)
SHARE = Bounds("write shares from 0 to 1, such as 0.25", most=1.0)
ANY = Bounds("write a number, up to a trillion", least=-1e12, most=1e12)
UNITS = Bounds("write a number, from 0 to a trillion", most=1e12)

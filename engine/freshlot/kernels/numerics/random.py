"""Random numbers from a seed and a name, so that an item's draws do not depend on its neighbours.

A counter goes through the mixing function of SplitMix, on 63 bits so that plain Python agrees.
"""

from freshlot.kernels.compiling.jit import Kernel, inlined, jitted
from freshlot.kernels.compiling.primitives import sqrt, wrapping_product
from freshlot.kernels.numerics.elementary import exp, log
from freshlot.kernels.numerics.lanes import Codes, Ints

_BITS = 2**63 - 1
_STEP = 0x9E3779B97F4A7C15 & _BITS
_FIRST, _SECOND = 0xBF58476D1CE4E5B9 & _BITS, 0x94D049BB133111EB & _BITS


class Stream:
    state: int


@inlined
def mix(state: int, more: int) -> int:
    z = wrapping_product(state ^ more ^ _STEP, _STEP)
    z = wrapping_product(z ^ (z >> 30), _FIRST)
    z = wrapping_product(z ^ (z >> 27), _SECOND)
    return z ^ (z >> 31)


@jitted
def seed_of(seed: int, names: Codes, offsets: Ints, row: int) -> int:
    state = mix(0, seed)
    for place in range(offsets[row], offsets[row + 1]):
        state = mix(state, int(names[place]))
    return state


@Kernel
def seeds_of(names: Codes, offsets: Ints, seeds: Ints) -> None:
    for row in range(len(seeds)):
        seeds[row] = seed_of(0, names, offsets, row)


@inlined
def uniform(stream: Stream) -> float:
    """Draw a number strictly between 0 and 1."""
    stream.state = (stream.state & (_BITS >> 1)) + 1
    return ((mix(stream.state, 0) >> 11) + 0.5) / 2.0**52


@inlined
def exponential(stream: Stream) -> float:
    return -log(uniform(stream))


@jitted
def normal(stream: Stream) -> float:
    """Draw a standard normal, by Marsaglia's polar method."""
    while True:
        x, y = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        radius = x * x + y * y
        if radius < 1.0:
            return x * sqrt(-2.0 * log(radius) / radius)


@jitted
def gamma(stream: Stream, shape: float) -> float:
    """Draw a gamma with a scale of 1, by the method of Marsaglia and Tsang (2000)."""
    boost = 1.0
    if shape < 1.0:
        boost, shape = exp(-exponential(stream) / shape), shape + 1.0
    d = shape - 1.0 / 3.0
    while True:
        z = normal(stream)
        root = 1.0 + z / sqrt(9.0 * d)
        v = root * root * root
        if v > 0.0 and not exponential(stream) <= d * (v - 1.0 - log(v)) - 0.5 * z * z:
            return boost * d * v

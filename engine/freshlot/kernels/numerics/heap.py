"""A binary heap of rows, with the lowest rate on top. Of equal rates, the first row comes first."""

from collections.abc import Sequence

from freshlot.kernels.compiling.jit import inlined, jitted


class Step:
    rate: float
    row: int


@inlined
def _priority(step: Step) -> tuple[float, int]:
    return step.rate, step.row


@jitted
def sift_down(heap: Sequence[Step], size: int, place: int, rate: float, row: int) -> None:
    """Put an entry at `place` or below. Doing so from the last place to the first builds a heap."""
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _priority(heap[child + 1]) < _priority(heap[child]):
            child += 1
        if (rate, row) < _priority(heap[child]):
            break
        heap[place].rate, heap[place].row, place = heap[child].rate, heap[child].row, child
    heap[place].rate, heap[place].row = rate, row

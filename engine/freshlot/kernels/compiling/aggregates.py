"""Keeps tuples and arrays' headers out of the IR, as Python's own lists of their members.

A workspace is a tuple of dozens of arrays, and each array is seven words. numba would take it
apart and put it together again at every call, which is two thirds of all the IR. Here a member is
found while lowering, and a function's parameters are only those members that it reaches.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

Path = tuple[int, ...]
"""The place of an argument, then of a member in it, and so on."""


class Aggregate(ir.Value):  # type: ignore[misc]
    """A struct or an array that no instruction has made. `member` gives each of its values."""

    def __init__(self, kind: Any, member: Callable[[int], Any]) -> None:
        self.type, self.member = kind, member


def _is_aggregate(kind: Any) -> bool:
    return isinstance(kind, ir.ArrayType | ir.BaseStructType)


def _member_type(kind: Any, place: int) -> Any:
    return kind.element if isinstance(kind, ir.ArrayType) else kind.elements[place]


class Builder(ir.IRBuilder):  # type: ignore[misc]
    """A builder that makes an aggregate only when an instruction needs all of it."""

    def extract_value(self, whole: Any, path: Any, name: str = "") -> Any:
        for place in path if isinstance(path, tuple | list) else [path]:
            is_listed = isinstance(whole, Aggregate)
            whole = whole.member(place) if is_listed else super().extract_value(whole, place)
        return whole

    def insert_value(self, whole: Any, value: Any, place: Any, name: str = "") -> Any:
        if isinstance(whole, ir.Constant) and whole.constant is ir.Undefined:
            kind = whole.type
            whole = Aggregate(kind, lambda n: _member_type(kind, n)(ir.Undefined))
        if isinstance(whole, Aggregate) and isinstance(place, int):
            return Aggregate(whole.type, lambda n: value if n == place else whole.member(n))
        return super().insert_value(self.made(whole), self.made(value), place)

    def made(self, value: Any) -> Any:
        """Return a value that an instruction can take."""
        if not isinstance(value, Aggregate):
            return value
        whole = value.type(ir.Undefined)
        for place in range(len(value.type)):
            whole = super().insert_value(whole, self.made(value.member(place)), place)
        return whole

    def finish(self) -> None:
        """Make the aggregates that a phi takes, which were added to it after it was inserted."""
        instructions = [each for block in self.function.blocks for each in block.instructions]
        for phi in (each for each in instructions if isinstance(each, ir.PhiInstr)):
            for place, (value, block) in enumerate(phi.incomings):
                self.position_before(block.terminator)
                phi.incomings[place] = self.made(value), block

    def _insert(self, instruction: Any) -> None:
        if any(isinstance(operand, Aggregate) for operand in instruction.operands):
            instruction.operands = [self.made(operand) for operand in instruction.operands]
        super()._insert(instruction)


class Parameters:
    """Adds a parameter to a function when its code first asks for one."""

    def __init__(self, function: Any, is_distinct: bool) -> None:
        self._function, self._is_distinct = function, is_distinct
        self.by_path: dict[Path, Any] = {}

    def at(self, path: Path, kind: Any) -> Any:
        if _is_aggregate(kind):
            return Aggregate(kind, lambda n: self.at((*path, n), _member_type(kind, n)))
        if path not in self.by_path:
            function = self._function
            self.by_path[path] = parameter = ir.Argument(function, kind)
            if self._is_distinct and isinstance(kind, ir.PointerType):
                parameter.add_attribute("captures(none)")
                parameter.add_attribute("noalias")
            function.args += (parameter,)
            function.ftype.args += (kind,)
        return self.by_path[path]

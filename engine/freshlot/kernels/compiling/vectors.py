"""Teaches numba `Paths`, as one of LLVM's vectors, which it splits to suit the processor."""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.imputils import lower_cast
from numba.extending import lower_builtin, models, register_model

from freshlot.kernels.compiling import paths
from freshlot.kernels.compiling.instructions import declare, intrinsic, pick, primitive
from freshlot.kernels.compiling.paths import PATHS

_PLACE = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.layout = ir.VectorType(element, PATHS)
        super().__init__(f"Paths[{element}]")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.layout)


class _Record(types.Record):  # type: ignore[misc]
    """numba measures a record by its dtype, and has none for a vector."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))


register_model(_Record)(models.RecordModel)

_PATHS, _MASK = _Vector(ir.FloatType()), _Vector(ir.IntType(1))
_FIELD = np.dtype((np.float32, PATHS))


def type_of(dtype: np.dtype[Any]) -> Any:
    """numba's type for a dtype, in which a record's fields of `PATHS` singles are `Paths`."""
    fields: Any = dtype.fields or {}
    if not any(field[0] == _FIELD for field in fields.values()):
        return numba.from_dtype(dtype)
    members = [
        (name, {"type": _PATHS if kind == _FIELD else numba.from_dtype(kind), "offset": offset})
        for name, (kind, offset, *_) in fields.items()
    ]
    # LLVM would otherwise take each vector to start at a multiple of its whole size.
    return _Record(members, dtype.itemsize, aligned=False)


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_PLACE, len(places))(places))


def _repeated(builder: Any, value: Any) -> Any:
    lone = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, _PLACE(0))
    return _shuffled(builder, lone, [0] * PATHS)


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _repeated(builder, context.cast(builder, value, source, types.float32))


def _operator(function: Any, result: Any, emit: Any) -> None:
    declare(function, lambda *args: result(_PATHS, _PATHS) if _PATHS in args else None)
    lower_builtin(function, _Vector, _Vector)(lambda _, builder, __, values: emit(builder, *values))


def _reduced(builder: Any, vector: Any, combine: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        halves = (_shuffled(builder, vector, list(range(n, n + half))) for n in (0, half))
        vector = combine(builder, *halves)
    return builder.fpext(builder.extract_element(vector, _PLACE(0)), ir.DoubleType())


def _mean(builder: Any, vector: Any) -> Any:
    total = _reduced(builder, vector, ir.IRBuilder.fadd)
    return builder.fmul(total, total.type(1 / PATHS))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _operator(getattr(operator, _form), _PATHS, getattr(ir.IRBuilder, _instruction))
_operator(operator.lt, _MASK, lambda b, x, y: b.fcmp_ordered("<", x, y))
_operator(operator.gt, _MASK, lambda b, x, y: b.fcmp_ordered(">", x, y))

primitive(paths.filled, lambda x: _PATHS(_PATHS), lambda b, x: x)
primitive(paths.numbered, _PATHS, lambda b: _PATHS.layout([float(n) for n in range(PATHS)]))
primitive(paths.minimum, lambda x, y: _PATHS(_PATHS, _PATHS), pick("<"))
primitive(paths.maximum, lambda x, y: _PATHS(_PATHS, _PATHS), pick(">"))
primitive(paths.select, lambda *_: _PATHS(_MASK, _PATHS, _PATHS), ir.IRBuilder.select)
primitive(paths.rounded_down, _PATHS, lambda b, x: intrinsic(b, "llvm.floor", x))
primitive(paths.root_of, _PATHS, lambda b, x: intrinsic(b, "llvm.sqrt", x))
primitive(
    paths.on_path,
    lambda *_: types.float64(_PATHS, types.int64),
    lambda b, x, path: b.fpext(b.extract_element(x, path), ir.DoubleType()),
)
primitive(
    paths.anywhere,
    types.boolean,
    lambda b, x: b.icmp_unsigned("!=", b.bitcast(x, ir.IntType(PATHS)), ir.IntType(PATHS)(0)),
)
primitive(paths.mean_of, types.float64, _mean)
primitive(paths.least_of, types.float64, lambda b, x: _reduced(b, x, pick("<")))

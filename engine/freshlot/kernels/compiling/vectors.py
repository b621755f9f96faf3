"""Teaches numba `Paths` and `Wide` as LLVM's vectors, which it splits to suit the processor."""

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast
from numba.extending import lower_builtin, models, register_model

from freshlot.kernels.compiling import paths, wide
from freshlot.kernels.compiling.instructions import declare, intrinsic, pick, primitive, teach
from freshlot.kernels.compiling.paths import PATHS
from freshlot.kernels.compiling.wide import WIDTH

_PLACE = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, count: int) -> None:
        self.layout = ir.VectorType(element, count)
        super().__init__(f"Vector[{count} x {element}]")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.layout)


class _Record(types.Record):  # type: ignore[misc]
    """A record that gives its size as a dtype, as numba has no dtype for a vector field."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))


register_model(_Record)(models.RecordModel)

_PATHS, _WIDE = _Vector(ir.FloatType(), PATHS), _Vector(ir.DoubleType(), WIDTH)
_MASKS = {kind: _Vector(ir.IntType(1), kind.layout.count) for kind in (_PATHS, _WIDE)}
_MASKED = {mask: kind for kind, mask in _MASKS.items()}
_FIELDS = {np.dtype((np.float32, PATHS)): _PATHS, np.dtype((np.float64, WIDTH)): _WIDE}


def type_of(dtype: np.dtype[Any]) -> Any:
    """Return numba's type for a dtype, in which a record's fields may be `Paths` or `Wide`."""
    fields: Any = dtype.fields or {}
    if not any(field[0] in _FIELDS for field in fields.values()):
        return numba.from_dtype(dtype)
    members = [
        (name, {"type": _FIELDS.get(kind) or numba.from_dtype(kind), "offset": offset})
        for name, (kind, offset, *_) in fields.items()
    ]
    # LLVM would otherwise take each vector to start at a multiple of its whole size.
    return _Record(members, dtype.itemsize, aligned=False)


def _shuffled(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_PLACE, len(places))(places))


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    element = types.float64 if target == _WIDE else types.float32
    value = context.cast(builder, value, source, element)
    lone = builder.insert_element(ir.VectorType(value.type, 1)(ir.Undefined), value, _PLACE(0))
    return _shuffled(builder, lone, [0] * target.layout.count)


def _alike(*args: Any, results: Any = None) -> Any:
    """Type an operation on vectors of one kind. A number is repeated to match."""
    kind = next((arg for arg in args if isinstance(arg, _Vector)), None)
    return kind and (results[kind] if results else kind)(*[kind] * len(args))


def _operator(function: Any, emit: Any, results: Any = None, count: int = 2) -> None:
    declare(function, lambda *args: _alike(*args, results=results))
    lower_builtin(function, *[_Vector] * count)(lambda _, builder, __, x: emit(builder, *x))


def _reduced(builder: Any, vector: Any, combine: Any) -> Any:
    while (half := vector.type.count // 2) > 0:
        halves = (_shuffled(builder, vector, list(range(n, n + half))) for n in (0, half))
        vector = combine(builder, *halves)
    return _lane(builder, vector, _PLACE(0))


def _lane(builder: Any, vector: Any, place: Any) -> Any:
    return builder.fpext(builder.extract_element(vector, place), ir.DoubleType())


def _gathered(builder: Any, vector: Any, sources: Any) -> Any:
    places, result = builder.fptosi(sources, ir.VectorType(_PLACE, PATHS)), vector
    for path in map(_PLACE, range(PATHS)):
        value = builder.extract_element(vector, builder.extract_element(places, path))
        result = builder.insert_element(result, value, path)
    return result


def _mean(builder: Any, vector: Any) -> Any:
    total = _reduced(builder, vector, ir.IRBuilder.fadd)
    return builder.fmul(total, total.type(1 / PATHS))


def _select(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose by a mask, fenced so that no field gets a masked store, which is slow on AMD."""
    if otherwise.type == _WIDE.layout:
        otherwise = intrinsic(builder, "llvm.arithmetic.fence", otherwise)
    return builder.select(mask, chosen, otherwise)


def _anywhere(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(mask.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _cells(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Return each lane's address, for a call whose first arguments are a table and a field."""
    table = context.make_array(signature.args[0])(context, builder, values[0])
    first, fields = builder.gep(table.data, [values[1]]), builder.extract_value(table.shape, 1)
    return [builder.gep(first, [builder.mul(fields, fields.type(n))]) for n in range(WIDTH)]


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _WIDE.layout(ir.Undefined)
    for lane, cell in enumerate(_cells(context, builder, signature, values)):
        vector = builder.insert_element(vector, builder.load(cell), _PLACE(lane))
    return vector


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    for lane, cell in enumerate(_cells(context, builder, signature, values)):
        builder.store(builder.extract_element(values[2], _PLACE(lane)), cell)
    return cgutils.voidptr_t(None)


def _copy_where(builder: Any, chosen: Any, source: Any, target: Any) -> Any:
    records = [builder.bitcast(record, _WIDE.layout.as_pointer()) for record in (source, target)]
    for field in range(source.type.pointee.count // (8 * WIDTH)):
        places = [builder.gep(record, [_PLACE(field)]) for record in records]
        kept = _select(builder, chosen, *(builder.load(place, align=8) for place in places))
        builder.store(kept, places[1], align=8)
    return cgutils.voidptr_t(None)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _operator(getattr(operator, _form), getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "gt": ">", "le": "<=", "ge": ">=", "eq": "=="}.items():
    _operator(getattr(operator, _name), lambda b, x, y, s=_sign: b.fcmp_ordered(s, x, y), _MASKS)
_operator(operator.and_, ir.IRBuilder.and_)
_operator(operator.or_, ir.IRBuilder.or_)
_operator(operator.invert, ir.IRBuilder.not_, count=1)

primitive(paths.filled, lambda x: _PATHS(_PATHS), lambda b, x: x)
primitive(paths.numbered, _PATHS, lambda b: _PATHS.layout([float(n) for n in range(PATHS)]))
primitive(paths.minimum, _alike, pick("<"))
primitive(paths.maximum, _alike, pick(">"))
primitive(paths.select, lambda m, *_: _MASKED[m](m, _MASKED[m], _MASKED[m]), _select)
primitive(paths.rounded_down, _alike, lambda b, x: intrinsic(b, "llvm.floor", x))
primitive(paths.root_of, _alike, lambda b, x: intrinsic(b, "llvm.sqrt", x))
primitive(paths.on_path, lambda x, _: types.float64(x, types.int64), _lane)
primitive(paths.shuffled, _alike, _gathered)
primitive(paths.anywhere, types.boolean, _anywhere)
primitive(paths.mean_of, types.float64, _mean)
primitive(paths.least_of, types.float64, lambda b, x: _reduced(b, x, pick("<")))

primitive(wide.repeated, lambda x: _WIDE(_WIDE), lambda b, x: x)
primitive(
    wide.with_lane,
    lambda *_: _WIDE(_WIDE, types.int64, types.float64),
    lambda b, x, lane, value: b.insert_element(x, value, lane),
)
primitive(wide.copy_where, types.none, _copy_where)
teach(wide.load, lambda table, _: _WIDE(table, types.int64), _load)
teach(wide.store, lambda table, *_: types.none(table, types.int64, _WIDE), _store)

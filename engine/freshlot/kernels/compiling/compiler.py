"""Compiles a kernel to LLVM IR with numba. Imported only when the cache does not have it."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin
from numba.np.arrayobj import populate_array

from freshlot.kernels.compiling import cache, native, primitives

_DOUBLE, _WORD = ir.DoubleType(), ir.IntType(64)
_INDEXING = operator.getitem, operator.setitem


class _PlainLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Only collects IR. numba would optimise and assemble a helper again for every caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(item) for item in index])
    return types.uint64 if index == types.int64 else index


class _Target(CPUContext):  # type: ignore[misc]
    """No index is negative, so none is tested for that. The test keeps many loops scalar."""

    def get_function(self, function: Any, signature: Any, **options: Any) -> Any:
        key = function.typing_key if isinstance(function, types.Function) else function
        if key in _INDEXING and isinstance(signature.args[0], types.Array):
            array, index, *value = signature.args
            function, signature = key, signature.replace(args=(array, _unsigned(index), *value))
        return super().get_function(function, signature, **options)


@functools.cache
def _compile(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cfunc_wrapper = flags.no_cpython_wrapper = True
    flags.error_model = "numpy"
    flags.nrt = False  # no reference counts, and the code needs nothing of numba to run
    flags.noalias = getattr(function, "jit_distinct", False)
    typing, target = cpu_target.typing_context, cpu_target.target_context.subtarget()
    target.__class__ = _Target
    library = _PlainLibrary(target.codegen(), function.__name__)
    result = compiler.compile_extra(
        typing, target, function, argument_types, None, flags, {}, library
    )
    inlining = "alwaysinline" if getattr(function, "jit_inline", False) else "noinline"
    library.get_function(result.fndesc.mangled_name).add_function_attribute(inlining)
    return result


def _teach(function: Any, signature: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Let compiled code call `function`: `signature` types a call, and `lower` emits it."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, args: Any, keywords: Any) -> Any:
            return None if keywords else signature(*map(types.unliteral, args))

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)


def _emit_call(function: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    compiled = _compile(function, signature.args)
    context.add_linking_libs([compiled.library])
    result = context.call_internal(builder, compiled.fndesc, compiled.signature, values)
    return context.cast(builder, result, compiled.signature.return_type, signature.return_type)


@functools.cache
def _teach_jitted(function: Callable[..., Any]) -> None:
    lower = functools.partial(_emit_call, function)
    _teach(function, lambda *args: _compile(function, args).signature, lower)


@functools.cache
def _teach_switch(function: Any) -> None:
    cases, choose = function.jit_cases, _select if function.jit_branchless else _branch

    def signature(place: Any, *args: Any) -> Any:
        results = (_compile(case, args).signature.return_type for case in cases)
        return cpu_target.typing_context.unify_types(*results)(types.int64, *args)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call = context, builder, signature.replace(args=signature.args[1:]), values[1:]
        return choose(builder, values[0], [functools.partial(_emit_call, c, *call) for c in cases])

    _teach(function, signature, lower)


def _select(builder: Any, place: Any, emitters: list[Callable[[], Any]]) -> Any:
    *results, chosen = (emit() for emit in emitters)
    for number, result in enumerate(results):
        chosen = builder.select(builder.icmp_signed("==", place, _WORD(number)), result, chosen)
    return chosen


def _branch(builder: Any, place: Any, emitters: list[Callable[[], Any]]) -> Any:
    blocks = [builder.append_basic_block() for _ in emitters]
    jump, end, results = builder.switch(place, blocks[-1]), builder.append_basic_block(), []
    for number, (block, emit) in enumerate(zip(blocks, emitters, strict=True)):
        jump.add_case(_WORD(number), block)
        builder.position_at_end(block)
        results.append((emit(), builder.block))
        builder.branch(end)
    builder.position_at_end(end)
    chosen = builder.phi(results[0][0].type)
    for result, block in results:
        chosen.add_incoming(result, block)
    return chosen


def translate(function: Callable[..., None], args: tuple[Any, ...]) -> Any:
    """An LLVM module whose entry calls `function` on flattened arguments."""
    argument_types = _type_of(args)

    def unflatten(words: Any) -> Any:
        raise NotImplementedError("only compiled code calls this")

    def lower_unflatten(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (builder.gep(values[0], [_WORD(n)]) for n in itertools.count())
        return _rebuild(context, builder, argument_types, map(builder.load, places))

    def entry(words: Any) -> None:
        function(*unflatten(words))

    with global_compiler_lock:
        _teach(unflatten, argument_types, lower_unflatten)
        for value in cache.reachable(function).values():
            if hasattr(value, "jit_inline"):
                _teach_jitted(value)
            elif hasattr(value, "jit_cases"):
                _teach_switch(value)
        compiled = _compile(entry, (types.CPointer(types.int64),))
        compiled.library.finalize()
        module = llvm.parse_assembly(compiled.library.get_llvm_str())
    module.get_function(compiled.fndesc.mangled_name).name = native.ENTRY_SYMBOL
    return module


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return numba.from_dtype(value.dtype)
    if isinstance(value, np.ndarray):
        # Always writable: a read-only array would otherwise be another type, and compile again.
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    return types.float64 if isinstance(value, float) else types.int64


def _rebuild(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Undo `jit._flatten`."""
    if isinstance(kind, types.BaseTuple):
        items = [_rebuild(context, builder, item, words) for item in kind]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Record):
        return builder.inttoptr(next(words), context.get_value_type(kind))
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape = [next(words) for _ in range(kind.ndim)]
        strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    return builder.bitcast(next(words), context.get_value_type(kind))


def _primitive(function: Any, signature: Callable[..., Any], emit: Callable[..., Any]) -> None:
    _teach(function, signature, lambda context, builder, called, values: emit(builder, *values))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = values[0].type
    function = builder.module.declare_intrinsic(
        name, [kind], ir.FunctionType(kind, [kind] * len(values))
    )
    return builder.call(function, values)


def _pick(comparison: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        compare = builder.icmp_signed if a.type == _WORD else builder.fcmp_ordered
        return builder.select(compare(comparison, a, b), a, b)

    return emit


def _estrin(builder: Any, x: Any, coefficients: Any) -> Any:
    """Pairs of terms are independent, so the processor overlaps them. Horner's rule is a chain."""
    terms = cgutils.unpack_tuple(builder, coefficients)
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [_call(builder, "llvm.fmuladd", high, x, low) for low, high in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


def _common(a: Any, b: Any) -> Any:
    if types.float32 in (a, b):  # a constant beside it does not widen it
        return types.float32
    return types.int64 if all(isinstance(x, types.Integer) for x in (a, b)) else types.float64


def _of_two(a: Any, b: Any) -> Any:
    return _common(a, b)(_common(a, b), _common(a, b))


def _of_one(x: Any) -> Any:
    return _common(x, types.float64)(_common(x, types.float64))


_float = types.float64
_primitive(
    primitives.where,
    lambda condition, a, b: _common(a, b)(types.boolean, *_of_two(a, b).args),
    lambda builder, *values: builder.select(*values),
)
_primitive(primitives.lesser, _of_two, _pick("<"))
_primitive(primitives.greater, _of_two, _pick(">"))
_primitive(
    primitives.is_nan, lambda x: types.boolean(_float), lambda b, x: b.fcmp_unordered("uno", x, x)
)
_primitive(primitives.sqrt, _of_one, lambda b, x: _call(b, "llvm.sqrt", x))
_primitive(primitives.floor, _of_one, lambda b, x: _call(b, "llvm.floor", x))
_primitive(primitives.ceil, lambda x: _float(_float), lambda b, x: _call(b, "llvm.ceil", x))
_primitive(primitives.polynomial, lambda x, terms: _float(_float, terms), _estrin)
_primitive(primitives.to_bits, lambda x: types.int64(_float), lambda b, x: b.bitcast(x, _WORD))
_primitive(primitives.from_bits, lambda x: _float(types.int64), lambda b, x: b.bitcast(x, _DOUBLE))
_primitive(primitives.stored, lambda x: x(x), lambda b, x: b.fadd(x, x.type(0.0)))
_primitive(primitives.single, lambda x: types.float32(types.float32), lambda b, x: x)
_primitive(
    primitives.wrapping_product, _of_two, lambda b, x, y: b.and_(b.mul(x, y), _WORD(2**63 - 1))
)

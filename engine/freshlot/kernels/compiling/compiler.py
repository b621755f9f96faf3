"""Translates kernels to LLVM IR with numba. Imported only when the cache lacks one."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.np.arrayobj import populate_array

from freshlot.kernels.compiling import cache, lowering, vectors
from freshlot.kernels.compiling.instructions import WORD, teach
from freshlot.kernels.compiling.layouts import Array, Group, Layout


def _emit_call(function: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lowered = lowering.lower(function, signature.args)
    kind = lowered.signature.return_type
    result = context.get_returned_value(builder, kind, lowered.emit_call(builder, values))
    return context.cast(builder, result, kind, signature.return_type)


@functools.cache
def _teach_jitted(function: Callable[..., Any]) -> None:
    lower = functools.partial(_emit_call, function)
    teach(function, lambda *args: lowering.lower(function, args).signature, lower)


@functools.cache
def _teach_switch(function: Any) -> None:
    cases, choose = function.jit_cases, _select if function.jit_branchless else _branch

    def signature(place: Any, *args: Any) -> Any:
        results = (lowering.lower(case, args).signature.return_type for case in cases)
        return cpu_target.typing_context.unify_types(*results)(types.int64, *args)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call = context, builder, signature.replace(args=signature.args[1:]), values[1:]
        return choose(builder, values[0], [functools.partial(_emit_call, c, *call) for c in cases])

    teach(function, signature, lower)


def _select(builder: Any, place: Any, emitters: list[Callable[[], Any]]) -> Any:
    *results, chosen = (emit() for emit in emitters)
    for number, result in enumerate(results):
        chosen = builder.select(builder.icmp_signed("==", place, WORD(number)), result, chosen)
    return chosen


def _branch(builder: Any, place: Any, emitters: list[Callable[[], Any]]) -> Any:
    blocks = [builder.append_basic_block() for _ in emitters]
    jump, end, results = builder.switch(place, blocks[-1]), builder.append_basic_block(), []
    for number, (block, emit) in enumerate(zip(blocks, emitters, strict=True)):
        jump.add_case(WORD(number), block)
        builder.position_at_end(block)
        results.append((emit(), builder.block))
        builder.branch(end)
    builder.position_at_end(end)
    chosen = builder.phi(results[0][0].type)
    for result, block in results:
        chosen.add_incoming(result, block)
    return chosen


def _lower_entry(function: Callable[..., None], layout: Layout) -> lowering.Lowered:
    """Lower a function that takes flattened arguments, and calls the kernel with them."""
    argument_types = _type_of(layout)

    def unflatten(words: Any) -> Any:
        raise NotImplementedError("only compiled code calls this")

    def lower_unflatten(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (builder.gep(values[0], [WORD(n)]) for n in itertools.count())
        return _rebuild(context, builder, argument_types, map(builder.load, places))

    def entry(words: Any) -> None:
        function(*unflatten(words))

    teach(unflatten, argument_types, lower_unflatten)
    for value in cache.reachable(function).values():
        if hasattr(value, "jit_inline"):
            _teach_jitted(value)
        elif hasattr(value, "jit_cases"):
            _teach_switch(value)
    return lowering.lower(entry, (types.CPointer(types.int64),))


def translate(
    kernels: Mapping[str, tuple[Callable[..., None], Layout]], on_lowered: Callable[[Any], None]
) -> Any:
    """Return one LLVM module, with an entry for each kernel under its symbol."""
    with global_compiler_lock, lowering.watched(on_lowered):
        entries = {symbol: _lower_entry(*kernel) for symbol, kernel in kernels.items()}
        module = lowering.parse(list(entries.values()))
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = "internal"
    for symbol, entry in entries.items():
        function = module.get_function(entry.name)
        function.name, function.linkage = symbol, "external"
    return module


def _type_of(layout: Layout) -> Any:
    if isinstance(layout, Array):
        kind = vectors.type_of(layout.dtype)
        # Always writable: a read-only array would otherwise be another type, and compile again.
        return types.Array(kind, layout.ndim, "C") if layout.ndim else kind
    if isinstance(layout, Group):
        return types.BaseTuple.from_types([*map(_type_of, layout.members)], layout.kind)
    return types.float64 if layout is float else types.int64


def _rebuild(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Undo `layouts.flatten`."""
    if isinstance(kind, types.BaseTuple):
        items = [_rebuild(context, builder, item, words) for item in kind]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Record):
        return builder.inttoptr(next(words), context.get_value_type(kind))
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape = [next(words) for _ in range(kind.ndim)]
        strides = [WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], length))
        populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    return builder.bitcast(next(words), context.get_value_type(kind))

"""Lowers one function to LLVM IR, with only those of numba's passes that kernels need."""

import contextlib
import copy
import functools
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler, typed_passes, untyped_passes
from numba.core import ir as numba_ir
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass
from numba.core.cpu import CPUContext
from numba.core.funcdesc import PythonFunctionDescriptor
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.np.arrayobj import load_item, store_item

from freshlot.kernels.compiling.aggregates import Builder, Parameters

_MODULE = ir.Module()
"""Every function that this process has lowered, so that kernels share their helpers."""
_POWERS = operator.pow, operator.ipow  # which numba unrolls for a constant exponent
_watchers: list[Callable[[Any], None]] = []


class Lowered(ir.Function):  # type: ignore[misc]
    """A function in numba's convention: `status = function(&result, &exception, members...)`."""

    def __init__(self, context: Any, name: str, signature: Any, is_distinct: bool) -> None:
        kind = context.call_conv.get_function_type(signature.return_type, ())
        super().__init__(_MODULE, kind, _MODULE.get_unique_name(f"freshlot.{name}"))
        context.call_conv.decorate_function(self, (), ())
        self.signature, self.parameters = signature, Parameters(self, is_distinct)
        self.callees: list[Lowered] = []
        self.libraries: list[Any] = []  # of the helpers of numba's own that it calls

    def emit_call(self, builder: Any, values: Any) -> Any:
        """Call this function. If it fails, as a check of bounds may, so does its caller."""
        builder.function.callees.append(self)
        result = cgutils.alloca_once(builder, self.args[0].type.pointee)
        members = [builder.extract_value(values[at], path) for at, *path in self.parameters.by_path]
        status = builder.call(self, [result, builder.function.args[1], *members])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            builder.ret(status)
        return builder.load(result)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Point to an array's element, with no test for a negative index, which keeps loops scalar."""
    (kind, index, *_), (array, place, *_) = signature.args, values
    is_tuple = isinstance(index, types.BaseTuple)
    places = (
        zip(cgutils.unpack_tuple(builder, place), index, strict=True)
        if is_tuple
        else [(place, index)]
    )
    words = [context.cast(builder, *each, types.intp) for each in places]
    field = functools.partial(context.data_model_manager[kind].get, builder, array)
    shape = cgutils.unpack_tuple(builder, field("shape"))
    strides = cgutils.unpack_tuple(builder, field("strides")) if kind.layout == "A" else None
    return cgutils.get_item_pointer2(
        context,
        builder,
        field("data"),
        shape,
        strides,
        kind.layout,
        words,
        boundscheck=context.enable_boundscheck,
    )


def _get(context: Any, signature: Any, builder: Any, values: Any, loc: Any = None) -> Any:
    element = _element(context, builder, signature, values)
    return load_item(context, builder, signature.args[0], element)


def _set(context: Any, signature: Any, builder: Any, values: Any, loc: Any = None) -> None:
    kind, element = signature.args[0], _element(context, builder, signature, values)
    value = context.cast(builder, values[2], signature.args[2], kind.dtype)
    store_item(context, builder, kind, value, element)


def _length(context: Any, signature: Any, builder: Any, values: Any, loc: Any = None) -> Any:
    shape = context.data_model_manager[signature.args[0]].get(builder, values[0], "shape")
    return builder.extract_value(shape, 0)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(item) for item in index])
    is_signed = isinstance(index, types.Integer) and index.signed
    return types.Integer.from_bitwidth(index.bitwidth, signed=False) if is_signed else index


class _Target(CPUContext):  # type: ignore[misc]
    """A target that reads an array's header without first storing all of it."""

    def get_function(self, function: Any, signature: Any, **options: Any) -> Any:
        key = function.typing_key if isinstance(function, types.Function) else function
        is_of_array = signature.args and isinstance(signature.args[0], types.Array)
        if is_of_array and key is len:
            return functools.partial(_length, self, signature)
        if is_of_array and key in (operator.getitem, operator.setitem):
            array, index, *value = signature.args
            function, signature = key, signature.replace(args=(array, _unsigned(index), *value))
            indices = index if isinstance(index, types.BaseTuple) else [index]
            if len(indices) == array.ndim and all(isinstance(i, types.Integer) for i in indices):
                return functools.partial(_set if value else _get, self, signature)
        return super().get_function(function, signature, **options)


class _Lower(Lower):  # type: ignore[misc]
    """Gives a stack slot only to a variable that may hold one of several values."""

    def _find_singly_assigned_variable(self) -> None:
        blocks = self.func_ir.blocks
        assigned = [
            (each.target.name, at)
            for at in blocks
            for each in blocks[at].find_insts(numba_ir.Assign)
        ]
        counts = Counter(name for name, _ in assigned)
        homes = {name: at for name, at in assigned if counts[name] == 1}
        dominators = compute_cfg_from_blocks(blocks).dominators()
        for at, names in compute_use_defs(blocks).usemap.items():
            for name in names & homes.keys():
                # Blocks are lowered in the order of their labels.
                if homes[name] >= at or homes[name] not in dominators[at]:
                    del homes[name]
        self._singly_assigned_vars = set(homes)
        self._blk_local_varmap: dict[str, Any] = {}

    def setup_function(self, fndesc: Any) -> None:
        self.function = self.metadata["function"]
        self.builder = Builder(self.function.append_basic_block("entry"))

    def extract_function_arguments(self) -> None:
        kinds = map(self.context.get_value_type, self.fndesc.argtypes)
        self.fnargs = [self.function.parameters.at((at,), kind) for at, kind in enumerate(kinds)]

    def lower_binop(self, result_type: Any, expression: Any, operation: Any) -> Any:
        """Lower plain arithmetic as it was typed. numba would first type it three more times."""
        signature = self.fndesc.calltypes[expression]
        if operation in _POWERS or not all(isinstance(x, types.Number) for x in signature.args):
            return super().lower_binop(result_type, expression, operation)
        operands = zip((expression.lhs, expression.rhs), signature.args, strict=True)
        emit = self.context.get_function(operation, signature)
        result = emit(self.builder, [self._cast_var(*operand) for operand in operands])
        return self.context.cast(self.builder, result, signature.return_type, result_type)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(LoweringPass):  # type: ignore[misc]
    _name = "freshlot_lowering"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        context, signature = state.targetctx, state.return_type(*state.args)
        state.cr = function = Lowered(
            context, state.func_id.func_name, signature, state.flags.noalias
        )
        # numba's own symbol would spell out every field of every record.
        described = PythonFunctionDescriptor.from_specialized_function(
            state.func_ir, state.typemap, state.return_type, state.calltypes,
            mangler=lambda *_, **__: function.name, inline=False, noalias=False, abi_tags=(),
        )  # fmt: skip
        library = SimpleNamespace(
            create_ir_module=lambda _: _MODULE, add_linking_library=function.libraries.append
        )
        with context.push_code_library(library):
            lower = _Lower(context, library, described, state.func_ir, {"function": function})
            lower.lower_normal_function(described)
        lower.builder.finish()
        return True


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.GenericRewrites,  # finds the constant indices of tuples
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    _Lowering,
)


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = PassManager("freshlot")
        for each in _PASSES:
            manager.add_pass(each)
        manager.finalize()
        return [manager]


@contextlib.contextmanager
def watched(on_lowered: Callable[[Any], None]) -> Iterator[None]:
    """Tell `on_lowered` of each Python function as it is lowered."""
    _watchers.append(on_lowered)
    try:
        yield
    finally:
        _watchers.pop()


@functools.cache
def _typing() -> Any:
    """Return numba's typing context, with a memory: it would try every rule for each `+` again."""
    context = copy.copy(cpu_target.typing_context)
    resolve = context.resolve_function_type
    by_types = functools.cache(lambda function, args: resolve(function, args, {}))

    def remembered(function: Any, args: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(arg, types.Type) for arg in args):  # a constant index
            return resolve(function, args, keywords)
        return by_types(function, tuple(args))

    context.resolve_function_type = remembered
    return context


@functools.cache
def lower(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Lowered:
    flags = compiler.Flags()
    flags.error_model = "numpy"
    flags.nrt = False  # no reference counts, and the code needs nothing of numba to run
    flags.noalias = getattr(function, "jit_distinct", False)
    typing, target = _typing(), cpu_target.target_context.subtarget()
    target.__class__ = _Target
    lowered: Lowered = compiler.compile_extra(
        typing, target, function, argument_types, None, flags, {}, pipeline_class=_Pipeline
    )
    is_inlined = getattr(function, "jit_inline", False)
    lowered.attributes.add("alwaysinline" if is_inlined else "noinline")
    for watcher in _watchers:
        watcher(function)
    return lowered


def parse(entries: list[Lowered]) -> Any:
    """Return an LLVM module of these functions and all that they call."""
    reached, waiting = set(), list(entries)
    while waiting:
        if (function := waiting.pop()) not in reached:
            reached.add(function)
            waiting += function.callees
    part = copy.copy(_MODULE)
    part.globals = {
        name: value
        for name, value in _MODULE.globals.items()
        if value in reached or not isinstance(value, Lowered)
    }
    part.triple, part.data_layout = (
        llvm.get_process_triple(),
        str(cpu_target.target_context.target_data),
    )
    module = llvm.parse_assembly(str(part))
    for library in {library for function in reached for library in function.libraries}:
        module.link_in(library._get_module_for_linking(), preserve=True)
    module.verify()
    return module

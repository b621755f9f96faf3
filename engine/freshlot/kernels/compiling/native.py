"""Turns LLVM IR into machine code for an instruction set, and loads it."""

import ctypes
from collections.abc import Callable
from typing import Any

from freshlot.kernels.compiling.processors import Target, binding, targets

# numba's convention: status = function(&result, &exception, arguments...), and 0 is success.
_NUMBA_FUNCTION = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


STEPS = 3
"""Those of `assemble`, which take about as long as each other."""


def _machine(target: Target) -> Any:
    llvm = binding()
    architecture = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(architecture.name[:3], "default")
    return architecture.create_target_machine(
        *target, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def _optimise(module: Any, target: Target, on_step: Callable[[], None]) -> None:
    llvm = binding()
    processor = _machine(target)  # named, as the passes do not keep it alive
    # Unrolled first, a lane loop would stay scalar. Unrolled after, its sums stay in registers.
    for unrolling in (False, True):
        tuning = llvm.create_pipeline_tuning_options(speed_level=2 if unrolling else 3)
        tuning.loop_vectorization, tuning.loop_unrolling = not unrolling, unrolling
        passes = llvm.create_pass_builder(processor, tuning)
        passes.getModulePassManager().run(module, passes)
        on_step()


def assemble(module: Any, target: Target, on_step: Callable[[], None]) -> bytes:
    _optimise(module, target, on_step)
    # numba is not loaded when cached code runs, so a call into it would crash.
    foreign = [f.name for f in module.functions if f.is_declaration and f.name[:5] != "llvm."]
    if foreign:
        raise RuntimeError(f"a kernel calls outside itself: {', '.join(foreign)}")
    return bytes(_machine(target).emit_object(module))


class Entry:
    """Loaded machine code. A call releases the GIL and says whether it succeeded."""

    def __init__(self, code: bytes, symbol: str) -> None:
        llvm = binding()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(targets()[0]))
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._function = _NUMBA_FUNCTION(engine.get_function_address(symbol))
        engine.detach()  # never freed: a thread may still be in the code when Python exits

    def __call__(self, words: ctypes.Array[ctypes.c_int64]) -> bool:
        result, exception = ctypes.c_void_p(), ctypes.c_void_p()
        return bool(self._function(ctypes.byref(result), ctypes.byref(exception), words) == 0)

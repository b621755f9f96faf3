"""The instruction sets that code is compiled for, so that one cache serves many processors."""

import functools
import os
from typing import Any, NamedTuple


class Target(NamedTuple):
    """A processor, or a level of the architecture, as LLVM names it."""

    cpu: str
    features: str = ""


# The levels of the x86-64 psABI, with what each adds to the one before.
_X86_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
# Both have fused multiply-add, and so give the same bits.
_STAND_INS = {"x86-64-v4": ["x86-64-v3"]}
_ARM = Target("generic", "+neon")  # which every 64-bit Arm has, with fused multiply-add


@functools.cache
def binding() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def instruction_sets() -> dict[str, Target]:
    """Name the sets of this machine's architecture. Any other is compiled for its own processor."""
    llvm = binding()
    architecture = llvm.get_process_triple().partition("-")[0]
    if architecture == "x86_64":
        return {level: Target(level) for level in _X86_LEVELS}
    if architecture in ("aarch64", "arm64"):
        return {"armv8-a": _ARM}
    return {"native": Target(llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())}


def levels_for(features: set[str]) -> list[str]:
    """List the levels of x86-64 whose code a processor with these features uses, the best first."""
    best = next(iter(_X86_LEVELS))
    for level, added in _X86_LEVELS.items():
        if not features.issuperset(added.split()):
            break
        best = level
    return [best, *_STAND_INS.get(best, ())]


@functools.cache
def usable_sets() -> dict[str, Target]:
    """Give the sets whose code this machine uses. It compiles for the first."""
    if name := os.environ.get("NUMBA_CPU_NAME"):  # numba's own way to choose
        return {name: Target(name, os.environ.get("NUMBA_CPU_FEATURES", ""))}
    if len(sets := instruction_sets()) == 1:
        return sets
    features = {name for name, has in binding().get_host_cpu_features().items() if has}
    return {level: sets[level] for level in levels_for(features)}


def targets() -> list[Target]:
    return list(usable_sets().values())


def context_of(target: Target) -> tuple[object, ...]:
    """Return everything outside freshlot that decides the machine code."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    others = "_THREADS", "_DIR", "_CPU_NAME", "_CPU_FEATURES"
    steering = [item for item in settings if not item[0].endswith(others)]
    return binding().get_process_triple(), binding().llvm_version_info, target, steering

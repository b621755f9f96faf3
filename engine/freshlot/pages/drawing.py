"""Charts as SVG or PNG. Run as a script, it draws those on its standard input.

The library's JavaScript engine reserves tens of gigabytes of addresses, and aborts the process
where it may not. So under a limit it gets a process of its own.
"""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

NO_ROOM = (
    "the chart library cannot start within this process's limit on address space. "
    "Lift ulimit -v, and limit its memory in another way."
)
_NEVER_OVERCOMMIT = "2"


def draw(
    specs: Sequence[dict[str, Any]], config: dict[str, Any], as_png: bool
) -> list[bytes] | None:
    """None if there is no room to."""
    if not (specs and _is_address_space_limited()):
        return _draw_here(specs, config, as_png)
    request = pickle.dumps((specs, config, as_png))
    done = subprocess.run([sys.executable, "-P", __file__], input=request, capture_output=True)
    return None if done.returncode else list(pickle.loads(done.stdout))


def _draw_here(
    specs: Sequence[dict[str, Any]], config: dict[str, Any], as_png: bool
) -> list[bytes]:
    import vl_convert

    options: dict[str, Any] = {"config": config, "allowed_base_urls": []}
    if as_png:
        return [vl_convert.vegalite_to_png(spec, scale=2, **options) for spec in specs]
    return [vl_convert.vegalite_to_svg(spec, **options).encode() for spec in specs]


def _is_address_space_limited() -> bool:
    with contextlib.suppress(ImportError, OSError):
        import resource

        limits = (resource.getrlimit(own)[0] for own in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
        return (
            any(limit != resource.RLIM_INFINITY for limit in limits)
            or Path("/proc/sys/vm/overcommit_memory").read_text().strip() == _NEVER_OVERCOMMIT
        )
    return False


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pickle.dump(_draw_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)

"""`freshlot compile`."""

import click

from freshlot.threads import thread_count
from freshlot_cli import options, terminal


@options.with_flags
@click.command("compile")
def compile_kernels(instruction_set: str | None, threads: int | None) -> None:
    """Fill the cache of compiled code, so that no later run has to. It suits an image's build."""
    with terminal.working("Compiling"):
        from freshlot.kernels.ahead import compile_all

        name, folder = compile_all(instruction_set, thread_count(threads))
    terminal.heading(f"Every kernel is compiled for {name}: {folder}")

"""The `freshlot` command. Heavy imports wait inside the commands, so that help is quick."""

import atexit
import contextlib
import gc
import io
import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator
from typing import Any

import click

from freshlot import FreshlotError, __version__
from freshlot.advice import as_flag, worded
from freshlot.errors import DoubtedError, OptionError, UnsettledError
from freshlot.jobs.exit_codes import UNSETTLED
from freshlot.options.commands import OPTIONS
from freshlot.storage.passwords import keeping_passwords, without_password
from freshlot.text import plain
from freshlot_cli import config, logs, options, stopping
from freshlot_cli.check import check
from freshlot_cli.compile import compile_kernels
from freshlot_cli.estimate import estimate
from freshlot_cli.explain import explain
from freshlot_cli.forecast import forecast
from freshlot_cli.init import init
from freshlot_cli.night import night
from freshlot_cli.plan import plan
from freshlot_cli.purchase_orders import purchase_orders
from freshlot_cli.reorder import reorder
from freshlot_cli.report import report
from freshlot_cli.sample import sample
from freshlot_cli.scorecard import scorecard
from freshlot_cli.simulate import simulate
from freshlot_cli.sweep import sweep


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.with_resource(keeping_passwords())
        args = without_password(args)
        logs.choose_early(ctx, args)
        return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        given = config.with_usual_config(command, rest) if command else rest
        ctx.meta[config.IS_USUAL] = given != rest
        return name, command, given

    def invoke(self, ctx: click.Context) -> Any:
        start, exit_code = time.monotonic(), 0
        with logs.to_standard_error(ctx), stopping.within_patience(ctx, start):
            try:
                with _plain_errors(), worded(as_flag):
                    return super().invoke(ctx)
            except click.exceptions.Exit as ending:
                exit_code = ending.exit_code
                raise
            except Exception as error:
                if not logs.is_json():
                    raise
                if isinstance(error, click.ClickException):
                    exit_code = error.exit_code
                    logs.event(logging.ERROR, "error", error.format_message())
                else:
                    exit_code = 1
                    logs.event(logging.ERROR, "error", repr(error), trace=traceback.format_exc())
                raise click.exceptions.Exit(exit_code) from error
            finally:
                logs.finished(ctx, exit_code, time.monotonic() - start)


class _Unsettled(click.ClickException):
    exit_code = UNSETTLED


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    def told(text: object, error: BaseException) -> str:
        return plain(" ".join([str(text), *getattr(error, "__notes__", ())]))

    try:
        yield
    except OptionError as error:
        raise click.UsageError(plain(error)) from error
    except DoubtedError as error:
        logs.remark(error.doubts)
        raise click.ClickException(told(error.heading, error)) from error
    except UnsettledError as error:
        raise _Unsettled(told(error, error)) from error
    except FreshlotError as error:
        raise click.ClickException(told(error, error)) from error
    except MemoryError as error:
        raise click.ClickException(told("Out of memory. Try fewer --threads.", error)) from error
    except KeyboardInterrupt as error:
        raise click.ClickException(told(stopping.INTERRUPTED, error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="freshlot")
def main() -> None:
    """Order quantities for perishable goods.

    \b
    In a folder with your item list, sales and stock count:
      freshlot init
      freshlot night --date 2027-03-01
    """


main.params.append(options.flag("log_format", OPTIONS["log_format"]))
_NIGHTLY = init, check, night, reorder, purchase_orders, report, scorecard, explain
for command in (*_NIGHTLY, estimate, forecast, plan, simulate, sweep, sample, compile_kernels):
    main.add_command(command)


def run() -> None:
    # NumPy would start a spinning thread a core, for matrix products that freshlot never does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow would hand each task's arrays back to the system, and the next pay to have them again.
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "1000")
    stopping.listen()
    # Imports make many objects and no garbage. Searching them would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may lack a product's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    # On Windows, click would expand even a quoted glob, and one table would become many arguments.
    main(prog_name="freshlot", windows_expand_args=False)

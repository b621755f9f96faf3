"""The `freshlot` command. Heavy imports wait inside the commands, so that help is quick."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from typing import Any

import click

from freshlot import FreshlotError, __version__
from freshlot.errors import OptionError
from freshlot.text import plain
from freshlot_cli.check import check
from freshlot_cli.estimate import estimate
from freshlot_cli.explain import explain
from freshlot_cli.plan import plan
from freshlot_cli.reorder import reorder
from freshlot_cli.report import report
from freshlot_cli.sample import sample
from freshlot_cli.simulate import simulate
from freshlot_cli.sweep import sweep
from freshlot_cli.terminal import Notices


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        notices = Notices()
        log = logging.getLogger("freshlot")
        log.setLevel(logging.INFO)
        log.addHandler(notices)
        try:
            return super().invoke(ctx)
        except OptionError as error:
            raise click.UsageError(plain(error)) from error
        except FreshlotError as error:
            raise click.ClickException(plain(error)) from error
        except MemoryError as error:
            raise click.ClickException("Out of memory. Try fewer --threads.") from error
        except KeyboardInterrupt as error:
            raise click.ClickException("Interrupted. Nothing was written.") from error
        finally:
            log.removeHandler(notices)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="freshlot")
def main() -> None:
    """Order quantities for perishable goods.

    \b
    Try it:
      freshlot sample -o catalogue.parquet
      freshlot plan catalogue.parquet -o plan.parquet
    """


for command in (check, estimate, explain, plan, reorder, report, sample, simulate, sweep):
    main.add_command(command)


def run() -> None:
    # NumPy would start a spinning thread a core, for matrix products that freshlot never does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make many objects and no garbage. Searching them would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may lack a product's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    main(prog_name="freshlot")

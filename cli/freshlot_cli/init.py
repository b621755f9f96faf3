"""`freshlot init`."""

import shlex
from pathlib import Path
from typing import Any

import click

import freshlot
from freshlot.advice import Advice, as_flag
from freshlot.inputs.config import USUAL_NAME
from freshlot.options.commands import COMMANDS
from freshlot.text import count
from freshlot_cli import options, terminal


def _file_options(command: Any) -> Any:
    for name in reversed(["catalogue", *COMMANDS["init"].feeds]):
        help = f"Take this as the {name.replace('_', ' ')}, whatever it looks like."
        flag = as_flag(Advice(name))
        command = click.option(flag, multiple=True, metavar="FILE", help=help)(command)
    return command


@options.with_flags
@click.command()
@click.argument("places", nargs=-1, metavar="[FILE, FOLDER or DATABASE]...")
@_file_options
def init(
    places: tuple[str, ...], output: str | None, date: str | None, force: bool, **told: Any
) -> None:
    """Look at your files, and write a config for `freshlot night`.

    It looks in this folder unless you name files, folders or a database. It needs an item list and
    a stock count, and also knows sales, suppliers' terms, a calendar, open orders and a forecast.
    """
    output = output or USUAL_NAME
    with terminal.working("Trying a night") as progress:
        written = freshlot.init(
            places, output=output, date=date, force=force, progress=progress, **told
        )
    terminal.heading(f"Wrote {output}")
    terminal.print_table(written.files, "ll")
    lists = {"Not used": written.unused, "Assumed": written.assumptions}
    for title, texts in (lists | {"Left to settle": written.questions}).items():
        if texts:
            click.echo()
            terminal.heading(title)
            for text in texts:
                terminal.paragraph(text, "    ", "  - ")
    click.echo()
    named = f" --config {shlex.quote(output)}" * (Path(output) != Path(USUAL_NAME))
    if trial := written.trial:
        items = f"{trial.planned:,} of {count(trial.rows, 'item')}"
        click.echo(f"A trial night could order for {items}, over all the stores. To order, run:")
    else:
        click.echo(f"Settle that in {output}. To see whether more is left, then run:")
    terminal.heading(f"  freshlot {'night' if trial else 'check'} --date {written.date}{named}")

"""Everything that reaches the terminal. Users' text is never read as markup or as an escape."""

import contextlib
import json
import logging
import shutil
import signal
import sys
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

from freshlot.pages.document import Cell, Document, Grid
from freshlot.text import count, plain
from freshlot_cli import logs

_MOST_REASONS, _MOST_DIFFERENCES = 10, 30
_WIDEST_TEXT = 100


def _take_back_interrupts() -> None:
    """Undo the hook that Polars puts on Ctrl-C, as its way of stopping prints a Rust panic."""
    import polars  # noqa: F401

    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))


@contextlib.contextmanager
def working(action: str) -> Iterator[Callable[[int, int | None], None] | None]:
    """Wrap a command's work. Gives a callback that draws a bar, if there is a terminal for it."""
    _take_back_interrupts()
    if logs.is_json() or not sys.stderr.isatty():
        yield logs.progress(action) if logs.is_json() else None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = *Progress.get_default_columns(), TextColumn("{task.fields[detail]}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(action, total=None, visible=False, detail="")
    compiling = bar.add_task("Compiling", total=100, visible=False, detail="")

    def advance(done: int, total: int | None) -> None:
        bar.update(task, completed=done, total=total, visible=True, detail=f"{done:,} rows")
        bar.start()

    def is_a_line(record: logging.LogRecord) -> bool:
        figures = getattr(record, "figures", {})
        if figures.get("event") != "compiling":
            return True
        bar.update(compiling, completed=figures["done"], visible=figures["done"] < 100)
        bar.start()
        return False

    logs.log.addFilter(is_a_line)
    try:
        yield advance
    finally:
        logs.log.removeFilter(is_a_line)
        bar.stop()


def print_json(summary: Mapping[str, Any]) -> None:
    click.echo(json.dumps(summary))


def heading(text: str) -> None:
    click.secho(plain(text), bold=True)


def print_table(rows: Iterable[Sequence[str]], align: str, titles: Sequence[str] = ()) -> None:
    """Print rows in columns. `align` has an l or an r for each column."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=bool(titles), padding=(0, 0, 0, 2), header_style="dim")
    for place, side in enumerate(align):
        title = Text(plain(titles[place])) if titles else ""
        table.add_column(title, justify="right" if side == "r" else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def paragraph(text: str, indent: str = "  ", first: str | None = None) -> None:
    width = min(shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns, _WIDEST_TEXT)
    lines = textwrap.TextWrapper(width, first or indent, indent, break_on_hyphens=False)
    click.echo(lines.fill(plain(text)))


def print_document(document: Document) -> None:
    """Print a document, without its tiles and charts."""
    heading(document.title)
    paragraph(document.subtitle, "")
    click.echo()
    paragraph(document.lead, "")
    for section in document.sections:
        click.echo()
        heading(section.title)
        after_table = False
        for block in section.blocks:
            if isinstance(block, Grid):
                click.echo()
                if block.caption:
                    paragraph(block.caption)
                rows = [[c.text if isinstance(c, Cell) else c for c in row] for row in block.rows]
                print_table(rows, block.align, block.titles)
                after_table = True
            elif isinstance(block, str):
                click.echo("\n" * after_table, nl=False)
                paragraph(block)
                after_table = False


def print_sharing(transfers: Mapping[str, Any]) -> None:
    """Count the transfers that differ from what their stores would order."""
    kinds = {
        "warehouse_short": "less, as the warehouse is short",
        "kept_back": "less, as some is kept for the next days",
        "surplus": "more, as it would expire in the warehouse",
    }
    counts = {words: transfers[code] for code, words in kinds.items() if transfers.get(code)}
    print_counts(counts, "Stores that get other than they would order")


def print_limits(cases_added: float, cases_left: float) -> None:
    lines = {
        "added to reach a minimum, or free delivery": round(cases_added),
        "left out to fit a maximum": round(cases_left),
    }
    print_counts({text: n for text, n in lines.items() if n}, "Cases changed for suppliers' terms")


def print_rejected(reasons: Mapping[str, int], output: str | None) -> None:
    from freshlot.tables.writing.outputs import output_at, table_at

    is_beside = reasons and output and not table_at(output)
    place = f": {output_at(output).rejected}" if output and is_beside else ""
    print_counts(reasons, f"Rejected {count(sum(reasons.values()), 'row')}{place}")


def print_counts(reasons: Mapping[str, int], title: str) -> None:
    if reasons:
        click.echo()
        heading(title)
        rows = [(f"{number:,}", reason) for reason, number in reasons.items()]
        if len(rows) > _MOST_REASONS + 1:
            others = sum(list(reasons.values())[_MOST_REASONS:])
            rows[_MOST_REASONS:] = [(f"{others:,}", "for other reasons")]
        print_table(rows, "rl")


def print_differences(listed: Sequence[Mapping[str, Any]], every: int, title: str) -> None:
    from freshlot.inputs.journal.differences import in_words

    rows = [
        (row["supplier"], row["store"], row["name"] or row["sku"], in_words(row), row.get("check"))
        for row in listed[:_MOST_DIFFERENCES]
    ]
    more = [(f"{every - len(rows):,} more",)] * (every > len(rows))
    click.echo()
    heading(title)
    print_table([[cell or "" for cell in row] for row in (*rows, *more)], "lllll")


def print_replaced(summary: Any, shown: Sequence[Mapping[str, Any]] = ()) -> None:
    """Print how a rerun differs from the run before, without repeating the changes `shown`."""
    if not summary.replaced:
        return
    if summary.differing:
        differ = f"{count(summary.differing, 'line')} differ{'s' * (summary.differing == 1)}"
        if any(all(line.items() - row.items() for row in shown) for line in summary.differences):
            print_differences(
                summary.differences, summary.differing, f"{differ} from the run before"
            )
        else:
            paragraph(f"So {differ} from the run before.")
        paragraph("If that was sent, send these as corrections.")
    else:
        click.echo()
        heading("No line differs from the run before")
    paragraph(f"Its files are kept in {summary.replaced}")

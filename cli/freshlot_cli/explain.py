"""`freshlot explain`."""

from typing import Any

import click

import freshlot
from freshlot_cli import logs, options, terminal


@options.with_flags
@click.command()
@click.argument("catalogue")
@click.argument("sku", required=False, metavar="SKU")
def explain(catalogue: str, sku: str | None, output: str | None, **given: Any) -> None:
    """Show how one item's order is worked out.

    With --stock and --date, and the other inputs of reorder, it explains tonight's order too.
    """
    if sku is None:
        configured = (click.get_current_context().default_map or {}).get("catalogue")
        configured = configured() if configured else catalogue
        if configured == catalogue:
            raise click.UsageError("Missing argument 'SKU'.")
        catalogue, sku = configured, catalogue
    with terminal.working("Reading"):
        explanation = freshlot.explain(catalogue, sku, output=output, **given)
    logs.remark(explanation.doubts, explanation.notes)
    if options.as_json():
        terminal.print_json(explanation.as_dict())
        return
    from freshlot.jobs.explain.wording import document_of

    terminal.print_document(document_of(explanation, given["detail"]))
    if output:
        click.echo()
        terminal.heading(f"Charts: {output}")

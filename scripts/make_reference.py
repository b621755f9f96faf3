"""Writes the manual's lists of columns and options from their declarations."""

import itertools
import math
import re
from collections import defaultdict
from pathlib import Path

import click

from freshlot.columns import scorecard, shared
from freshlot.columns.definitions import Column
from freshlot.inputs.catalogue.columns import LONG_CURVES, WHOLE_CATALOGUE
from freshlot.inputs.given import feed_module
from freshlot.inputs.journal.entries import ITEM_TYPES, STICKER_COLUMN
from freshlot.jobs.estimate.columns import FROM_SALES, FROM_WASTE
from freshlot.jobs.forecast.columns import FORECAST, FORECAST_DETAIL
from freshlot.jobs.plan.columns import PLAN, PLAN_DETAIL
from freshlot.jobs.reorder.columns import ORDERS, OUTLOOK_FIGURES, ROUTED, TASK_TYPES
from freshlot.jobs.simulate.columns import LOT_SIZES, SIMULATED
from freshlot.jobs.sweep.columns import SWEPT
from freshlot.kernels.ordering import reasons
from freshlot.options.commands import COMMANDS, FEEDS
from freshlot.text import in_a_list
from freshlot_cli.main import main

DOCS = Path(__file__).parent.parent / "docs"
COMMON = [
    *(shared.SKU, *shared.LABELS.values(), shared.EXPIRY),
    *(shared.STATUS, shared.UNIT, shared.UNIT_SIZE, shared.ORDER_NUMBER),
]
OUTPUTS = {
    "Orders": [*ORDERS.values(), *ROUTED.values()],
    "Tasks": list(TASK_TYPES),
    "Outlook": list(OUTLOOK_FIGURES.values()),
    "Journal items": [*ITEM_TYPES, STICKER_COLUMN],
    "Scorecard": [*(scorecard.SCORECARD | scorecard.STORED | scorecard.COMPARED).values()],
    "Estimates": [*(FROM_SALES | FROM_WASTE).values()],
    "Forecasts": [*(FORECAST | FORECAST_DETAIL).values()],
    "Plan": list(PLAN.values()),
    "Plan in detail": list(PLAN_DETAIL.values()),
    "Sweep": list(SWEPT.values()),
    "Simulation": list(SIMULATED.values()),
    "Simulated lot sizes": list(LOT_SIZES.values()),
}


def quoted(names, last="and"):
    return in_a_list([f"`{name}`" for name in names], last)


def column_list(columns: list[Column], common=COMMON):
    """List each column, but those that many tables have. Columns of one meaning share a line."""
    names, known = defaultdict(list), {(column.name, column.help) for column in common}
    for column in columns:
        if (column.name, column.help) not in known:
            default = f" (default: {column.default})" if column.default else ""
            names[column.help + default].append(f"`{column.name}`")
    return "\n".join(f"- {', '.join(own)}: {meaning}" for meaning, own in names.items())


def _one_of(group):
    if len(group) > 2:
        return "one of the others below"
    return "either " * (len(group) - 1) + quoted(group, "or")


def input_table(layout):
    columns, needed = list(layout.columns.values()), {*itertools.chain(*layout.needed)}
    groups = [_one_of(group) for group in layout.needed]
    others = [c.name for c in COMMON if c.name in layout.columns.keys() - needed]
    lead = f"It needs {in_a_list(groups, 'and')}, and may have {quoted(others)}."
    return f"### {layout.title.capitalize()}\n\n{lead}\n\n{column_list(columns)}"


def columns():
    parts = ["## In many tables", column_list(COMMON, ()), "## Inputs", "### Item list"]
    parts.append(column_list(list(WHOLE_CATALOGUE.columns.values())))
    parts += ["A joined table may give its curves in long form:", column_list(LONG_CURVES.values())]
    parts += [input_table(feed_module(feed).LAYOUT) for feed in FEEDS]
    parts += ["## Outputs", "### Purchase orders", f"A line has {quoted(shared.PURCHASE_COLUMNS)}."]
    parts += [f"### {title}\n\n{column_list(own)}" for title, own in OUTPUTS.items()]
    codes = zip(reasons.CODES, reasons.REASONS, strict=True)
    parts += ["## Reason codes", "\n".join(f"- `{code}`: {text}" for code, text in codes)]
    return "\n\n".join(parts)


def _described(option, context):
    usage, text = option.get_help_record(context)
    text = re.sub(r"\s+\[(?:default: (.*?))?(?:; )?(?:required)?\]$", _default, text)
    declared = COMMANDS[context.command.name].options.get(option.name)
    most = declared.bounds[1] if declared and declared.bounds else math.inf
    return f"- `{usage}`: {text}" + f" At most {most:,}." * (most < 2**32)


def _default(match):
    return f" Default: {match[1]}." if match[1] else ""


def options():
    """Group the options by the commands that take them."""
    takers = defaultdict(list)
    for name, command in main.commands.items():
        for option in command.params:
            if isinstance(option, click.Option):
                takers[_described(option, click.Context(command))].append(name)
    groups = defaultdict(list)
    for line, names in takers.items():
        groups[tuple(names)].append(line)
    several, own = [], []
    for names, lines in sorted(groups.items(), key=lambda group: -len(group[0])):
        others = [name for name in main.commands if name not in names]
        if len(names) == 1:
            own.append((names[0], "\n".join(lines)))
        else:
            but = f" but {quoted(others)}" if others else ""
            who = f"Every command{but}" if len(others) < len(names) - 2 else quoted(names)
            several.append(f"{who}:\n\n" + "\n".join(lines))
    own.sort(key=lambda entry: list(main.commands).index(entry[0]))
    own = [f"## `freshlot {name}`\n\n{lines}" for name, lines in own]
    return "\n\n".join(["## Shared options", *several, *own])


def pages():
    """Give each page's text, with its list made anew."""
    texts = {}
    for name, make in {"columns": columns, "options": options}.items():
        path, marker = DOCS / f"{name}.md", "<!-- scripts/make_reference.py writes the rest. -->"
        head = path.read_text(encoding="utf-8").split(marker)[0]
        texts[path] = f"{head}{marker}\n\n{make()}\n"
    return texts


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")

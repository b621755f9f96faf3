"""A user's query and the names of tables, as far as freshlot must understand them."""

import datetime
import re
from collections.abc import Callable

from freshlot.advice import Advice
from freshlot.errors import OptionError

_DAYS_BACK = {"date": 0, "yesterday": 1}
_PLACEHOLDER = r"\{(?:date|yesterday|earlier)\b[^{}]*\}"
_TOKEN = re.compile(
    r"(?is)(?:\bdate\s*)?'\{(?P<quoted>date|yesterday)\}'(?!')|\{(?P<bare>date|yesterday)\}"
    rf"|--[^\n]*|/\*.*?\*/|\"[^\"]*\"|(?P<other>(?:'[^']*')+|{_PLACEHOLDER})|(?P<end>;)"
)
_PART = r'(?:"[^"]*")+|[^."]+'


def is_query(table: str) -> bool:
    return table.startswith("(") and table.endswith(")")


def with_dates(
    query: str, night: datetime.date | None, bind: Callable[[datetime.date], str]
) -> str:
    """Give a query in brackets, with the marks that `bind` makes for its dates."""

    def marked(token: re.Match[str]) -> str:
        if name := token["quoted"] or token["bare"]:
            if night is None:
                raise OptionError(f"A query has {{{name}}}, which needs {Advice('date')}.")
            return bind(night - datetime.timedelta(_DAYS_BACK[name.lower()]))
        if token["other"] and re.search(_PLACEHOLDER, token[0]):
            raise OptionError(
                f"A query has {token[0]}. Write {{date}} or {{yesterday}} by itself, as it is "
                "bound as a date."
            )
        if token["end"] and not re.fullmatch(r"(?:[\s;]|--[^\n]*(?:\n|\Z))*", text[token.end() :]):
            raise OptionError("A query has more than one statement. Write one SELECT.")
        return "" if token["end"] else token[0]

    text = query[1:-1]
    return f"({_TOKEN.sub(marked, text)}\n)"  # the line ends any comment


def quoted(*names: str) -> str:
    return ".".join('"' + name.replace('"', '""') + '"' for name in names)


def name_parts(table: str) -> list[str]:
    """Split `schema.table`. A part that has a dot goes in double quotes."""
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))?", table):
        return [table]
    parts = re.findall(_PART, table)
    return [part[1:-1].replace('""', '"') if part[0] == '"' else part for part in parts]


def name_of(*parts: str) -> str:
    """Write the name that `name_parts` splits into these."""
    return ".".join(quoted(part) if re.search(r'^\(|[."]', part) else part for part in parts)

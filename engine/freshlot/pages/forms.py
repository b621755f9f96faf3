"""Forms to print, each on paper of its own, under a preface that stays on the screen."""

from collections.abc import Sequence
from typing import NamedTuple

from freshlot.pages.document import Grid
from freshlot.pages.saving import rendered


class Form(NamedTuple):
    title: str
    number: str
    facts: Sequence[tuple[str, str]]
    lines: Grid
    totals: Sequence[tuple[str, str]]


def forms_page(title: str, preface: Grid, notices: Sequence[str], forms: Sequence[Form]) -> bytes:
    return rendered("forms", title=title, preface=preface, notices=notices, forms=forms).encode()

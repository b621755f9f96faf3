"""Looks words up in `words.toml`, the one table of them in every language."""

import functools
import re
import tomllib
import unicodedata
from importlib import resources
from typing import Any

_ACCENT = re.compile("[\u0300-\u036f]")


def unaccented(text: str) -> str:
    return unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFKD", text)))


@functools.cache
def sections() -> dict[str, dict[str, Any]]:
    groups = tomllib.loads(resources.files(__package__).joinpath("words.toml").read_text("utf-8"))
    return {f"{group}.{name}": uses for group in groups for name, uses in groups[group].items()}


@functools.cache
def words_of(section: str, use: str = "words") -> tuple[str, ...]:
    """List a section's words for one use, in every language. One that is not there has none."""
    uses = sections().get(section, {})
    words = [word.strip() for text in uses.get(use, {}).values() for word in text.split(",")]
    return (*words, *(words_of(uses["also"], use) if "also" in uses else ()))


@functools.cache
def word_list(name: str) -> frozenset[str]:
    """Give one of the lists, with its words both as they are written and without accents."""
    words = words_of(f"lists.{name}")
    return frozenset([*words, *map(unaccented, words)])

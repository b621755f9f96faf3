"""Finds one item in a catalogue, or the items that were probably meant."""

import difflib
from collections.abc import Iterable

import polars as pl

from freshlot.advice import Advice
from freshlot.errors import FreshlotError
from freshlot.findings.rules import Findings, doubt
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.items import key_of, standings
from freshlot.tables.reading.spelling import codes
from freshlot.text import clipped, in_a_list

_SUGGESTIONS = 5
_MOST_CANDIDATES = 20_000

_SEVERAL_ROWS = doubt(
    "several-rows", "sku {example} is on {rows:,} rows. This is the first.", "Keep one."
)


def rows_of(parts: Iterable[pl.DataFrame], catalogue: Catalogue, sku: object) -> pl.DataFrame:
    """Collect one product's rows from the catalogue's parts, of which there is one at least."""
    wanted, table = codes.bare_gtin(pl.Series([key_text(sku)])), catalogue.table
    rows = (p.filter(key_of(table.convert(p, ["sku"]).labels["sku"]) == wanted) for p in parts)
    return pl.concat(rows, how="diagonal", rechunk=True)


def choose_row(
    given: pl.DataFrame, catalogue: Catalogue, sku: object, store: object, found: Findings
) -> pl.DataFrame:
    """Choose the row that is meant among a product's rows, or raise with a suggestion."""
    wanted = key_text(sku)
    if given.is_empty():
        hint = _suggestions(catalogue, wanted)
        where = " that any store has stocked or sold" if catalogue.ranges else ""
        raise FreshlotError(f"{catalogue.name} has no sku {clipped(sku)}{where}.{hint}")
    if "store" in catalogue.available:
        stores = codes.as_key(catalogue.read(given).labels["store"])
        known = stores.drop_nulls().unique(maintain_order=True)
        if store is not None:
            is_named = stores == (code := key_text(store))
            is_alike = codes.folded(stores) == codes.folded(pl.Series([code], dtype=pl.String))
            given = given.filter(is_named if is_named.any() else is_alike)
            if given.is_empty():
                close = difflib.get_close_matches(code, known.head(_MOST_CANDIDATES).to_list())
                hint = f"Did you mean {_listed(close)}?" if close else f"Try {_listed(known)}."
                raise FreshlotError(f"Store {clipped(store)} has no sku {wanted}. {hint}")
        elif len(known) > 1:
            raise FreshlotError(
                f"sku {wanted} is in {len(known):,} stores. "
                f"Choose one with {Advice('store')}, such as {_listed(known)}."
            )
    elif store is not None:
        raise FreshlotError(f"{catalogue.name} has no column store. Leave {Advice('store')} out.")
    standing = standings(catalogue.read(given))
    given = given.filter(standing == standing.max())
    if given.height > 1:
        found.add(_SEVERAL_ROWS.found(catalogue.name, rows=given.height, example=wanted))
    return given.head(1)


def key_text(code: object) -> str:
    return codes.as_key(pl.Series([str(code).encode(errors="replace").decode()]))[0] or ""


def _listed(names: pl.Series | list[str]) -> str:
    return in_a_list([clipped(name) for name in names[:_SUGGESTIONS]], "or")


def _suggestions(catalogue: Catalogue, wanted: str) -> str:
    """Suggest the items whose code or name is spelled much like the one wanted."""
    text = wanted.lower()[:100]
    sku, name = (pl.col(label).str.to_lowercase().str.head(100) for label in ("sku", "name"))
    # Where there are too many items to compare, the longest shared ends go first.
    ends = (
        sku.str.starts_with(text[:n]).cast(int) + sku.str.ends_with(text[-n:]) for n in range(1, 14)
    )
    likeness = pl.sum_horizontal(name.str.contains(text, literal=True) * 100, *ends)
    items = pl.DataFrame(schema={"sku": pl.String, "name": pl.String})
    for part in catalogue.parts():
        labels = catalogue.read(part()).labels
        seen = pl.DataFrame({n: codes.as_key(labels[n]) for n in items.columns if n in labels})
        items = pl.concat([items, seen], how="diagonal").drop_nulls("sku")
        items = items.unique("sku", keep="first", maintain_order=True)
        items = items.sort(likeness, descending=True, maintain_order=True).head(_MOST_CANDIDATES)

    matcher = difflib.SequenceMatcher(b=text)

    def score(label: str | None) -> float:
        label = (label or "").lower()[:100]
        if label and label.lstrip("0") == text.lstrip("0"):
            return 1.0
        matcher.set_seq1(label)
        alike = matcher.ratio() if matcher.quick_ratio() >= 0.6 else 0.0
        return max(alike, 0.8 + 0.1 * len(text) / len(label)) if text and text in label else alike

    scored = [(max(map(score, item)), item) for item in items.iter_rows()]
    best = [item for likely, item in sorted(scored, key=lambda s: -s[0]) if likely >= 0.6]
    shown = [f"{code} ({title})" if title else code for code, title in best or items.rows()]
    if not shown:
        return ""
    return f" Did you mean {_listed(shown)}?" if best else f" It has {_listed(shown[:2])}, say."

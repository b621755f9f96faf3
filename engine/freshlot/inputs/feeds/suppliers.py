"""`--suppliers`: each supplier's terms for a delivery. The table is small, so it is held whole."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from freshlot.advice import Advice
from freshlot.columns.definitions import Layout, by_name
from freshlot.columns.shared import LABELS, STORE
from freshlot.columns.terms import TERMS
from freshlot.errors import FreshlotError
from freshlot.findings import review
from freshlot.findings.rules import Finding, doubt, note
from freshlot.inputs.catalogue.columns import REORDER_COLUMNS
from freshlot.inputs.catalogue.reading import Catalogue
from freshlot.inputs.feed import Feed, Feeds, FeedSettings
from freshlot.inputs.items import described, item_keys
from freshlot.inputs.lines import LinesTable, several_stores, values_or_nan
from freshlot.kernels.deliveries.records import Accounts
from freshlot.kernels.numerics.lanes import Floats, Ints
from freshlot.tables.keys.coded import Coded
from freshlot.tables.keys.index import KeyIndex
from freshlot.tables.reading import cells, headers
from freshlot.tables.reading.batch import Batch
from freshlot.tables.reading.common_type import as_text
from freshlot.tables.reading.spelling import codes

_LEAD_TIMES = ("lead_time_days", "lead_time_working_days")
_SCHEDULE = {
    name: replace(REORDER_COLUMNS[name], lenient=False)
    for name in (*_LEAD_TIMES, "order_days", "delivery_days")
}
LAYOUT = Layout(
    "suppliers",
    by_name(LABELS["supplier"], STORE, *TERMS.values(), *_SCHEDULE.values(), of="suppliers"),
    needed=(("supplier",), (*TERMS, *_SCHEDULE)),
    input="suppliers",
)

_NO_TERMS = note(
    "no-terms",
    "{file} has no terms for {rows:,} row(s), such as those of {example}, so each is ordered "
    "alone.",
)
_EMPTY = doubt(
    "empty-terms", "{file} gives no terms, so no minimum is kept to.", "Export it again."
)
_PERHAPS_RENAMED = doubt(
    "unused-terms",
    "{file}: no item has the supplier {example}, while other suppliers have no terms.",
    "If they are the same, spell them alike. If not, add {ignore_rule}.",
)
_VALUE_OR_CASES = doubt(
    "minimum-in-money",
    "{file}: {column} was read as min_order_value, in money.",
    "If that is right, add {as_value}. If not, {as_cases}.",
    as_value=Advice("map", "{column}", "min_order_value"),
    as_cases=Advice("map", "{column}", "min_order_cases"),
)
_NO_VALUE = doubt(
    "no-value",
    "{file}: {rows:,} item(s) have no unit_cost, such as {example}, and count for nothing towards "
    "a delivery's value.",
    "Give them one.",
    review.UNVALUED,
)
_ANY_STORE = "*"  # no name has it once it is `plain_names`
_USED, _UNLISTED = "terms used", ("without terms",)


def plain_names(names: pl.Series) -> pl.Series:
    """Fold names, so that case, spacing, dots, commas and leading zeros do not count."""
    spellings, numbers = Coded.of(names)
    plain = spellings.str.normalize("NFKC").str.replace_all(r"[\s\p{C},*]+|\.(?:\s|$)", "")
    return codes.folded(plain).gather(numbers)


class Suppliers(Feed):
    """The suppliers' terms. A store's row comes first, and the supplier's fills its gaps."""

    def __init__(self, tables: Sequence[LinesTable], settings: FeedSettings) -> None:
        super().__init__(tables, settings)
        (table,) = tables
        table.scan_styles()
        given = table.whole()
        batch = table.convert(given)
        self.found.update(batch.findings)
        self._doubt_bare_minimum(table, given)
        self._names = codes.as_key(batch.labels["supplier"])
        self._suppliers = plain_names(self._names)
        self._stores = plain_names(batch.labels.get("store", self._names.clear(given.height)))
        self._terms = {name: values_or_nan(batch, name) for name in (*TERMS, *_SCHEDULE)}
        has_terms = ~np.isnan([*self._terms.values()]).all(axis=0)
        if len(nameless := np.flatnonzero(self._names.is_null().to_numpy() & has_terms)):
            row = nameless[0] + 1
            raise FreshlotError(f"{self.name}, row {row:,}: supplier is empty. Fill it in.")
        if not has_terms.any():
            self.found.add(_EMPTY.found(self.name))
        self._index = KeyIndex([self._suppliers, self._stores.fill_null(_ANY_STORE)])
        self._fill_rows(batch)

    def _doubt_bare_minimum(self, table: LinesTable, given: pl.DataFrame) -> None:
        header = table.headers.get("min_order_value")
        if header and not (table.is_usual(header) or headers.names_a_currency(header)):
            in_money = as_text(given[header]).str.contains(r"\p{Sc}|[A-Z]{3}").any()
            if not in_money:
                self.found.add(_VALUE_OR_CASES.found(self.name, header))

    def _fill_rows(self, batch: Batch) -> None:
        """Fill each store's row, and find the rows that no order can be placed on."""
        terms, first = self._terms, self._index.firsts[self._index.numbers]
        for name, values in terms.items():
            differs = (values != values[first]) & ~(np.isnan(values) & np.isnan(values[first]))
            batch.faults.add(np.flatnonzero(differs), f"another row has a different {name}")
        general = self._find(self._suppliers, None)
        self._terms = terms = _filled(terms, terms, general)
        most = np.where(terms["max_order_cases"] > 0, np.floor(terms["max_order_cases"]), np.inf)
        too_few = np.flatnonzero(most < np.fmax(terms["min_order_cases"], 1))
        batch.faults.add(too_few, "max_order_cases is below 1, or below min_order_cases")

        faults = batch.faults.frame()
        self._faults = faults.with_columns(
            reason=pl.format("{}, row {}: {}", pl.lit(self.name), pl.col("row") + 1, "reason"),
            rule=pl.format("{}: {}", pl.lit(self.name), "rule"),
        )
        faulty = np.full(len(first), -1)
        faulty[first[faults["row"].to_numpy()]] = np.arange(faults.height)
        self._fault_of = np.where((faulty < 0) & (general >= 0), faulty[general], faulty)
        limits = [terms[name] for name in TERMS if name != "free_delivery_value"]
        self._is_shared = np.asarray((np.array(limits) > 0).any(axis=0))
        self._has_value = (terms["min_order_value"] > 0) | (terms["free_delivery_value"] > 0)

    @property
    def joins_rows(self) -> bool:
        """Whether any supplier's items must be ordered together."""
        return bool(self._is_shared.any())

    def joins_rows_of(self, suppliers: pl.Series) -> bool:
        return bool(
            self._is_shared[
                self._suppliers.is_in(plain_names(suppliers).implode()).fill_null(False).to_numpy()
            ].any()
        )

    def prepare(self, catalogue: Catalogue, feeds: Feeds) -> None:
        self._catalogue_name = catalogue.name
        wanted = [
            *["supplier"] * (not catalogue.is_routed),
            *["unit_cost"] * bool(self._has_value.any()),
        ]
        for name in (name for name in wanted if name not in catalogue.available):
            raise FreshlotError(
                f"{self.name} needs each item's {name}, which {catalogue.name} does not have. "
                f"Add {Advice('map', 'THEIRS', name)} or {Advice('set', 'VALUE', name)}."
            )
        if "store" not in catalogue.available and self._stores.drop_nulls().n_unique() > 1:
            raise several_stores(self.tables[0])

    def _find(self, suppliers: pl.Series, stores: pl.Series | None) -> Ints:
        """Find the row for exactly this store or, with no `stores`, for any store; or else −1."""
        anywhere = pl.repeat(_ANY_STORE, len(suppliers), eager=True)
        return self._index.find_rows([suppliers, anywhere if stores is None else stores])

    def _of(self, batch: Batch) -> pl.DataFrame:
        """Each row's `supplier` in plain form, and its `row` here or −1."""
        if self.title not in batch.matched:
            nobody = pl.repeat(None, batch.given.height, dtype=pl.String, eager=True)
            suppliers = plain_names(batch.labels.setdefault("supplier", nobody.alias("supplier")))
            rows = self._find(suppliers, None)
            if len(named := self._stores.drop_nulls()):
                stores = batch.labels.get("store", named.new_from_index(0, len(suppliers)))
                exact = self._find(suppliers, plain_names(stores))
                rows = np.where(exact >= 0, exact, rows)
            batch.matched[self.title] = pl.DataFrame({"supplier": suppliers, "row": rows})
        return batch.matched[self.title]

    def _by_row(self, batch: Batch, values: np.ndarray, otherwise: float) -> np.ndarray:
        return np.append(values, values.dtype.type(otherwise)).take(self._of(batch)["row"])

    def apply(self, batch: Batch) -> None:
        places = self._of(batch)["row"].to_numpy()
        faults = self._by_row(batch, self._fault_of, -1)
        bad = np.flatnonzero((faults >= 0) & ~batch.skipped)
        batch.faults.add(bad, *self._faults[faults[bad]].select("rule", "reason"))
        days = {name: values_or_nan(batch, name) for name in _SCHEDULE}
        for name, values in _filled(days, self._terms, np.where(faults < 0, places, -1)).items():
            if name in self.tables[0].headers:
                batch.cells[name] = cells.of_numbers(values)

        unlisted = np.flatnonzero(self._lacks_terms(batch))
        names = as_text(batch.labels["supplier"].gather(unlisted)).fill_null("no supplier")
        batch.report(_NO_TERMS, self.name, "", unlisted, names)
        has_none = self._by_row(batch, self._has_value, False) & ~batch.skipped
        if len(rows := np.flatnonzero(has_none & np.isnan(values_or_nan(batch, "unit_cost")))):
            shown = described(item_keys(batch)[rows])
            batch.report(_NO_VALUE, self._catalogue_name, "", rows, shown)

    def _lacks_terms(self, batch: Batch) -> np.ndarray:
        """Find the rows whose supplier is not listed. A warehouse need not be."""
        is_unlisted = self._of(batch)["row"].to_numpy() < 0
        if "warehouse" in batch.labels:
            is_sent = self._of(batch)["supplier"] == plain_names(batch.labels["warehouse"])
            is_unlisted &= ~is_sent.fill_null(False).to_numpy()
        return np.asarray(is_unlisted & ~batch.skipped)

    def accounts_of(self, batch: Batch) -> pl.Series:
        """A key for each row's store and supplier, or null if it is ordered alone."""
        keys = self._of(batch).select("supplier", is_shared=self._by_row(batch, self._is_shared, 0))
        store = codes.as_key(batch.labels["store"]) if "store" in batch.labels else pl.lit("")
        key = pl.concat_str("supplier", store.fill_null(""), separator=_ANY_STORE)
        return keys.select(pl.when("is_shared").then(key)).to_series()

    def accounts(self, batch: Batch, starts: Ints) -> Accounts:
        """Gather the terms of a batch's whole accounts, which start at these rows."""
        rows = self._of(batch)["row"].to_numpy()[starts[:-1]]
        return Accounts(starts, **{name: self._terms[name][rows] for name in TERMS})

    def terms_of(self, batch: Batch) -> list[pl.Series]:
        """Give each row's terms, with nulls for those that it does not have."""
        terms = ((name, self._by_row(batch, self._terms[name], np.nan)) for name in TERMS)
        return [pl.Series(name, np.where(x > 0, x, np.nan), nan_to_null=True) for name, x in terms]

    def totals(self, batch: Batch) -> dict[tuple[str, ...], float]:
        """List the suppliers whose terms are used, and count the rows with none, for `judge`."""
        matched = self._of(batch)
        used = matched.filter(pl.col("row") >= 0)["supplier"].unique().sort()
        unlisted = int(np.count_nonzero(self._lacks_terms(batch)))
        return {(_USED, name): 1 for name in used} | {_UNLISTED: unlisted}

    def judge(self, totals: Mapping[tuple[str, ...], float]) -> list[Finding]:
        used = [key[1] for key in totals if key[0] == _USED]
        unused = self._names.filter(~self._suppliers.is_in(used)).drop_nulls()
        if not (totals.get(_UNLISTED) and len(unused)):
            return []
        return [_PERHAPS_RENAMED.found(self.name, example=unused.min())]


def _filled(
    terms: Mapping[str, Floats], others: Mapping[str, Floats], places: Ints
) -> dict[str, Floats]:
    """Fill empty cells from `others` at `places`, unless −1. The two lead times count as one."""
    has_lead_time = ~np.isnan([terms[name] for name in _LEAD_TIMES]).all(axis=0)
    filled = {}
    for name, values in terms.items():
        is_empty = np.isnan(values) & ~(has_lead_time & (name in _LEAD_TIMES))
        filled[name] = np.where(is_empty, np.append(others[name], np.nan)[places], values)
    return filled


FEED = Suppliers

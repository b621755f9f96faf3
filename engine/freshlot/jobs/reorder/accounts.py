"""What the jobs that take `--suppliers` share: a supplier's rows in a store are seen at once."""

import abc

import polars as pl

from freshlot.findings.rules import Finding
from freshlot.inputs.feeds.suppliers import Suppliers
from freshlot.inputs.items import item_keys
from freshlot.kernels.ahead import Kernels
from freshlot.kernels.deliveries.kernel import solve_accounts
from freshlot.kernels.numerics.lanes import Ints
from freshlot.runners.batches import Regrouping
from freshlot.runners.catalogue_job import CatalogueJob
from freshlot.runners.tally import Tally
from freshlot.tables.reading.batch import Batch

DELIVERY = "delivery"
"""The name under which a batch holds what was solved for each row with its account."""


class JobWithSuppliers(CatalogueJob):
    group_rows = 25_000

    @property
    def suppliers(self) -> Suppliers | None:
        return self.feeds.get(Suppliers)

    @property
    def has_accounts(self) -> bool:
        return bool(self.suppliers and self.suppliers.joins_rows)

    def kernels(self) -> Kernels:
        return [*super().kernels(), *[solve_accounts] * self.has_accounts]

    def regroupings(self) -> list[Regrouping]:
        by_account = Regrouping(DELIVERY, self.accounts_of, self.solve_accounts, self.group_rows)
        return [by_account] * self.has_accounts

    @abc.abstractmethod
    def solve_accounts(self, batch: Batch, starts: Ints) -> pl.DataFrame: ...

    def accounts_of(self, batch: Batch) -> pl.DataFrame:
        assert self.suppliers
        accounts = self.suppliers.accounts_of(batch)
        return pl.DataFrame({"group": accounts, "member": item_keys(batch)["sku"]})

    def findings(self, tally: Tally) -> list[Finding]:
        on_terms = self.suppliers.judge(tally.totals) if self.suppliers else []
        return [*super().findings(tally), *on_terms]

"""What the jobs that take `--suppliers` share: a supplier's rows in a store are seen at once."""

import polars as pl

from freshlot.findings.rules import Finding
from freshlot.inputs.feeds.suppliers import Suppliers
from freshlot.inputs.items import item_keys
from freshlot.runners.job import Job
from freshlot.runners.tally import Tally
from freshlot.tables.reading.batch import Batch


class JobWithSuppliers(Job):
    @property
    def suppliers(self) -> Suppliers | None:
        return self.feeds.get(Suppliers)

    @property
    def regroups(self) -> bool:
        return bool(self.suppliers and self.suppliers.joins_rows)

    def groups(self, batch: Batch) -> pl.DataFrame:
        assert self.suppliers
        accounts = self.suppliers.accounts_of(batch)
        return pl.DataFrame({"group": accounts, "member": item_keys(batch)["sku"]})

    def findings(self, tally: Tally) -> list[Finding]:
        own = self.suppliers.judge(tally.totals) if self.suppliers else []
        return [*super().findings(tally), *own]

"""Fresh items that a plan can only treat as tins, because it is not told how they age."""

import numpy as np

from freshlot.findings.rules import note
from freshlot.kernels.models.registry import MODEL_NAMES
from freshlot.kernels.numerics.lanes import Codes
from freshlot.tables.reading.batch import Batch

TINS = "classic"
_FRESH_DAYS = 30  # what keeps longer is seldom marked down or thrown away

AGELESS = (
    "A plan takes demand to be steady, so it treats such items as tins: they get the classic EOQ "
    "within their life, with no waste and no saving on that. Give them markdown_days and "
    "markdown_discounts, a spoilage_curve or a decay_rate. Or run reorder and simulate, which "
    "need only the shelf life, as they count the waste that uneven demand brings."
)
RULE = note(
    "no-ageing",
    "{file}: {rows:,} item(s) have a short shelf life, but no markdowns or spoilage.",
    AGELESS,
)


def count_ageless(batch: Batch, models: Codes) -> int:
    if "shelf_life_days" not in batch.cells:
        return 0
    rows = np.flatnonzero((models == MODEL_NAMES.index(TINS)) & ~batch.faults.rejected)
    return int(np.count_nonzero(batch.cells["shelf_life_days"].take(rows).values <= _FRESH_DAYS))

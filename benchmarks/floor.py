"""A plan with no arithmetic: start, decode a catalogue, and write as many finished rows to disk.

floor.py CATALOGUE PLAN OUTPUT. One row group of PLAN is read, and written again and again.
"""

import sys

import polars as pl

from freshlot.jobs.encoding import encoding_of
from freshlot.storage.addresses import locate
from freshlot.tables.reading.formats.parquet import ParquetSource
from freshlot.tables.writing.outputs import OutputRows, output_at
from freshlot.tables.writing.streaming import write_results
from freshlot.threads import map_in_order, thread_count

catalogue, plan, output = sys.argv[1:]
source = ParquetSource(locate(catalogue))
finished = pl.read_parquet(plan, n_rows=max(source.row_groups(0))).rechunk()
results = map_in_order(
    lambda part: OutputRows(finished.head(part().height)),
    source.parts(list(source.schema)),
    thread_count(None),
)
write_results(output_at(output), results, encoding_of("plan", {}, "snappy"))

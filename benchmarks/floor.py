"""Decode a catalogue, and encode as many finished plan rows, with no arithmetic in between.

floor.py CATALOGUE PLAN OUTPUT. One batch of PLAN is read, and written again and again.
"""

import sys

import polars as pl
from polars.io.plugins import register_io_source

catalogue, plan, output = sys.argv[1:]
finished = pl.read_parquet(plan, n_rows=250_000).rechunk()


def batches(*_):
    for batch in pl.scan_parquet(catalogue).collect_batches(chunk_size=125_000):
        yield finished.head(batch.height)


source = register_io_source(batches, schema=finished.schema)
source.sink_parquet(output, compression="snappy", statistics=False)

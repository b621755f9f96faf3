"""Writes a run's frames to its output as they come, whole or not at all."""

import contextlib
import itertools
from collections.abc import Callable, Iterator

import polars as pl

from freshlot.storage.atomic import writing
from freshlot.storage.locations import Location
from freshlot.tables.writing.doubts import keep_doubts
from freshlot.tables.writing.files import Encoding, TableWriter
from freshlot.tables.writing.outputs import Output, OutputRows, Verdict


def write_results(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict = lambda: None
) -> None:
    """Write one or more frames, whole or not at all. The first gives the columns' types."""
    with out_of_sight(output, results, how, verdict) as publish:
        output.put_in_place(publish)


def out_of_sight(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict = lambda: None
) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Write everything, and give the step that makes it appear. Without that, it is dropped."""
    if not output.is_dataset:
        return _write_files(output, results, how, verdict)
    from freshlot.tables.writing.datasets import write_dataset  # a small run need not wait for it

    return write_dataset(output, results, how, verdict)


@contextlib.contextmanager
def _write_files(
    output: Output, results: Iterator[OutputRows], how: Encoding, verdict: Verdict
) -> Iterator[Callable[[], None]]:
    first, rejects_at = next(results), output.rejected.place
    with contextlib.ExitStack() as cleanup:

        def open_writer(path: Location, like: pl.DataFrame) -> TableWriter:
            return cleanup.enter_context(contextlib.closing(TableWriter(path, like.schema, how)))

        writer, rejects = open_writer(output.place, first.rows), None
        for rows, rejected in itertools.chain([first], results):
            writer.write(rows)
            if rejected is not None and rejected.height:
                rejects = rejects or open_writer(rejects_at, rejected)
                rejects.write(rejected)

        def publish() -> None:
            if rejects:
                rejects.publish()
            if error := verdict():
                raise error
            writer.publish()
            with writing(output):
                keep_doubts(output.place, how.doubts())
            if not rejects and first.rejected is not None:
                with writing(rejects_at):
                    rejects_at.remove()

        # Both files are complete before either is in place.
        writer.finish()
        if rejects:
            rejects.finish()
        yield publish

"""The hidden folder beside an output, where a run keeps its finished steps until it is whole."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO, Self, TypeAlias

from freshlot.errors import FreshlotError
from freshlot.storage.atomic import writing
from freshlot.storage.claims import Claim
from freshlot.storage.locations import Location
from freshlot.threads import map_requests

Receipt: TypeAlias = dict[str, Any]
"""What a step found, with the sizes of the `files` that it left. It is written after them."""


def as_json(value: object) -> bytes:
    return json.dumps(value, indent=1).encode()


@dataclasses.dataclass
class Slot:
    """Where one step writes. Doing a step again gives the same files, so that does no harm."""

    run: Location
    stage: str
    number: int
    _sizes: dict[str, int] = dataclasses.field(default_factory=dict)

    def name(self, label: object) -> str:
        """Name a step's file. It is never .parquet, which a reader of the folder above may take."""
        return f"{self.stage}/{self.number:06}-{label}.part"

    def file(self, label: object) -> Location:
        return self.run / self.name(label)

    @contextlib.contextmanager
    def create(self, label: object) -> Iterator[BinaryIO]:
        with self.file(label).create() as file:
            yield file
            file.flush()
            self._sizes[self.name(label)] = os.fstat(file.fileno()).st_size

    def sign(self, facts: Mapping[str, Any]) -> Receipt:
        content = as_json({**facts, "files": self._sizes})
        (self.run / f"{self.stage}/{self.number:06}.json").write_bytes(content)
        return dict(json.loads(content))


class Workspace:
    """Entering it claims the output. Then call `start`. Finished steps outlive a failure."""

    def __init__(self, output: Location, shown: object) -> None:
        self.folder = output.parent / f".{output.name}.freshlot"
        self._record, self._shown = self.folder / "run.json", shown
        self._runs, self.is_spent = self.folder / "runs", False
        self.snapshots = self.folder / "snapshots"

    def __enter__(self) -> Self:
        try:
            self.claim = Claim(self.folder / "claims", self._shown)
        except BaseException:
            self.folder.remove_if_empty()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with contextlib.suppress(OSError):
                if (self.is_spent or not self.holds_steps()) and self.claim.is_held():
                    self._clear()
                    self.snapshots.remove_tree()
        finally:
            self.claim.release()
            self.folder.remove_if_empty()

    def holds_steps(self) -> bool:
        return any(name.endswith(".json") for name, _ in self._runs.files())

    def _clear(self) -> None:
        self._record.remove()
        self._runs.remove_tree()

    def unfinished(self) -> dict[str, Any] | None:
        """Read what `start` recorded for a run that did not end."""
        with writing(self._shown), contextlib.suppress(FileNotFoundError, ValueError):
            return dict(json.loads(self._record.read_bytes()))
        return None

    def start(self, description: Mapping[str, Any], resumed: str | None = None) -> None:
        """Begin or resume a run. A new one has a new folder, as old workers may still be at it."""
        self.run = self._runs / (resumed or os.urandom(6).hex())
        self._left: dict[str, int] = {}
        with writing(self._shown):
            if resumed:
                self._left = dict(self.run.files())
            else:
                self._clear()
                self._record.write_bytes(as_json({**description, "run": self.run.name}))

    def receipts(self, stage: str) -> dict[int, Receipt]:
        """Read an earlier attempt's receipts for a stage, where their files are all still there."""

        def read(name: str) -> Receipt | None:
            with contextlib.suppress(ValueError):
                receipt = dict(json.loads((self.run / name).read_bytes()))
                return receipt if receipt["files"].items() <= self._left.items() else None
            return None

        names = [n for n in self._left if n.startswith(f"{stage}/") and n.endswith(".json")]
        with writing(self._shown):
            kept = map_requests(read, names, self.run.is_remote)
        return {int((self.run / n).written.stem): r for n, r in zip(names, kept, strict=True) if r}

    def spend(self) -> None:
        """Mark the work as no longer needed, so that leaving the workspace removes it."""
        self.is_spent = True


def require_visible(claim: Location) -> None:
    """Refuse a worker that cannot see the claim, as it is elsewhere or has outlived its run."""
    with writing(claim.parent.parent):
        if not claim.exists():
            raise FreshlotError(
                f"A worker cannot see {claim.parent.parent}, or another run has taken it over. "
                "Every worker needs the inputs and the output at the same paths, or on S3."
            )

"""Several outputs that all appear or none do, through a kill, on a disk or S3.

Each is first written whole under a hidden name beside its place. The moves are then logged, and
made in turn. The first move commits: whoever next finds the log makes the other moves if that one
was made, and otherwise drops them all. So nothing is in sight that does not count, and the reverse.
The moves into one database are made together, in a transaction of its own.
"""

import contextlib
import dataclasses
import json
import os
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

from freshlot.errors import FreshlotError, RolledBackError, StorageError, UnsettledError
from freshlot.storage.addresses import relative_address, within
from freshlot.storage.atomic import writing
from freshlot.storage.claims import Claim
from freshlot.storage.databases.places import TableLocation, replace_nights
from freshlot.storage.locations import Location
from freshlot.storage.manifest import MANIFEST
from freshlot.storage.publishing import put_in_place, to_the_end
from freshlot.storage.replacing import replacement_for

_LOG_VERSION = 1


class Move(NamedTuple):
    target: str
    """The target's address from the log's folder, so that both may be moved together."""
    is_folder: bool
    before: str | None = None
    staged: str | None = None
    """The states of the target and of what replaces it. With nothing staged, it is removed."""


@dataclasses.dataclass
class _Log:
    token: str
    label: str
    moves: list[Move]


class Recovered(NamedTuple):
    """An earlier transaction that was killed after it had committed."""

    label: str
    placed: list[Location]
    failed: dict[Location, FreshlotError]


class Transaction:
    """Entering it claims the folder. Leaving it without `commit` drops all that was staged."""

    def __init__(self, folder: Location) -> None:
        self._folder, self._claims = folder, folder / ".claims"
        # Two files, so that giving up takes no room on a full disk.
        self._plan, self._intent = folder / ".staged.json", folder / ".committing.json"
        self._log = _Log(os.urandom(6).hex(), "", [])
        self._may_have_begun = False
        self._spares: Collection[str] = ()
        self._watched: Mapping[Location, str | None] = {}

    def __enter__(self) -> Self:
        self.claim = Claim(self._claims, f"{self._folder}/")
        try:
            with writing(f"{self._folder}/"):
                self.recovered = self._recover()
        except BaseException:
            self._release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with contextlib.suppress(OSError):  # the next transaction tidies up
                if not self._may_have_begun and self.claim.is_held():
                    self._drop(self._log)
        finally:
            self._release()

    def _release(self) -> None:
        self.claim.release()
        self._claims.remove_if_empty()

    def stage(self, target: Location, is_folder: bool = False) -> Location:
        """Say where to write a target. If nothing is written there, committing removes it."""
        if not self.has(target):
            self._log.moves.append(Move(relative_address(target, self._folder), is_folder))
            self._write(self._plan, self._log)
        return target.staged(self._log.token)

    def has(self, target: Location) -> bool:
        return any(m.target == relative_address(target, self._folder) for m in self._log.moves)

    def current(self, target: Location) -> Location:
        """Find the place that holds what the target will, once this is committed."""
        return target.staged(self._log.token) if self.has(target) else target

    def place_now(self, target: Location) -> None:
        """Put one staged target in place at once, although the rest may be dropped."""
        address = relative_address(target, self._folder)
        (move,) = (logged for logged in self._log.moves if logged.target == address)
        with writing(target):
            self._move(self._log, move._replace(staged=self.current(target).state()))

    def prepare(self, first: Location, label: str) -> None:
        """Log the moves, the last step that takes room. Putting `first` in place will commit."""
        leading, log = relative_address(first, self._folder), self._log
        moves = sorted(log.moves, key=lambda move: move.target != leading)
        with writing(first):
            moves = [
                move._replace(before=_before(target), staged=target.staged(log.token).state())
                for move in moves
                for target in [self._target(move)]
            ]
        self._log = _Log(log.token, label, moves)
        self._write(self._intent, self._log)

    def commit(
        self, spares: Collection[Location] = (), watched: Mapping[Location, str | None] = {}
    ) -> dict[Location, FreshlotError]:
        """Make the moves, and return the later ones that failed. An error means no change.

        A database's other tables go on without any of the `spares` that fail. A table that is
        `watched` is replaced only if it still has that state.
        """
        self._spares = list(map(str, spares))
        self._watched = {place.resolved(): state for place, state in watched.items()}
        log, failed = self._log, dict[Location, FreshlotError]()
        put_in_place(self._target(log.moves[0]), lambda: failed.update(self._carry_out(log)))
        return failed

    def _carry_out(self, log: _Log) -> dict[Location, FreshlotError]:
        self._may_have_begun = True
        try:
            self._move(log, log.moves[0])
        except RolledBackError:
            self._may_have_begun = False
            raise
        except FreshlotError as error:
            try:
                self._may_have_begun = self._has_begun(log)
            except (OSError, StorageError):
                raise UnsettledError(*error.args) from None
            if not self._may_have_begun:
                is_settled_now = isinstance(error, UnsettledError)
                raise StorageError(*error.args) if is_settled_now else error from None
            self._pass_over_written(log)
        return self._finish(log)[1]

    def _pass_over_written(self, log: _Log) -> None:
        """Drop the rows of tables that have them already, which somebody may since have sent."""
        for move in log.moves:
            if isinstance(target := self._target(move), TableLocation):
                with contextlib.suppress(OSError, StorageError):  # the move will say why
                    if target.has_committed(log.token):
                        target.staged(log.token).remove()

    def _finish(self, log: _Log) -> tuple[list[Location], dict[Location, FreshlotError]]:
        placed, failed = [], {}
        for move in log.moves:
            try:
                placed += [self._target(move)] * self._move(log, move)
            except FreshlotError as error:
                failed[self._target(move)] = error
        with contextlib.suppress(OSError):
            self._drop(log)
        return placed, failed

    def _recover(self) -> Recovered | None:
        recovered = None
        if (log := self._read(self._intent)) and self._has_begun(log):
            self._pass_over_written(log)
            recovered = Recovered(log.label, *to_the_end(lambda: self._finish(log)))
        if left := self._read(self._plan):
            self._drop(left)
        return recovered

    def _has_begun(self, log: _Log) -> bool:
        """Whether the first move was made. A sender may remove its file, and S3 deletes last."""
        first = log.moves[0]
        target = self._target(first)
        if target.staged(log.token).state() != first.staged:
            return True
        if isinstance(target, TableLocation):
            return target.has_committed(log.token)
        return target.state() != first.before

    def _move(self, log: _Log, move: Move) -> bool:
        """Make a move, and say whether it put something in place. A repeat does nothing."""
        target = self._target(move)
        staged = target.staged(log.token)
        with writing(target):
            if staged.state() != move.staged or not (move.staged or move.before):
                return False
            if isinstance(target, TableLocation):
                if move.staged:  # with none, a table keeps its old rows
                    self._replace_rows(log, target)
            elif move.is_folder:
                self._replace_folder(target, staged, log.token)
            elif move.staged:
                target.replace_with(staged)
                staged.remove()
                target.sync_name()
            else:
                target.remove()
        return bool(move.staged)

    def _replace_rows(self, log: _Log, leading: TableLocation) -> None:
        """Write a table, and every other in its database that has rows staged."""
        tables = (t for t in map(self._target, log.moves) if isinstance(t, TableLocation))
        moves = [(t, t.staged(log.token)) for t in tables if t.database == leading.database]
        moves = [(table, staged) for table, staged in moves if staged.exists()]
        while True:
            try:
                replace_nights(moves, log.token, self._watched)
                break
            except RolledBackError as error:
                if error.table == str(leading) or error.table not in self._spares:
                    raise
                moves = [move for move in moves if str(move[0]) != error.table]
        for _, staged in moves:
            staged.remove()

    def _replace_folder(self, target: Location, staged: Location, token: str) -> None:
        files = {name: staged / name for name, _ in staged.files()}
        manifest = files.pop(MANIFEST).read_bytes() if MANIFEST in files else b""
        content = manifest if staged.is_dir() else None
        change = replacement_for(target)(target, files, content, token, self.claim)
        (scratch := _scratch(target, token)).remove_tree()
        with contextlib.ExitStack() as undo:
            undo.callback(change.abandon)
            change.prepare(scratch)
            undo.pop_all()
            change.commit()
        staged.remove_tree()

    def _drop(self, log: _Log) -> None:
        """Drop what was staged, the intent first: else a missing file would seem to have moved."""
        self._intent.remove()
        for move in log.moves:
            target = self._target(move)
            with contextlib.suppress(OSError):  # such as a folder that could never be made
                if move.is_folder:
                    target.staged(log.token).remove_tree()
                    _scratch(target, log.token).remove_tree()
                else:
                    target.staged(log.token).remove()
            if target.parent != self._folder and target.is_within(self._folder):
                target.parent.remove_if_empty()
        self._plan.remove()

    def _target(self, move: Move) -> Location:
        return within(self._folder, move.target)

    def _write(self, file: Location, log: _Log) -> None:
        self.claim.require_held()
        file.write_bytes(json.dumps({"format_version": _LOG_VERSION, **vars(log)}).encode())
        file.sync_name()

    def _read(self, file: Location) -> _Log | None:
        try:
            stored = json.loads(file.read_bytes())
            return _Log(stored["token"], stored["label"], [Move(*move) for move in stored["moves"]])
        except FileNotFoundError:
            return None
        except (ValueError, TypeError, KeyError) as error:
            raise FreshlotError(
                f"Cannot read {file}, which a stopped run left. See which of that night's files "
                "are in place, and then remove it."
            ) from error


def _scratch(target: Location, token: str) -> Location:
    return target.staged(f"{token}-swap")


def _before(target: Location) -> str | None:
    """A table's rows may be changed by others at any time, so it is asked for the token instead."""
    return None if isinstance(target, TableLocation) else target.state()

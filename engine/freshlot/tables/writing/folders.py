"""A folder of small files that is replaced whole, so that none of an earlier run's is left."""

import re
from contextlib import ExitStack

from freshlot.storage.atomic import writing
from freshlot.storage.replacing import replacement_for, require_only
from freshlot.storage.workspace import Workspace
from freshlot.tables.writing.outputs import Output


class FileFolder:
    """Call `add` for each file, and then `publish`. `cleanup` drops what is not published."""

    def __init__(self, target: Output, own_files: re.Pattern[str], cleanup: ExitStack) -> None:
        self._place, self._own_files, self.names = target.place, own_files, list[str]()
        self._workspace = cleanup.enter_context(Workspace(target.place, target))
        self._workspace.spend()  # there is nothing to resume
        self._workspace.start({})

    def add(self, name: str, content: bytes) -> None:
        self.names.append(name)
        (self._workspace.run / name).write_bytes(content)

    def require_only_own(self) -> None:
        require_only(self._place.final, self._own_files.fullmatch)

    def publish(self) -> None:
        place, run = self._place, self._workspace.run
        files = {name: run / name for name in self.names}
        change = replacement_for(place)(place, files, b"", run.name, self._workspace.claim)
        with writing(place), ExitStack() as undo:
            undo.callback(change.abandon)
            change.prepare(run / "swap")
            undo.pop_all()
            change.commit()

"""A copy of the engine with a file added and registered, as the docs tell a developer to."""

import shutil
from pathlib import Path

import freshlot
from helpers import ROOT, process


def fork(folder, example, into, registry, edits):
    """Returns a function that runs the command on the copy, and checks its exit code."""
    engine = Path(folder, "freshlot")
    shutil.copytree(Path(freshlot.__file__).parent, engine)
    shutil.copy(ROOT / "examples" / "extending" / example, engine / into)
    text = (engine / registry).read_text()
    for old, new in edits.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (engine / registry).write_text(text)

    def run(*arguments, exit_code=0):
        done = process(*arguments, env={"PYTHONPATH": str(folder)})
        assert done.returncode == exit_code, done.stderr
        return done

    return run

"""Runs freshlot with a fault at one of its changes to the files in the working folder.

    python faults.py FAULT NUMBER [ARGUMENT]...

`kill` and `term` send that signal just before the change, and `late` is a kill that counts only
the moves of staged files into place. `full` makes the disk full from then on, and `hiccup` fails
that one change. `small` lets no file grow past so many bytes.
"""

import errno
import itertools
import os
import resource
import runpy
import signal
import sys
from pathlib import Path

REACHED = "The fault was reached."
_TAKE_ROOM = ("open", "os.mkdir", "os.link")
_SIGNALS = {"kill": signal.SIGKILL, "late": signal.SIGKILL, "term": signal.SIGTERM}


def program(fault, number):
    return [sys.executable, __file__, fault, str(number)]


def install(fault, number):
    here, changes = str(Path.cwd()), itertools.count()

    def hook(event, arguments):
        if event not in (*_TAKE_ROOM, "os.rename", "os.remove"):
            return
        if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            return
        paths = [str(own) for own in arguments[:2] if str(own).startswith(here)]
        # A claim's heartbeat would make the count depend on the clock.
        if not paths or "claims" in paths[0] or (event == "os.mkdir" and Path(paths[0]).exists()):
            return
        if fault == "late" and not (event == "os.rename" and paths[0].endswith(".part")):
            return
        if (change := next(changes)) == number:
            os.write(2, f"{REACHED}\n".encode())
            if fault in _SIGNALS:
                os.kill(os.getpid(), _SIGNALS[fault])
            elif fault == "hiccup":
                raise OSError(errno.EIO, os.strerror(errno.EIO))
        if fault == "full" and change >= number and event in _TAKE_ROOM:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if fault == "small":
        resource.setrlimit(resource.RLIMIT_FSIZE, (number, number))
    else:
        sys.addaudithook(hook)


if __name__ == "__main__":
    fault, number = sys.argv.pop(1), sys.argv.pop(1)
    install(fault, int(number))
    runpy.run_module("freshlot_cli", run_name="__main__")

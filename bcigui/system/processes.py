"""Child processes that work in the background, behind the stage and the samples."""

import os
import subprocess
import sys


def spawn(module: str) -> "subprocess.Popen[bytes]":
    """Run a module with pipes to and from it. It should call `stand_back` first.

    Unlike `multiprocessing`, this does not run the program's main module a second time.
    """
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        creationflags=flags,
    )


def stand_back() -> None:
    """Lower this process's priority, since a run may be going on. On Windows, `spawn` has."""
    if sys.platform != "win32":
        os.nice(10)

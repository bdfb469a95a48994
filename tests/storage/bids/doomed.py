"""Records in child processes until they are killed; run as a program by `test_failures`.

The arguments are a folder and some numbers. For each number a child records, and is killed just
before that operation on a file, so that the moment is the same on every run.
"""

import os
import signal
import sys
from pathlib import Path

from bcigui.eeg.events import Marker
from tests.storage.helpers import counting_chunk, start_run

DISK_CALLS = {"open", "write", "fsync", "replace", "unlink", "truncate", "mkdir", "flock", "close"}


def record(root, calls_left):
    def count(frame, event, function):
        nonlocal calls_left
        if event == "c_call" and function.__name__ in DISK_CALLS:
            calls_left -= 1
            if not calls_left:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(count)
    recorder = start_run(root)
    for start in range(0, 1000, 40):
        marker = Marker(1000.1 + start / 100, "S  1", 3.5, {"trial": start})
        recorder.append(counting_chunk(start, start + 40, markers=[marker]))
        print(root.name, recorder.n_samples, flush=True)
    recorder.close()


if __name__ == "__main__":
    for moment in sys.argv[2:]:
        if child := os.fork():
            print(moment, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
        else:
            record(Path(sys.argv[1], moment), int(moment))
            os._exit(0)

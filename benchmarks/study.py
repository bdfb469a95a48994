"""How long a large study takes to open: `python -m benchmarks.study`.

The peer reads every sidecar with Python's `json`, and makes nothing of them.
"""

import itertools
import json
import os
import tempfile
import time
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.feedback.cursor import CursorProtocol
from bcigui.paradigms.feedback.scoreboard import Scoreboard
from bcigui.sources.simulator.head import make_cap
from bcigui.storage.bids.own_sidecar import FORMAT_VERSION
from bcigui.storage.bids.paths import SessionPath, json_bytes, run_path, sidecar
from bcigui.storage.protocol_file import to_mapping
from bcigui.storage.study.run_records import record_to_json
from benchmarks.common import print_table

_PEOPLE, _SESSIONS, _RUNS = 50, 10, 8
_HANDS = ("left", "right")


def write_study(root: Path) -> None:
    """Write the sidecars of feedback runs with 60 trials and 64 channels. No sample is needed."""
    rng, board = np.random.default_rng(0), Scoreboard(_HANDS)
    for trial, target in enumerate(rng.permutation(_HANDS * 30).tolist(), 1):
        board.add(Trial(target, str(rng.choice([target, *_HANDS])), stop=6.0 * trial), 6.0 * trial)
    protocol, channels = to_mapping(CursorProtocol()), list(map(asdict, make_cap(64)))
    record = RunRecord("feedback", "cursor", protocol, classes=_HANDS, source_kind="lsl")
    run = record_to_json(board.result(record)) | {"format_version": FORMAT_VERSION}
    starts = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in itertools.count())
    for person, session in np.ndindex(_PEOPLE, _SESSIONS):
        session_path = SessionPath(root, f"{person + 1:02d}", f"{session + 1:02d}")
        session_path.folder.mkdir(parents=True)
        for number in range(1, _RUNS + 1):
            path = run_path(session_path, "cursor", number)
            path.touch()
            started = {"started": next(starts).isoformat()}
            contents = {"bcigui": run | started, "bciguiChannels": channels}
            sidecar(path, "eeg.json").write_bytes(json_bytes(contents))


def open_in_the_window(root: Path) -> tuple[float, float]:
    """Return the seconds until the table shows, and the longest standstill of the window."""
    from bcigui.ui.app import application
    from bcigui.ui.rehearsal.driver import Driver

    app, driver = application(), Driver(SessionPath(root, "01", "11"))
    driver.settle()
    start = last = time.perf_counter()
    driver.window.show_study()
    longest = 0.0
    assert driver.window.study
    while driver.window.study.grid.rowCount() < _PEOPLE:
        app.processEvents()
        longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
        time.sleep(0.005)
    driver.settle()
    driver.close()
    return last - start, longest


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["BCIGUI_HOME"] = folder
        write_study(root := Path(folder, "study"))
        start = time.perf_counter()
        for path in root.glob("sub-*/ses-*/eeg/*.json"):
            json.loads(path.read_bytes())
        peer = time.perf_counter() - start
        seconds, longest = open_in_the_window(root)
    row = (f"{seconds:.1f} s", f"{peer:.1f} s", f"{seconds / peer:.1f}×", f"{longest:.2f} s")
    print(f"{_PEOPLE} people × {_SESSIONS} sessions × {_RUNS} runs")
    print_table(("table shown", "sidecars parsed", "ratio", "longest standstill"), [row])


if __name__ == "__main__":
    main()

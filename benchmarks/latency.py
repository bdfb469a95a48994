"""From the newest sample sent to the output received, over LSL: `bcigui decode` and a bare relay.

Each runs in a process of its own, on a stream of its own. Packets of 40 ms go to the two in turn.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pylsl

import bcigui
from bcigui.eeg.recording import Recording
from benchmarks.common import Row, require_same
from benchmarks.simulated import calibration, eeg_only

_SFREQ, _PACKET, _CHANNELS = 1000, 40, 118
_WARM_UP, _PACKETS = 150, 1500


def rows() -> list[Row]:
    recording = eeg_only(calibration(14, _CHANNELS, _SFREQ))
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        model, name = Path(folder, "model"), uuid.uuid4().hex
        bcigui.save_model(bcigui.train(recording, method="csp", cv="none"), model)
        decode = [
            "bcigui",
            "decode",
            str(model),
            "--stream",
            f"{name}-a",
            "--name",
            f"{name}-a-out",
        ]
        paths = [_Path(f"{name}-{letter}", recording) for letter in "ab"]
        for arguments in (decode, [__name__, f"{name}-b"]):
            stack.enter_context(_process(arguments))
        ours, peers = _measure(paths)
    return [
        Row(f"sample sent → output received, {label}", "bare pylsl relay", a, b, target)
        for label, share, target in (("median", 50, 1 / 2.5), ("99th percentile", 99, 0))
        for a, b in [(np.percentile(ours, share), np.percentile(peers, share))]
    ]


class _Path:
    """A stream out, and the stream that answers it."""

    def __init__(self, name: str, recording: Recording) -> None:
        info = pylsl.StreamInfo(name, "EEG", _CHANNELS, _SFREQ, "float32", name)
        info.set_channel_labels(recording.names)
        info.set_channel_units("microvolts")
        self.outlet, self.inlet = pylsl.StreamOutlet(info), None
        self.resolver = pylsl.ContinuousResolver(prop="name", value=f"{name}-out")
        usable = recording.n_samples // _PACKET * _PACKET
        self.packets = np.ascontiguousarray(recording.data.T[:usable]).reshape(
            -1, _PACKET, _CHANNELS
        )

    def exchange(self, number: int, stamp: float) -> float | None:
        """Send a packet, and return how long its output takes; None until outputs come."""
        if self.inlet is None and (found := self.resolver.results()):
            self.inlet, self.resolver = pylsl.StreamInlet(found[0]), None
        sent = pylsl.local_clock()
        self.outlet.push_chunk(self.packets[number % len(self.packets)], stamp)
        while self.inlet and (answer := self.inlet.pull_sample(0.015)[1]):
            if abs(answer - stamp) < 0.5 / _SFREQ:  # it bears the time of the newest sample
                return float(pylsl.local_clock() - sent)
        return None


def _measure(paths: list[_Path]) -> list[list[float]]:
    delays: list[list[float | None]] = [[] for _ in paths]
    for path in paths:
        path.outlet.wait_for_consumers(30)
    start, period = pylsl.local_clock(), _PACKET / _SFREQ
    for number in range(_WARM_UP + _PACKETS):
        for turn, path in enumerate(paths):
            due = start + (number + turn / 2) * period
            time.sleep(max(0, due - pylsl.local_clock()))
            delays[turn].append(path.exchange(number, due))
    counted = [own[_WARM_UP:] for own in delays]
    missing = [own.count(None) for own in counted]
    require_same("latency", max(missing) < _PACKETS / 100, f"packets without an output: {missing}")
    return [[delay or np.inf for delay in own] for own in counted]


@contextlib.contextmanager
def _process(arguments: list[str]) -> Iterator[Any]:
    with subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def _relay(name: str) -> None:
    """Answer each packet with two of its values, in the fastest way that pylsl offers."""
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-out", "Control", 2, 25, "float32", name))
    count = 0
    while True:
        values, stamps = inlet.pull_chunk(1.0, _PACKET - count, min_samples=1, as_numpy=True)
        count += len(stamps)
        if count == _PACKET:
            outlet.push_sample(values[-1, :2], stamps[-1])
            count = 0


if __name__ == "__main__":
    _relay(sys.argv[1])

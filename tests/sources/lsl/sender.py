"""Amplifiers with faults, as real LSL streams: `python -m tests.sources.lsl.sender PREFIX KEY…`.

Each starts when it has a consumer. Its last channel counts the samples that it has taken.
"""

import contextlib
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pylsl

ROOT = Path(__file__).parents[3]
NAMES = ("C3", "Cz", "C4", "Pz")
FAULT = 2.0  # s after its start, when a stream's fault comes
MARKER_SAMPLES = (50, 700)


@dataclass(frozen=True)
class Stream:
    name: str = ""  # if not its key in STREAMS
    declared: float = 250
    rate: float = 250
    packet: float = 0.04  # s
    stamps: str = "exact"  # or how they are made in `Sender.stamps`
    fault: str = ""
    format: str = "float32"
    unit: str = "microvolts"
    microvolts: float = 1.0  # per value, in truth
    offset: float = 0.0  # µV
    name_tag: str = "label"
    names: tuple[str, ...] = (*NAMES, "Counter")
    source_id: str = "amp"
    markers: str = ""  # their format
    marker_clock: str = "lsl"


STREAMS = {
    "plain": Stream(markers="string"),
    "name-tag": Stream(name_tag="name", markers="int32"),
    "nameless": Stream(names=(), fault="trigger"),
    "repeated": Stream(names=("C3", "C3", "AccX", "Timestamp", "Counter")),
    "volts": Stream(unit="volts", microvolts=1e6, format="double64", offset=60_000),
    "millivolts": Stream(unit="mV", microvolts=1e3),
    "undeclared": Stream(unit="", microvolts=1e6),
    "misdeclared": Stream(unit="microvolts", microvolts=1e6),
    "counts": Stream(unit="counts", microvolts=0.02, format="int32", offset=40_000),
    "short": Stream(format="int16", microvolts=1.0),
    "mixed-units": Stream(fault="mixed units"),
    "trigger": Stream(names=(*NAMES[:3], "TRIGGER", "Counter"), fault="trigger", markers="int32"),
    "nearly-500": Stream(declared=500, rate=499.8, stamps="packet"),
    "200-for-256": Stream(declared=256, rate=200, stamps="packet"),
    "lying-stamps": Stream(declared=256, rate=200, stamps="declared"),
    "no-rate": Stream(declared=0),
    "bursts": Stream(packet=0.5, stamps="packet"),
    "clumps": Stream(packet=0.5, stamps="clumped"),
    "jitter": Stream(stamps="jitter"),
    "loss": Stream(fault="loss", names=(*NAMES, "Ramp")),
    "unix": Stream(stamps="unix", markers="string", marker_clock="samples"),
    "from-zero": Stream(stamps="zero", markers="string"),
    "odd-markers": Stream(markers="string", marker_clock="unix"),
    "reset": Stream(stamps="zero", fault="reset"),
    "nan": Stream(fault="nan"),
    "silence": Stream(fault="silence"),
    "restart": Stream(fault="restart", names=(*NAMES, "Ramp")),
    "restart-new-id": Stream(fault="restart", source_id="", stamps="zero"),
    "twin-a": Stream(name="twin", source_id="a", names=("O1",)),
    "twin-b": Stream(name="twin", source_id="b", names=("O2",)),
}


def eeg(counter):
    """Return (samples, 4) in µV."""
    return 20 * np.sin(0.3 * np.asarray(counter, float)[:, None] + np.arange(4))


class Sender:
    def __init__(self, name, stream):
        self.name, self.stream = name, stream
        self.outlet = self.open()
        if stream.markers:
            info = pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, stream.markers, name)
            self.marker_outlet = pylsl.StreamOutlet(info)

    def open(self):
        s = self.stream
        source_id = s.source_id and f"{s.source_id}-1"
        info = pylsl.StreamInfo(self.name, "EEG", 5, s.declared, s.format, source_id)
        channels = info.desc().append_child("channels")
        for row, name in enumerate(s.names):
            node = channels.append_child("channel")
            node.append_child_value(s.name_tag, name)
            node.append_child_value("type", "EEG")
            node.append_child_value(
                "unit", "mV" if s.fault == "mixed units" and not row else s.unit
            )
        return pylsl.StreamOutlet(info)

    def run(self):
        s = self.stream
        self.outlet.wait_for_consumers(600)
        self.start, sent, restarted = pylsl.local_clock(), 0, False
        while True:
            time.sleep(s.packet)
            due = int((pylsl.local_clock() - self.start) * s.rate)
            counter, sent = np.arange(sent, due), due
            since_fault = counter / s.rate - FAULT
            if s.fault == "restart" and not restarted and since_fault.max(initial=-1) > 0:
                self.outlet, restarted = None, True
                time.sleep(0.3)
                self.outlet = self.open()
                continue
            missing = {"loss": 0.1, "silence": 2.4}.get(s.fault, 0)
            counter = counter[(since_fault < 0) | (since_fault >= missing - 1e-9)]
            if len(counter):
                self.push(counter, restarted)

    def push(self, counter, restarted):
        s = self.stream
        values = np.column_stack([(eeg(counter) + s.offset) / s.microvolts, counter])
        if s.fault == "mixed units":
            values[:, 0] /= 1000
        if s.fault == "trigger":
            values[:, 3] = 7 * np.isin(counter // 5 * 5, MARKER_SAMPLES)
        if s.fault == "nan":
            values[(counter >= 500) & (counter < 525), 1] = np.nan
            values[counter == 600, 2] = np.inf
        stamps = self.stamps(counter, restarted)
        self.outlet.push_chunk(values, stamps)
        for sample in np.intersect1d(counter, MARKER_SAMPLES if s.markers else []).astype(int):
            stamp = {
                "lsl": self.start + sample / s.rate,
                "samples": stamps[sample - counter[0]],
                "unix": time.time(),
            }[s.marker_clock]
            self.marker_outlet.push_sample(["links ←" if s.markers == "string" else 7], stamp)

    def stamps(self, counter, restarted):
        s, now = self.stream, pylsl.local_clock()
        seconds = counter / s.rate
        zero = FAULT * (seconds >= FAULT) * (restarted or s.fault == "reset")
        stamps = {
            "exact": self.start + seconds,
            "packet": now - (counter[-1] - counter) / (s.declared or s.rate),
            "clumped": now + 1e-6 * (counter - counter[-1]),
            "jitter": self.start
            + seconds
            + np.random.default_rng(counter).normal(0, 0.004, len(counter)),
            "declared": self.start + counter / (s.declared or s.rate),
            "unix": 1.8e9 + seconds,
            "zero": seconds - zero,
        }[s.stamps]
        return stamps.tolist()


@contextlib.contextmanager
def sending(prefix, keys, environment=None):
    """Run these streams in another process."""
    command = [sys.executable, "-m", "tests.sources.lsl.sender", prefix, *keys]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=environment, **pipes) as process:
        try:
            assert process.stdout.readline().strip() == b"ready"
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    for key in sys.argv[2:]:
        sender = Sender(sys.argv[1] + (STREAMS[key].name or key), STREAMS[key])
        threading.Thread(target=sender.run, daemon=True).start()
    print("ready", flush=True)
    sys.stdin.read()  # until the test lets go

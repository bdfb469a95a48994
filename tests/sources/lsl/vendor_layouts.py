"""The stream layouts of vendors' connectors, as XDF files and as real LSL streams.

`python -m tests.sources.lsl.vendor_layouts FILE` sends and receives them all at once.
"""

import pickle
import struct
import sys
import threading
import time
import uuid
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pylsl

from bcigui.eeg.positions import standard_position
from bcigui.sources.lsl.stream import open_stream
from tests.sources.capture import Capture
from tests.sources.lsl.receiver import side_by_side
from tests.storage.helpers import write_xdf, xdf_chunk

RATE, N_SAMPLES = 250, 750
CUES, CODES = [100, 300, 500], [1, 2, 2]
EEG = np.random.default_rng(0).normal(0, 10, (3, N_SAMPLES)).round(1)
STATUS = -6815744
NAMES = ("C3", "Cz", "C4")
FORMATS = {"float32": "<f4", "double64": "<f8", "int16": "<i2", "int32": "<i4"}


@dataclass
class Stream:
    type: str
    channels: list[dict]
    values: list  # (samples, channels)
    samples: list = field(default_factory=lambda: CUES)  # at which each is stamped
    format: str = "string"
    rate: float = 0

    def info(self, name):
        info = pylsl.StreamInfo(name, self.type, len(self.channels), self.rate, self.format, name)
        parent = info.desc().append_child("channels")
        for channel in self.channels:
            describe(parent.append_child("channel"), channel)
        return info

    def chunks(self, number):
        key, count = struct.pack("<I", number), struct.pack("<BI", 4, len(self.samples))
        rows = zip(self.samples, self.values, strict=True)
        body = b"".join(struct.pack("<Bd", 8, 50 + i / RATE) + self.pack(row) for i, row in rows)
        header = self.info(f"stream{number}").as_xml().encode()
        return [xdf_chunk(2, key + header), xdf_chunk(3, key + count + body)]

    def pack(self, row):
        if self.format == "string":
            return b"".join(bytes([1, len(text)]) + text.encode() for text in row)
        return np.array(row, FORMATS[self.format]).tobytes()


def describe(node, fields):
    for tag, value in fields.items():
        if isinstance(value, dict):
            describe(node.append_child(tag), value)
        else:
            node.append_child_value(tag, str(value))


def amplifier(*extra, electrodes=None, eeg=EEG, format="float32"):
    """Each of `extra` is (label, type, values)."""
    electrodes = electrodes or [{"label": name} for name in NAMES]
    channels = [{"type": "EEG", "unit": "microvolts", **fields} for fields in electrodes]
    channels += [{"label": label, "type": kind} for label, kind, _ in extra]
    values = np.vstack([eeg, *(row for *_, row in extra)]).T
    values = values.astype(FORMATS[format])
    return Stream("EEG", channels, values, list(range(N_SAMPLES)), format, RATE)


def markers(labels, values, kind="Markers", format="double64", **options):
    return Stream(kind, [{"label": label} for label in labels], values, format=format, **options)


def pulses(idle, values, width=1):
    row = np.full(N_SAMPLES, idle)
    for cue, value in zip(CUES, values, strict=True):
        row[cue : cue + width] = value
    return row


def located(number, site):
    place = dict(zip("XYZ", 90 * np.array(standard_position(site)), strict=True))
    return {"label": f"E{number}", "location": place}


CLOCKED = [[1.7e9 + i, code, 1.7e9 + i + 0.01] for i, code in enumerate(CODES)]
ONE_HOT = [[4, 0], [0, -1], [0, 4]]
NUMBERS, SIDES = ["1", "2", "2"], ["left", "right", "right"]
# name: the amplifier, its marker stream, and the labels of the three cues
LAYOUTS = {
    "biosemi": (
        amplifier(
            ("Trig1", "Trigger", STATUS + 65280 + pulses(0, CODES, 5)), ("EX1", "EXG", EEG[0])
        ),
        None,
        NUMBERS,
    ),
    "liveamp": (
        amplifier(*((f"STETrigger{end}", "Trigger", pulses(-1, CODES)) for end in ("In", "Out"))),
        markers([""], [[label] for label in NUMBERS], format="string"),
        NUMBERS,
    ),
    "recorder": (
        amplifier(("MkIdx", "Marker", pulses(-1, [1, 2, 3]))),
        markers(
            [""],
            [["mk1=S  2"], ["mk2=S  1"], ["mk3=S  1"]],
            format="string",
            samples=[CUES[0] + 9, CUES[1] - 30, CUES[2]],
        ),
        ["S  2", "S  1", "S  1"],
    ),
    "emotiv": (
        amplifier(("CQ_C3", "", EEG[0])),
        markers(["MarkerTime", "MarkerValue", "CurrentTime"], CLOCKED),
        NUMBERS,
    ),
    "nameless-clocks": (amplifier(), markers([""] * 3, CLOCKED), NUMBERS),
    "mne-lsl": (amplifier(), markers(["left", "right"], ONE_HOT, "annotations"), SIDES),
    "one-hot": (amplifier(), markers(["left", "right"], np.abs(np.sign(ONE_HOT)).tolist()), SIDES),
    "false-rate": (amplifier(), markers([""], [[1], [2], [2]], format="int32", rate=100), NUMBERS),
    "brainamp": (
        amplifier(
            ("triggerStream", "EEG", pulses(-1, CODES)),
            electrodes=[{"label": name, "scaling_factor": "0.100000"} for name in NAMES],
            eeg=np.round(10 * EEG),
            format="int16",
        ),
        None,
        NUMBERS,
    ),
    "located": (
        amplifier(
            ("In", "Trigger", pulses(0, CODES)),
            electrodes=[{**located(*pair), "scalingfactor": 2} for pair in enumerate(NAMES)],
            eeg=EEG / 2,
        ),
        None,
        NUMBERS,
    ),
    "lossy": (
        amplifier(("SampleCounter", "SampleCounter", np.delete(np.arange(770), range(600, 620)))),
        markers([""], [[1], [2], [2]], format="int32"),
        NUMBERS,
    ),
}


def as_xdf(path, key):
    streams = filter(None, LAYOUTS[key][:2])
    return write_xdf(path, *(stream.chunks(i) for i, stream in enumerate(streams, 1)))


def send(streams, outlets):
    for outlet in outlets:
        outlet.wait_for_consumers(60)
    start, sent = pylsl.local_clock(), 0
    while sent < N_SAMPLES:
        time.sleep(0.04)
        due = int((pylsl.local_clock() - start) * RATE)
        for stream, outlet in zip(streams[::-1], outlets[::-1], strict=True):
            for sample, row in zip(stream.samples, stream.values, strict=True):
                if sent <= sample < due:
                    outlet.push_sample(row, start + sample / RATE)
        sent = due


def over_lsl(key):
    name, streams = uuid.uuid4().hex, list(filter(None, LAYOUTS[key][:2]))
    names = [f"{name}-{i}" for i in range(len(streams))]
    outlets = [pylsl.StreamOutlet(s.info(name)) for s, name in zip(streams, names, strict=True)]
    threading.Thread(target=send, args=(streams, outlets), daemon=True).start()
    with open_stream(*names, timeout=40) as source:
        capture = Capture(source).until(N_SAMPLES)
    capture.source = None
    return capture


if __name__ == "__main__":
    captures = side_by_side(over_lsl, LAYOUTS)
    Path(sys.argv[1]).write_bytes(pickle.dumps(captures))

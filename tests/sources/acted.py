"""Senders as scripts: what each sends, with which timestamps, and when it arrives.

A script can be played to an `Amplifier` in simulated time, or written to an XDF file. It knows
when each sample was truly taken, so that a test sees where a cue has landed.
"""

import struct
from dataclasses import dataclass, field, replace

import numpy as np

from bcigui.eeg.events import Marker
from bcigui.eeg.vendors.stream_header import announcement, declared_channels, parse_header
from bcigui.sources.amplifier import Amplifier
from bcigui.sources.header import Header
from tests.sources.capture import Capture
from tests.storage.helpers import write_xdf, xdf_chunk, xdf_stream

START = 1000.0  # on the local clock
UNIX = 1.8e9


@dataclass
class Script:
    values: np.ndarray  # (samples, channels)
    stamps: np.ndarray
    arrivals: np.ndarray
    rate: float = 250
    name: str = "amp"
    type: str = "EEG"
    source_id: str = "amp"
    labels: tuple = ()
    channel_type: str = ""
    taken: np.ndarray = field(default=None)  # the true time of each sample

    @property
    def xml(self):
        channels = "".join(
            f"<channel><label>{label}</label><type>{self.channel_type}</type></channel>"
            for label in self.labels
        )
        return (
            f"<info><name>{self.name}</name><type>{self.type}</type>"
            f"<channel_count>{self.values.shape[1]}</channel_count>"
            f"<nominal_srate>{self.rate}</nominal_srate><channel_format>float32</channel_format>"
            f"<source_id>{self.source_id}</source_id><desc><channels>{channels}</channels></desc>"
            "</info>"
        )

    def only(self, samples):
        arrays = ("values", "stamps", "arrivals", "taken")
        return replace(self, **{name: getattr(self, name)[samples] for name in arrays})

    def chunks(self, number):
        rows = np.zeros(len(self.stamps), [("", "u1"), ("t", "<f8"), ("v", "<f4", self.width)])
        rows["f0"], rows["t"], rows["v"] = 8, self.stamps, self.values
        key = struct.pack("<I", number)
        samples = key + struct.pack("<BI", 4, len(rows)) + rows.tobytes()
        return [xdf_chunk(2, key + self.xml.encode()), xdf_chunk(3, samples)]

    @property
    def width(self):
        return (self.values.shape[1],)


class ScriptLink:
    """Plays a script from `join` on. `frozen` maps a moment to when the reader next gets to run."""

    def __init__(self, script, join=START, frozen=lambda time: time):
        info = parse_header(script.xml)
        packet = announcement(info).layout.packet
        self.header = Header(
            script.name, "lsl", "key", script.rate, declared_channels(info), packet
        )
        self.script, self.time, self.frozen = script, join, frozen
        self.first = self.sent = int(np.searchsorted(script.arrivals, join))
        self.notices = []
        self.waiting = []  # labels of markers, which are stamped when they are fetched

    def now(self):
        return self.time

    def pull(self, timeout):
        arrivals = self.script.arrivals
        due = arrivals[self.sent] if self.sent < len(arrivals) else np.inf
        self.time = self.frozen(max(self.time, min(due, self.time + timeout)))
        first, self.sent = self.sent, np.searchsorted(arrivals, self.time, "right")
        return self.script.values[first : self.sent], self.script.stamps[first : self.sent].copy()

    def correction(self, timeout=0.0):
        return 0.0

    def markers(self, sample_offset):
        due, self.waiting = self.waiting, []
        return [Marker(self.time, label) for label in due]

    def take_notices(self):
        notices, self.notices = self.notices, []
        return notices

    def close(self):
        pass


def play(script, **options):
    """Return all that an amplifier makes of a script, with each sample's `errors` in time."""
    link = ScriptLink(script, **options)
    capture = Capture(Amplifier(link)).until(len(script.stamps) - link.first, patience=1000)
    capture.errors = capture.times - script.taken[link.first :]
    return capture


def as_file(path, script, *others, cues=()):
    streams = [each.chunks(number) for number, each in enumerate((script, *others), 1)]
    if len(cues):
        streams.append(xdf_stream(9, cues, ["left"] * len(cues)))
    return write_xdf(path, *streams)


def eeg(n_samples, n_channels=8):
    return np.random.default_rng(0).normal(0, 10, (n_samples, n_channels))


def steady(seconds=20, rate=250, packet=10, values=None, **about):
    """Exact timestamps."""
    index = np.arange(round(seconds * rate))
    taken = START + index / rate
    arrivals = START + (index // packet + 1) * packet / rate
    values = eeg(len(index)) if values is None else values
    return Script(values, taken.copy(), arrivals, rate, taken=taken, **about)


def openbci_gui(seconds=30, dongle=0.48, chunk=10, fps=60, rate=250, jitter=0.0):
    """Each frame passes on at most one chunk, which liblsl dates back from that moment."""
    taken = START + np.arange(round(seconds * rate) // chunk * chunk) / rate
    delivered = START + np.ceil((taken - START + 1e-9) / dongle) * dongle
    rng, sent, frame = np.random.default_rng(1), [], 0
    for ready in delivered[chunk - 1 :: chunk]:
        frame = max(frame + 1, np.ceil((ready - START) * fps))
        sent.append(START + frame / fps + rng.uniform(0, jitter))
    arrivals = np.repeat(sent, chunk)
    stamps = arrivals - np.tile(np.arange(chunk)[::-1], len(sent)) / rate
    about = {"name": "obci_eeg1", "source_id": "openbcigui", "taken": taken}
    return Script(eeg(len(taken)), stamps, arrivals, rate, **about)


def muselsl(seconds=60, lost=range(99, 10**4, 100), clock=UNIX, jitter=0.015):
    """Stamps come from a least-squares line through arrival against sample number."""
    packets = np.setdiff1d(np.arange(round(seconds * 256 / 12)), lost)
    taken = START + (12 * packets[:, None] + np.arange(12)) / 256
    arrivals = taken[:, -1] + np.random.default_rng(2).uniform(0, jitter, len(packets))
    skipped = np.diff(packets, prepend=-1) - 1
    numbers = 12 * (np.arange(len(packets)) + np.cumsum(skipped + 2 * (skipped > 0)))
    last, prior = numbers + 11.0, 1e4
    slopes = (prior / 256 + np.cumsum(last * (arrivals - START))) / (prior + np.cumsum(last**2))
    stamps = clock + START + slopes[:, None] * (numbers[:, None] + np.arange(12))
    labels = ("TP9", "AF7", "AF8", "TP10", "Right AUX")
    about = {"name": "Muse", "source_id": "Muse00:00", "labels": labels, "taken": taken.ravel()}
    return Script(eeg(taken.size, 5), stamps.ravel(), np.repeat(arrivals, 12), 256, **about)


def athena(seconds=30, blocks=(7, 4), lost=(), restarts=False):
    """The counter is packet × 256 + block, and every stamp is its packet's arrival."""
    sizes = np.resize(blocks, round(seconds * 128 / np.mean(blocks)))
    packet = np.repeat(np.arange(len(sizes)), 2 * sizes)
    index, ends = np.arange(len(packet)), 2 * np.cumsum(sizes)
    block = (index - (ends - 2 * sizes)[packet] * restarts) // 2
    values = np.column_stack([eeg(len(index), 4), packet * 256 + block % 256])
    kept, arrivals = ~np.isin(packet, lost), START + ends[packet] / 256
    about = {"labels": ("TP9", "AF7", "AF8", "TP10", "Packet"), "taken": START + index[kept] / 256}
    return Script(values[kept], UNIX + arrivals[kept], arrivals[kept], 256, **about)


def motion(n_samples, gyro=0.15):
    """An accelerometer and a gyroscope."""
    rng = np.random.default_rng(3)
    tilt = np.array([0, 1, 0.1]) + rng.normal(0, 0.002, (n_samples, 3))
    return np.hstack([tilt, rng.normal(0, gyro, (n_samples, 3))])


def unicorn(gyro=0.15, **about):
    """Seventeen channels without names. Five samples are lost, which only the counter shows."""
    n = 2500
    counter, ones = np.delete(np.arange(1, n + 6), range(2000, 2005)), np.ones(n)
    values = np.column_stack([200_000 + eeg(n), motion(n, gyro), 93.3 * ones, counter, ones])
    return steady(10, values=values, **about)

"""Senders that end, return and share names, as real LSL streams in threads of one process.

`python -m tests.sources.lsl.scenes FILE [FOLDER]` acts them all out at once, and with them each
XDF file in FOLDER. Only the name of a stream's computer is made up.
"""

import contextlib
import pickle
import sys
import threading
import time
import traceback
import uuid
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pylsl
import pyxdf

from bcigui.errors import BciguiError
from bcigui.sources.lsl.stream import open_stream, scan
from tests.sources import acted
from tests.sources.capture import Capture
from tests.sources.lsl.receiver import side_by_side

HOSTS = {}  # by uid
OURS, OTHER = 100, -900  # µV of offset, which tell whose samples came


@dataclass(frozen=True)
class Sender:
    source_id: str = "openbcigui"
    rate: float = 250
    labels: tuple = ("C3", "Cz", "C4")
    unit: str = "microvolts"
    type: str = "EEG"
    host: str = ""

    @contextlib.contextmanager
    def sending(self, name, offset=OURS):
        size = len(self.labels)
        info = pylsl.StreamInfo(name, self.type, size, self.rate, "float32", self.source_id)
        info.set_channel_labels(list(self.labels))
        info.set_channel_units(self.unit)
        outlets, stop = [pylsl.StreamOutlet(info)], threading.Event()
        HOSTS[outlets[0].get_info().uid()] = self.host
        thread = threading.Thread(target=self._send, args=(outlets, stop, offset))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def _send(self, outlets, stop, offset):
        outlet, start, sent = outlets.pop(), pylsl.local_clock(), 0
        while not stop.wait(0.04):
            index = np.arange(sent, int((pylsl.local_clock() - start) * self.rate))
            values = offset + 20 * np.sin(index[:, None] + np.arange(len(self.labels)))
            outlet.push_chunk(values, (start + index / self.rate).tolist())
            sent += len(index)


def read_until(capture, condition):
    deadline = capture.source.now() + 30
    while not condition():
        assert capture.source.now() < deadline, capture.codes
        capture.read(0.05)


def replaced(name, other, first=Sender(), beside=False):
    """Ours ends and `other` sends. If that is refused, ours comes back as it was."""
    with contextlib.ExitStack() as stack:
        with first.sending(name):
            source = stack.enter_context(open_stream(name, timeout=30))
            capture = Capture(source).until(1)
            if beside:
                stack.enter_context(other.sending(name, OTHER))
                capture.until(capture.n_samples + 500)
        if not beside:
            stack.enter_context(other.sending(name, OTHER))

        def was_taken():
            return capture.chunks[-1].data.min(initial=0) < 0

        read_until(capture, lambda: "stream_changed" in capture.codes or was_taken())
        if not was_taken():
            with first.sending(name):
                capture.until(capture.n_samples + 250)
    return capture


def gone_since_the_scan(name):
    with Sender().sending(name):
        (ours,) = (stream for stream in scan(3) if stream.name == name)
    with Sender(host="next-desk").sending(name, OTHER):
        return open_stream(ours, timeout=2)


def muse(name):
    headset = Sender("Muse00:00", 256, ("TP9", "AF7", "AF8", "TP10", "Right AUX"))
    with contextlib.ExitStack() as stack:
        for kind in ("ACC", "GYRO"):
            sensor = replace(headset, type=kind, rate=52, labels=tuple("XYZ"))
            stack.enter_context(sensor.sending(name))
        stack.enter_context(headset.sending(name))
        assert f"{name}@ACC" in [stream.address for stream in scan(3)]
        return Capture(stack.enter_context(open_stream(name, timeout=30))).until(1)


def spectrum(name):
    _outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 125, 250, "float32", "openbcigui"))
    return open_stream(name, timeout=30)


def scripts_that_end(name):
    """A script sends a marker and ends; so does its next start; then the next desk's sends."""

    def script(host=""):
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-m", "Markers", 1, 0, "string", "m"))
        HOSTS[outlet.get_info().uid()] = host
        return outlet

    outlet = script()
    with Sender().sending(name), open_stream(name, f"{name}-m", 30) as source:
        capture = Capture(source)
        for label, host in (("first", ""), ("second", "next-desk")):
            outlet.wait_for_consumers(30)
            outlet.push_sample([label])
            read_until(capture, lambda label=label: capture.labelled(label))
            del outlet
            outlet = script(host)
        read_until(capture, lambda: "markers_stopped" in capture.codes)
        assert not outlet.have_consumers()
    return capture


def perform(name, streams):
    """Send (info, values, stamps, moments of sending). A second stream is read as markers."""
    outlets = [pylsl.StreamOutlet(info) for info, *_ in streams]

    def send():
        for outlet in outlets[:2]:
            outlet.wait_for_consumers(30)
        shift, sent = pylsl.local_clock() - streams[0][3][0], [0] * len(streams)
        while sent[0] < len(streams[0][1]):
            time.sleep(0.01)
            now = pylsl.local_clock() - shift
            for i, (_, values, stamps, moments) in reversed(list(enumerate(streams))):
                first, sent[i] = sent[i], np.searchsorted(moments, now, "right")
                if sent[i] > first:
                    part = slice(first, sent[i])
                    outlets[i].push_chunk(values[part], (stamps[part] + shift).tolist())

    threading.Thread(target=send, daemon=True).start()
    with open_stream(*(info.name() for info, *_ in streams[:2]), timeout=30) as source:
        return Capture(source).until(len(streams[0][1]))


def codes_beside_bursts(name, source_id="openbcigui"):
    script = acted.openbci_gui(8)
    levels = np.zeros((len(script.stamps), 1))
    levels[[1333, 1500, 1679]] = 1
    infos = (pylsl.StreamInfo(f"{name}-{n}", "EEG", n, 250, "float32", source_id) for n in (8, 1))
    pairs = zip(infos, (script.values, levels), strict=True)
    return perform(name, [(info, v, script.stamps, script.arrivals) for info, v in pairs])


def from_file(name, path):
    streams = []
    for stream in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]:
        about = {key: value[0] for key, value in stream["info"].items() if isinstance(value, list)}
        size, stamps = int(about["channel_count"]), stream["time_stamps"]
        rate, form = float(about["nominal_srate"]), about["channel_format"]
        own = f"{about['name']}-{name}"
        info = pylsl.StreamInfo(own, about["type"], size, rate, form, about["source_id"])
        parent = info.desc().append_child("channels")
        for channel in about["desc"]["channels"][0]["channel"] if about["desc"] else ():
            node = parent.append_child("channel")
            for tag, (text,) in channel.items():
                node.append_child_value(tag, text)
        if size < 100:
            streams.append((info, stream["time_series"], stamps, stamps))
    return perform(name, streams)


MUSE = Sender("Muse00:00", 256)
SCENES = {
    "next desk": partial(replaced, other=Sender(host="next-desk"), beside=True),
    "next desk, later": partial(replaced, other=Sender(host="next-desk")),
    "same computer": partial(replaced, other=Sender(), beside=True),
    "rate": partial(replaced, other=Sender(rate=500)),
    "labels": partial(replaced, other=Sender(labels=("C4", "Cz", "C3"))),
    "size": partial(replaced, other=Sender(labels=("C3", "C4"))),
    "unit": partial(replaced, other=Sender(unit="volts")),
    "headset": partial(replaced, first=MUSE, other=replace(MUSE, source_id="Muse00:01")),
    "same": partial(replaced, other=Sender()),
    "same, far away": partial(replaced, first=Sender(host="lab"), other=Sender(host="lab")),
    "new id": partial(replaced, other=Sender("another")),
    "gone since the scan": gone_since_the_scan,
    "muse": muse,
    "spectrum": spectrum,
    "scripts": scripts_that_end,
    "codes": codes_beside_bursts,
    "codes of any sender": partial(codes_beside_bursts, source_id="any"),
}


def act(scene):
    """Return what was received, or the error's message."""
    try:
        capture = scene(uuid.uuid4().hex)
    except BciguiError as error:
        return str(error)
    except Exception:
        return traceback.format_exc()
    capture.source = None
    return capture


if __name__ == "__main__":
    true_host = pylsl.StreamInfo.hostname
    pylsl.StreamInfo.hostname = lambda info: HOSTS.get(info.uid()) or true_host(info)
    files = Path(sys.argv[2]).glob("*.xdf") if sys.argv[2:] else ()
    scenes = SCENES | {path.name: partial(from_file, path=path) for path in files}
    results = side_by_side(lambda key: act(scenes[key]), scenes)
    Path(sys.argv[1]).write_bytes(pickle.dumps(results))

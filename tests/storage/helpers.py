"""Small files in each format, written from the formats' definitions."""

import struct

import numpy as np

from bcigui.eeg.channels import make_channel
from bcigui.eeg.events import GAP
from bcigui.eeg.streaming import Chunk
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.recording.recorder import Recorder

NAMES = ["C3", "Cz", "C4"]
CHANNELS = tuple(map(make_channel, NAMES))


def noise(n_samples=1000, n_channels=3):
    return np.random.default_rng(0).normal(0, 20, (n_channels, n_samples)).astype(np.float32)


def codes(recording):
    return [notice.code for notice in recording.warnings]


def marks(recording):
    return [(event.sample, event.label) for event in recording.events]


def gaps(events):
    return [event.sample for event in events if event.label == GAP]


def start_run(root, channels=CHANNELS, task="imagery", subject="01", sfreq=100.0):
    run = {"paradigm": task, "kind": "calibration", "seed": 7}
    return Recorder(SessionPath(root, subject, "01"), task, channels, sfreq, run, mains_hz=50)


def counting_chunk(start, stop, n_channels=3, markers=()):
    """Each value is its sample's number, and sample 0 is at 1000 s."""
    numbers = np.arange(start, stop)
    data = np.tile(numbers.astype(np.float32), (n_channels, 1))
    return Chunk(data, 1000 + numbers / 100, tuple(markers))


def write_brainvision(path, data, *, unit="µV", encoding="utf-8", markers=(), **common):
    settings = {
        "DataFile": f"{path.stem}.eeg",
        "MarkerFile": f"{path.stem}.vmrk",
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": len(data),
        "SamplingInterval": 10000,
    } | common
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += [f"{key}={value}" for key, value in settings.items()]
    lines += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]"]
    names = (NAMES + [f"E{i}" for i in range(len(data))])[: len(data)]
    lines += [f"Ch{i}={name},,1,{unit}" for i, name in enumerate(names, 1)]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    entries = [f"Mk{i}={entry}" for i, entry in enumerate(markers, 1)]
    path.with_suffix(".vmrk").write_bytes("\n".join(["[Marker Infos]", *entries]).encode(encoding))
    data.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def write_edf(path, data, *, unit=b"uV", notes=(), starts=None, names=NAMES):
    """EDF+ with records of 100 samples and one second, in steps of 0.1 of the unit."""

    def fields(width, *values):
        texts = (value if isinstance(value, bytes) else str(value).encode() for value in values)
        return b"".join(text.ljust(width) for text in texts)

    n, n_records = len(data), data.shape[1] // 100
    out = fields(8, 0) + fields(80, "X X X X", "Startdate X X X X")
    out += fields(8, "01.01.20", "00.00.00", 256 * (n + 2))
    out += fields(44, "EDF+D" if starts else "EDF+C") + fields(8, n_records, 1) + fields(4, n + 1)
    out += fields(16, *names, "EDF Annotations") + fields(80, *[""] * (n + 1))
    out += fields(8, *[unit] * n, "")
    for limit in (-3000, 3000, -30000, 30000):
        out += fields(8, *[limit] * (n + 1))
    out += fields(80, *[""] * (n + 1)) + fields(8, *[100] * (n + 1)) + fields(32, *[""] * (n + 1))
    for i, start in enumerate(starts or range(n_records)):
        out += np.round(10 * data[:, 100 * i : 100 * (i + 1)]).astype("<i2").tobytes()
        text = f"+{start}\x14\x14\0"
        text += "".join(f"+{t}\x150.5\x14{label}\x14\0" for t, label in notes if not i)
        out += text.encode().ljust(200, b"\0")
    path.write_bytes(out)
    return path


def write_gdf2(path, data, events):
    """GDF 2.10 at 100 Hz in millivolts, with events as (sample, code, length)."""
    n, n_samples = data.shape
    fixed = bytearray(b"GDF 2.10".ljust(256, b"\0"))
    fixed[8:11] = b"X X"
    struct.pack_into("<H", fixed, 184, n + 1)
    struct.pack_into("<qIIH", fixed, 236, n_samples, 1, 100, n)
    variable = b"".join(name.encode().ljust(16) for name in NAMES) + bytes(86 * n)
    variable += np.full(n, 4274, "<u2").tobytes() + np.repeat([-1.0, 1, -1, 1], n).tobytes()
    variable += bytes(80 * n) + np.repeat([1, 16], n).astype("<u4").tobytes() + bytes(32 * n)
    samples, kinds, lengths = np.array(events).T
    table = b"\3" + len(events).to_bytes(3, "little") + struct.pack("<f", 100)
    table += (samples + 1).astype("<u4").tobytes() + kinds.astype("<u2").tobytes()
    table += bytes(2 * len(events)) + lengths.astype("<u4").tobytes()
    path.write_bytes(fixed + variable + (data.T / 1000).astype("<f4").tobytes() + table)
    return path


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, times, values, *, rate=100, offsets=(), count=None, kind=None):
    """Return the chunks of a stream: EEG for an array, and else markers."""
    is_eeg, key = isinstance(values, np.ndarray), struct.pack("<I", number)
    form = "float32" if is_eeg else "string" if isinstance(values[0], str) else "int32"
    described = "".join(f"<channel><name>{n}</name><unit>uV</unit></channel>" for n in NAMES)
    header = (
        f"<info><name>s{number}</name><type>{kind or ('EEG' if is_eeg else 'Markers')}</type>"
        f"<channel_count>{count or (len(values) if is_eeg else 1)}</channel_count>"
        f"<nominal_srate>{rate if is_eeg else 0}</nominal_srate>"
        f"<channel_format>{form}</channel_format>"
        f"<desc><channels>{described if is_eeg else ''}</channels></desc></info>"
    )
    encode = {
        "float32": lambda sample: sample.astype("<f4").tobytes(),
        "string": lambda text: bytes([1, len(text.encode())]) + text.encode(),
        "int32": lambda code: struct.pack("<i", code),
    }[form]
    pairs = zip(times, values.T if is_eeg else values, strict=True)
    samples = [struct.pack("<Bd", 8, time) + encode(value) for time, value in pairs]
    chunks = [xdf_chunk(2, key + header.encode())]
    for start in range(0, len(samples), 100):
        part = samples[start : start + 100]
        chunks.append(xdf_chunk(3, key + struct.pack("<BI", 4, len(part)) + b"".join(part)))
    return chunks + [xdf_chunk(4, key + struct.pack("<dd", *pair)) for pair in offsets]


def write_xdf(path, *streams):
    head = b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>")
    path.write_bytes(head + b"".join(chunk for stream in streams for chunk in stream))
    return path

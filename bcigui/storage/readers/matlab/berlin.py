"""The Berlin BCI group's MATLAB layouts, from its toolbox and from the BCI Competitions.

Continuous data are in `cnt` (samples, channels), with markers in `mrk` and names and rate in
`nfo`. Epochs are in `x_train` (samples, channels, trials), with classes in `y_train` and names in
`clab`.
"""

from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.triggers import code_label
from bcigui.errors import Notice
from bcigui.storage.readers.matlab.variables import number, texts
from bcigui.storage.readers.raw_recording import RawRecording, damaged, identify, rate_missing

Variables = dict[str, Any]

_MICROVOLTS_PER_STEP = 0.1  # where `cnt` holds whole numbers
_NO_CLASS = "unlabelled"  # the competitions withheld the classes of their test trials
# The self-paced typing data state no rate. Their epochs last 0.5 s, at 100 or 1000 Hz, and end
# 0.13 s before the key is pressed.
_TYPING_SECONDS, _TYPING_END, _TYPING_LENGTHS = 0.5, -0.13, (50, 500)


def continuous(path: Path, variables: Variables, sfreq: float | None) -> RawRecording:
    """Return the recording in `cnt`, `mrk` and `nfo`."""
    cnt, info = variables["cnt" if "cnt" in variables else "dat"], variables.get("nfo", {})
    if is_struct := isinstance(cnt, dict):  # as the toolbox saves it
        info = info | cnt
        cnt = info["x"] if "x" in info else _channel_by_channel(variables, len(texts(info["clab"])))
    sfreq = number(info["fs"]) if "fs" in info else sfreq
    if not sfreq:
        raise rate_missing(path, "it has no nfo.fs")
    stored = np.reshape(cnt, (len(cnt), -1))
    names = texts(info["clab"]) if "clab" in info else [""] * min(stored.shape)
    stored = stored.T if stored.shape[1] == len(names) else stored
    if len(stored) != len(names):
        raise damaged(path, f"clab names {len(names)} channels, but cnt has {min(stored.shape)}")
    check_limits(path.name, len(names), sfreq, stored.shape[1])
    data = np.ascontiguousarray(stored, np.float32)
    if all(np.array_equal(row, row.round()) for row in data):
        step = info.get("resolution", 1.0 if is_struct else _MICROVOLTS_PER_STEP)
        data *= np.nan_to_num(np.reshape(step, (-1, 1)), nan=1.0)
    raw = identify(data, sfreq, [DeclaredChannel(name, unit="µV") for name in names])
    raw.events = _markers(variables.get("mrk", {}), info, sfreq)
    return raw


def _channel_by_channel(variables: Variables, count: int) -> Array:
    return np.column_stack([variables[f"ch{i + 1}"] for i in range(count)])


def _markers(mrk: Variables, info: Variables, sfreq: float) -> list[Event]:
    if "pos" in mrk:  # samples, counted from 1
        samples = (np.ravel(mrk["pos"]) - 1.0) * sfreq / mrk.get("fs", sfreq)
    else:  # milliseconds, with the first sample at one period
        samples = np.ravel(mrk.get("time", [])) / 1000 * sfreq - 1
    classes = texts(mrk.get("className", info.get("classes", [])))
    codes = np.asarray(mrk.get("y", mrk.get("toe", np.full(len(samples), np.nan))), float)
    labels = _labels(codes, classes, len(samples))
    return [Event(round(i), label) for i, label in zip(samples.tolist(), labels, strict=True)]


def _labels(y: Array, classes: list[str], count: int) -> list[str]:
    """Return each trial's class. `y` holds −1 and 1, or 1, 2, …, or one row of flags a class."""
    if y.size > count:
        flags = y.reshape(-1, count) if y.shape[-1] == count or y.ndim == 1 else y.T
        y = np.where((flags > 0).any(axis=0), flags.argmax(axis=0) + 1, np.nan)
    y = y.ravel()
    codes = (-1, 1) if -1 in y else (0, 1) if 0 in y else range(1, len(classes) + 1)
    names = dict(zip(codes, classes, strict=False))
    return [names.get(c) or code_label(c) if np.isfinite(c) else _NO_CLASS for c in y.tolist()]


def epochs(path: Path, variables: Variables, sfreq: float | None) -> RawRecording:
    """Return the epochs in `x_train`. Those in `x_test` have no classes, and are not read."""
    stored, y = np.asarray(variables["x_train"]), np.ravel(variables["y_train"]).astype(float)
    if stored.ndim == 2:  # MATLAB and pymatreader drop an axis of length 1
        stored = stored[..., None] if len(y) == 1 else stored[:, None]
    names = texts(variables["clab"]) if "clab" in variables else [""] * stored.shape[1]
    if stored.shape[1:] != (len(names), len(y)):
        raise damaged(path, "x_train is not samples × channels × trials, as clab and y_train say")
    length = len(stored)
    rate, notices = _epoch_rate(path, variables, sfreq, length)
    check_limits(path.name, len(names), rate, length * len(y))
    data = np.ascontiguousarray(stored.transpose(1, 2, 0), np.float32).reshape(len(names), -1)
    raw = identify(data, rate, [DeclaredChannel(name, unit="µV") for name in names])
    labels = _labels(y, ["left", "right"] if set(y) <= {0, 1} and 0 in y else [], len(y))
    raw.events = [Event(i * length, label) for i, label in enumerate(labels)]
    is_typing = "clab" in variables and length == rate * _TYPING_SECONDS
    raw.epoching = Epoching(length, round(_TYPING_END - (length - 1) / rate, 9) * is_typing)
    raw.warnings += notices
    return raw


def _epoch_rate(
    path: Path, variables: Variables, sfreq: float | None, length: int
) -> tuple[float, list[Notice]]:
    if stated := variables.get("fs") or sfreq:
        return float(stated), []
    if "clab" not in variables or length not in _TYPING_LENGTHS:
        raise rate_missing(path, "it holds only epochs and their classes")
    rate = length / _TYPING_SECONDS
    message = (
        f'"{path.name}" states no sampling rate. It is laid out like the Berlin typing data, whose '
        f"epochs last {_TYPING_SECONDS} s, so it is read at {rate:g} Hz. If that is wrong, give "
        "the rate with --sfreq."
    )
    return rate, [Notice("rate_inferred", message)]

"""Which variable holds the samples, and which of its axes is which."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import class_in_name, class_words, name_words
from bcigui.eeg.limits import MAX_CHANNELS
from bcigui.errors import BciguiError, listing
from bcigui.storage.readers.arrays import labels
from bcigui.storage.readers.arrays.variables import (
    MEDIA,
    PICKLED,
    SOUND_RATES,
    Variables,
    around,
    described,
    key,
)
from bcigui.storage.readers.raw_recording import (
    Axes,
    AxesOpen,
    VariableOpen,
    possible_axes,
    shape_in_words,
)
from bcigui.storage.readers.tables.columns import MOST_LABELS
from bcigui.storage.readers.tables.header import may_be_eeg

_FEWEST_SAMPLES, _FEWEST_VALUES, _LONG = 25, 12, 2000
_MOST_UNNAMED, _FAR_MORE = 160, 3  # channels; times as many channels as samples
_NOT_EEG = re.compile(
    rf"[hv]?eog|emg|ecg|acc|gyro|aux|time(stamp)?s?|events?|markers?|mrk|pos|locs?|{MEDIA.pattern}"
)
_CHANNEL_NAMES = re.compile(r"chan|^ch|clab|electrode|sensor|^labels?$|^names$|columns")


def candidates(variables: Variables) -> list[str]:
    """Return the variables that could be signals, the largest first."""
    found = [name for name, value in variables.items() if _is_signal(name, value)]
    return sorted(found, key=lambda name: -_size(variables[name]))


def _size(value: Any) -> int:
    return sum(map(np.size, value)) if isinstance(value, list) else int(value.size)


def _is_signal(name: str, value: Any) -> bool:
    array = max(value, key=np.size) if isinstance(value, list) else value
    if array.dtype.kind not in "iuf" or array.ndim > 3 or max(array.shape) < _FEWEST_SAMPLES:
        return False
    if key(name) in ("cnt", "xtrain"):
        return True
    if array.ndim == 1 and not (key(name) in ("eeg", "signal", "data") or may_be_eeg(key(name))):
        return False
    return _is_varied(array) and len(labels.with_event_columns({name: array})) == 1


def _is_varied(array: Array) -> bool:
    """EEG in whole microvolts has few values. But unlike labels, it is long and keeps changing."""
    n_values = len(np.unique(array.flat[:: array.size // 5000 | 1]))
    if n_values > MOST_LABELS or array.size < _LONG:
        return n_values > MOST_LABELS
    start = np.moveaxis(array, np.argmax(array.shape), 0)[:_LONG]
    return n_values > _FEWEST_VALUES and bool(np.mean(start[1:] != start[:-1]) > 0.5)


def choose_variables(path: Path, variables: Variables, wanted: str | None) -> list[str]:
    """Return the variable with the samples, or one for each class if they are named so."""
    found = candidates(variables)
    if wanted:
        return [_named(path, variables, name.strip(), found) for name in wanted.split(",")]
    if not found:
        raise _no_samples(path, variables)
    likely = [name for name in found if not _is_something_else(name, variables)] or found
    likely = [name for name in likely if _size(variables[name]) * 20 > _size(variables[likely[0]])]
    likely = [name for name in likely if "train" in name_words(name)] or likely
    likely = [name for name in likely if name.partition(".")[0] == "cnt"] or likely
    classes = {class_in_name(name) for name in likely}
    if len(likely) == 1 or (len(classes) == len(likely) and "" not in classes):
        return sorted(likely)
    if [name for name in likely if _is_filled_by_cues(name, variables)] == likely[:1]:
        return likely[:1]
    others = [name for name in found if name not in likely]
    raise VariableOpen(
        f'"{path.name}" holds several arrays that could be the EEG: '
        f"{_listed(variables, likely + others)}. Name one, as in --variable {likely[0]}, or one "
        "for each class, with commas between them."
    )


def _is_something_else(name: str, variables: Variables) -> bool:
    """Besides their names, pictures have their 8 bits, and sounds two channels and their rate."""
    array = variables[name][0] if isinstance(variables[name], list) else variables[name]
    numbers = (value[0] for value in variables.values() if getattr(value, "shape", 0) == (1,))
    is_sound = min(array.shape) <= 2 and any(number in SOUND_RATES for number in numbers)
    return array.dtype == "u1" or is_sound or any(map(_NOT_EEG.fullmatch, name_words(name)))


def _is_filled_by_cues(name: str, variables: Variables) -> bool:
    """Return whether the last onset, as a sample, lies in the second half of a continuous array."""
    if getattr(variables[name], "ndim", 0) != 2:
        return False
    others, length = labels.with_event_columns(around(variables, name)), max(variables[name].shape)
    onsets = (labels.onsets_of(k, len(v), others) for k, v in labels.label_vectors(others).items())
    return any(length / 2 < others[each].max() <= length for each in onsets if each)


def _named(path: Path, variables: Variables, wanted: str, found: list[str]) -> str:
    """A structure stands for the one signal in it, and a field for its whole name."""
    value = variables.get(wanted)
    if isinstance(value, list) or (
        value is not None and value.dtype.kind in "iuf" and value.ndim <= 3
    ):
        return wanted
    fitting = [name for name in found if f".{wanted.casefold()}." in f".{name.casefold()}."]
    if len(fitting) == 1:
        return fitting[0]
    if not found:
        raise _no_samples(path, variables)
    raise VariableOpen(
        f'"{path.name}" has no array of samples "{wanted}". With --variable, choose from '
        f"{_listed(variables, fitting or found)}."
    )


def _listed(variables: Variables, names: list[str]) -> str:
    return listing((f"{name} ({described(variables[name])})" for name in names), 12)


def _no_samples(path: Path, variables: Variables) -> BciguiError:
    held = _listed(variables, list(variables)) or "nothing"
    cure = "If these are labels, open their recording, and name this file with --events."
    if any(np.ndim(value) > 3 for value in variables.values() if not isinstance(value, list)):
        cure = "Reshape the samples to three axes."
    elif PICKLED in held:
        cure = "Loading them could run any code. Save plain arrays, as with numpy.savez."
    return BciguiError(
        f'"{path.name}" holds {held}, and no array of channels × samples, or of trials of these. '
        f"{cure}"
    )


def channel_names(variables: Variables, counts: tuple[int, ...]) -> str:
    """Return the variable that names as many channels as one of `counts`, or ""."""
    for name, value in variables.items():
        if getattr(value, "ndim", 0) != 1 or value.dtype.kind != "U" or len(value) not in counts:
            continue
        names = [text for text in value.tolist() if text and text != PICKLED]
        is_named = _CHANNEL_NAMES.search(key(name)) and not class_words(names)
        is_list = len(set(names)) > 0.8 * len(names) and not labels.CLASS_NAMES.search(key(name))
        if is_list and (is_named or sum(map(may_be_eeg, names)) > len(names) / 2):
            return name
    return ""


def find_axes(
    path: Path, name: str, array: Array, variables: Variables, given: Axes | None, n_trials: int = 0
) -> Axes:
    """Return the one reading of the shape that fits the names, the labels and the size of EEG.

    With `n_trials`, the first axis is known to hold them.
    """
    every = possible_axes(array.ndim)
    if n_trials:
        every = [axes for axes in every if axes[0] == "trials"]
        given = ("trials", *given) if given and "trials" not in given else given
    if given in every:
        return given
    fitting = [] if given else _fitting(every, array.shape, variables)
    if len(fitting) == 1:
        return fitting[0]
    if name == "x_train" and "clab" in variables and ("samples", "channels", "trials") in fitting:
        return "samples", "channels", "trials"  # as the Berlin group saves them
    choices = [
        f"--axes {','.join(a)} for {shape_in_words(array.shape, a)}" for a in fitting or every
    ]
    unfit = {k: v for k, v in labels.label_vectors(variables).items() if len(v) not in array.shape}
    hint = ""
    if unfit and array.ndim == 3:
        hint = f" No axis is as long as {_listed(unfit, list(unfit))}."
    raise AxesOpen(
        f'"{path.name}" does not say which axis of {name} ({described(array)}) is which.{hint} '
        f"Give {', or '.join(choices)}."
    )


def _fitting(every: list[Axes], shape: tuple[int, ...], variables: Variables) -> list[Axes]:
    names = channel_names(variables, shape) or channel_names(variables, (1,))
    stated = {key(k): v for k, v in variables.items() if not isinstance(v, list)}
    counts = [stated[k][0] for k in ("numberchannels", "nchannels", "nbchan") if k in stated]
    n_channels = len(variables[names]) if names else next(iter(counts), 0)
    n_labels = _label_counts(shape, variables)
    n_times = {len(v) for k, v in stated.items() if k in ("t", "time", "times")} - n_labels
    tests = (  # in order of weight; one that no reading passes is skipped
        lambda n: n.get("channels", 1) == n_channels,
        lambda n: "trials" not in n or n["trials"] in n_labels,
        lambda n: n["samples"] in n_times,
        lambda n: n["samples"] >= _FEWEST_SAMPLES and n.get("channels", 1) <= MAX_CHANNELS,
        lambda n: n.get("channels", 1) < min(_FAR_MORE * n["samples"], _MOST_UNNAMED + 1),
        lambda n: n.get("channels", 1) < _FAR_MORE * n["samples"],
    )
    sizes = {axes: dict(zip(axes, shape, strict=True)) for axes in every}
    for test in tests:
        sizes = {axes: n for axes, n in sizes.items() if test(n)} or sizes
    # A row for each trial more often holds features, or all channels, than just one channel.
    is_doubtful = n_channels != 1 and len(shape) == 2 and any("trials" in axes for axes in sizes)
    return [] if is_doubtful else list(sizes)


def _label_counts(shape: tuple[int, ...], variables: Variables) -> set[int]:
    """Return the lengths of those vectors that could give one label to each trial of an array."""
    return {
        len(vector)
        for name, vector in labels.label_vectors(variables).items()
        if len(shape) == 3
        or (
            len(vector) > 4
            and not labels.onsets_of(name, len(vector), variables)
            and (len(vector) == min(shape) or np.mean(vector[1:] != vector[:-1]) > 0.25)
        )
    }

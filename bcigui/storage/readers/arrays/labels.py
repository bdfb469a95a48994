"""Which variables hold labels and the times of events, and the events that they give."""

import re
from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import NUMBER, UNLABELLED, Event, class_words, name_words
from bcigui.eeg.vendors.triggers import code_label
from bcigui.storage.readers.arrays.variables import PICKLED, Variables, key
from bcigui.storage.readers.tables.columns import MOST_LABELS
from bcigui.storage.readers.tables.labels import TRIAL_TITLE, column_events

_SURE_LABELS = re.compile(r"^y(?!pos|ear)|(true|train|test)y$|lab(el|s?$)|class|target|^attribute$")
LABELS = re.compile(
    rf"{_SURE_LABELS.pattern}|typ|cond|mark|mrk|trig|stim|event|cue|code|^toe$|task|direction|descr"
)
CLASS_NAMES = re.compile(r"classes|(class|attribute|label|target|condition|event)(names?|labels)")

_REJECTED = re.compile(r"artifact|artefact|reject|remove")
_NO_LABELS = re.compile(r"subj|sess|^run|block|^ch|dur|unit|date|sex|gender|fold|idx|index|^fs$")
_IN_SAMPLES = re.compile(r"pos|sample|latenc|idx|index|^trial(start)?s?$|^trig$")
ONSETS = re.compile(rf"{_IN_SAMPLES.pattern}|onset|start|(?<!reaction)(?<!response)time|^t$")
_TRIAL_STARTS = re.compile(r"trial(start|onset)?s?|trig")


def label_vectors(variables: Variables) -> dict[str, Array]:
    """Return the variables that may hold labels, the likeliest first: text, or numbers."""
    found = {}
    for name, value in variables.items():
        is_named = bool(LABELS.search(key(name)))
        if isinstance(value, list) or _NO_LABELS.search(key(name)) or _REJECTED.search(key(name)):
            continue
        if value.ndim == 2 and is_named and min(value.shape) <= MOST_LABELS:
            value = _from_flags(value, _class_names(variables))
        if value.ndim == 1 and _are_labels(value, is_named) and not _is_list_of_names(name, value):
            found[name] = value

    def rank(name: str) -> tuple[bool, bool, bool]:
        named = class_words(event.label for event in as_events(np.unique(found[name]), variables))
        is_named = LABELS.search(key(name))
        return not (is_named and len(named) > 1), not _SURE_LABELS.search(key(name)), not is_named

    return {name: found[name] for name in sorted(found, key=rank)}


def _are_labels(vector: Array, is_named: bool) -> bool:
    distinct = np.unique(vector)
    if vector.dtype.kind == "f" and (np.nan_to_num(distinct) % 1).any():
        return False
    if len(vector) <= 4:
        return is_named and distinct[0] != PICKLED
    return 1 - is_named < len(distinct) <= min(len(vector) * 0.8, MOST_LABELS * (1 + 3 * is_named))


def _is_list_of_names(name: str, vector: Array) -> bool:
    if vector.dtype.kind != "U" or len(set(vector)) < len(vector):
        return False
    return bool(CLASS_NAMES.fullmatch(key(name))) or (len(vector) > 1 and not class_words(vector))


def _class_names(variables: Variables) -> list[str]:
    for name, value in variables.items():
        is_text = not isinstance(value, list) and value.dtype.kind == "U" and value.ndim == 1
        if is_text and CLASS_NAMES.fullmatch(key(name)) and len(set(value)) == len(value) > 1:
            return list(value.tolist())
    return []


def _from_flags(matrix: Array, names: list[str]) -> Array:
    """Turn one row of flags for each class into numbers from 1. Other matrices stay as they are."""
    if matrix.dtype.kind == "U" or not np.isin(np.nan_to_num(matrix), (0, 1)).all():
        return matrix
    n_classes = len(names) if len(names) in matrix.shape else min(matrix.shape)
    flags = (matrix if len(matrix) == n_classes else matrix.T) > 0
    flags[[i for i, name in enumerate(names[:n_classes]) if _REJECTED.search(key(name))]] = False
    if len(names) != n_classes:  # nothing says that the first row is the Berlin code for left
        return np.where(flags.any(axis=0), flags.argmax(axis=0), np.nan)
    return np.where(flags.any(axis=0), flags.argmax(axis=0) + 1, np.nan)


def as_events(vector: Array, variables: Variables) -> list[Event]:
    """Return an event at sample 0 for each label, by its class's name if the file lists those."""
    if vector.dtype.kind == "U":
        return [Event(0, label or UNLABELLED) for label in vector.tolist()]
    names = _names_by_code(vector, _class_names(variables))
    events = []
    for code in vector.astype(float).tolist():
        number = code_label(code) if np.isfinite(code) else UNLABELLED
        details = {NUMBER: number} if 0 in names and code in names else {}
        events.append(Event(0, names.get(code) or number, details=details))
    return events


def _names_by_code(vector: Array, names: list[str]) -> dict[float, str]:
    """Codes are −1 and 1, or count from 0 or from 1. Any others stay numbers."""
    codes = set(vector[np.isfinite(vector)].tolist()) if vector.dtype.kind != "U" else {None}
    for scheme in (range(1, len(names) + 1), range(len(names)), (-1, 1) * (len(names) == 2)):
        if codes <= set(scheme) or (codes == {0, *scheme} and scheme):
            return dict(zip(scheme, names, strict=True))
    return {}


def trial_events(vector: Array, samples: Array, variables: Variables) -> list[Event]:
    """Return an event for each trial. Those that the file flags as artifacts are `rejected`."""
    rows = {name: v for name, v in variables.items() if getattr(v, "shape", 0) == vector.shape}
    names, table = _class_names(variables), {key(k): v for k, v in variables.items()}
    if getattr(table.get("attribute"), "shape", 0) == (len(names), len(vector)):  # g.tec
        rows |= dict(zip(names, table["attribute"], strict=True))
    flags = [row == 1 for name, row in rows.items() if _REJECTED.search(key(name))]
    rejected = np.any([np.zeros(len(vector), bool), *flags], axis=0)
    return [
        replace(event, sample=sample, details={**event.details, **({"rejected": 1} if bad else {})})
        for event, sample, bad in zip(
            as_events(vector, variables), samples.tolist(), rejected, strict=True
        )
    ]


def with_event_columns(variables: Variables) -> Variables:
    """Add the columns of each table with a row for each event, such as MNE's `events`."""
    columns: Variables = {}
    for name, value in variables.items():
        if getattr(value, "ndim", 0) == 2 and value.dtype.kind in "iuf":
            table = value if len(value) < value.shape[1] else value.T
            if len(table) <= 4 and LABELS.search(key(name)) and table.shape[1] < 10_000:
                onsets = [row for row in table if _rises(row)]
                codes = [row for row in table if _are_labels(row, False) and not _rises(row)]
                if onsets and codes:
                    columns |= {f"{name}.onset": onsets[0], f"{name}.code": codes[0]}
    return variables | columns


def _rises(vector: Array) -> bool:
    """Return whether a vector could hold times. One that counts in ones numbers the trials."""
    steps = np.diff(vector.astype(float))
    return bool((steps >= 0).all() and (steps > 0).sum() > 0.4 * len(steps) and (steps != 1).any())


def onsets_of(name: str, count: int, variables: Variables) -> str:
    """Return the variable that says when each of the `count` labels in `name` came, or ""."""
    fitting = [
        other
        for other, value in variables.items()
        if getattr(value, "shape", 0) == (count,) and value.dtype.kind in "iuf" and other != name
        if np.isfinite(value).all()
        and {"end", "stop", "offset", "dur"}.isdisjoint(name_words(other))
        if _rises(value) or (key(other) in ("pos", "onset", "latency") and value.max() > count)
    ]
    parent = name.rpartition(".")[0]
    fitting.sort(key=lambda k: (not ONSETS.search(key(k)), k.rpartition(".")[0] != parent))
    return next(iter(fitting), "")


def continuous_tracks(
    variables: Variables, n_samples: int, sfreq: float, first: int
) -> dict[str, tuple[list[Event], str, bool]]:
    """Return, by variable, the events, how they were placed, and whether they start their trials.

    `first` is the number of the first sample: 1 in MATLAB and 0 in Python.
    """
    tracks = {}
    vectors = label_vectors(variables) or {
        name: np.full(len(value), np.nan) for name, value in variables.items() if key(name) == "pos"
    }
    for name, vector in vectors.items():
        if len(vector) == n_samples:
            if 0 < len(events := _held_events(name, vector, variables, sfreq)) <= n_samples / 10:
                tracks[name] = events, "one for each sample", False
        elif onsets := onsets_of(name, len(vector), variables) or name * (key(name) == "pos"):
            samples, unit = _to_samples(onsets, variables, n_samples, sfreq, first)
            events = trial_events(vector, samples, variables)
            is_start = bool(_TRIAL_STARTS.fullmatch(key(onsets)))
            tracks[name] = events, f"at {onsets} in {unit}", is_start
        elif len(vector) == 1 and key(name) in ("y", "label", "class", "classlabel", "target"):
            tracks[name] = as_events(vector, variables), "one for the file", False
    return tracks


def _held_events(name: str, vector: Array, variables: Variables, sfreq: float) -> list[Event]:
    """Read one label for each sample like a table's column, also beside the trials' numbers."""
    numbers = [
        v for k, v in variables.items() if TRIAL_TITLE.fullmatch(key(k)) and len(v) == len(vector)
    ]
    starts = np.flatnonzero(np.diff(numbers[0], prepend=np.nan)) if numbers else None
    column = vector.astype(object if vector.dtype.kind == "U" else np.float32)
    names = {code_label(k): v for k, v in _names_by_code(vector, _class_names(variables)).items()}
    events = column_events(key(name), column, sfreq, ".", starts)
    return [Event(e.sample, names[e.label]) if e.label in names else e for e in events]


def _to_samples(
    name: str, variables: Variables, n_samples: int, sfreq: float, first: int
) -> tuple[Array, str]:
    """The unit is that in which the events fill most of the recording, unless the name says."""
    times, parent = variables[name].astype(float), name.rpartition(".")[0]
    own_rate = float(variables.get(f"{parent}.fs", [sfreq])[0]) if parent == "mrk" else sfreq
    first = first if times.min() else 0
    in_samples = f"samples from {first}"
    readings = {
        in_samples: (times - first) * sfreq / own_rate,
        "seconds": times * sfreq,
        "milliseconds": times / 1000 * sfreq - (name == "mrk.time"),  # Berlin starts at one period
    }
    fitting = [unit for unit, samples in readings.items() if samples.max() <= n_samples]
    unit = max(fitting, key=lambda unit: readings[unit].max(), default=in_samples)
    if name == "mrk.time":
        unit = "milliseconds"
    elif unit == "milliseconds" and not re.search(r"time|ms$", key(name)):
        unit = in_samples if in_samples in fitting or _IN_SAMPLES.search(key(name)) else unit
    return np.round(readings[unit]).astype(int), unit

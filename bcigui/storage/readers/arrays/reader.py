"""Puts a recording together from the arrays of a MATLAB or NumPy file, and says what it took."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, NUMBER, UNLABELLED, Event, class_in_name, name_words
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.eeg.timing import nominal_rate
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.arrays import labels, samples
from bcigui.storage.readers.arrays.variables import (
    MEDIA,
    PICKLED,
    SOUND_RATES,
    Variables,
    around,
    companions,
    key,
    load,
)
from bcigui.storage.readers.mat_file import variable_names
from bcigui.storage.readers.raw_recording import (
    Answers,
    RawRecording,
    identify,
    rate_missing,
    shape_in_words,
)

_RATE = re.compile(
    r"(eeg)?(fs|sr|sf|[sf]_?rate|sfreq|fsamp(le)?|samp[a-z]*(rate|freq(uency)?))(hz|eeg)?"
)
_PERHAPS_RATE, _LOWEST_LIKELY_RATE = ("freq", "frequency", "rate", "hz"), 100
_WELL_KNOWN = {"cnt", "x_train", "EEG", "P_C_S", "ch1"}
_NO_COMPANION = 2**24  # bytes
_LONG_TRIAL = 10.0  # s
_FEWEST_TRIALS = 5  # fewer cells without labels are runs

# What the descriptions of some public data sets say, and their files do not.
_MICROVOLTS_PER_STEP = 0.1  # where Berlin's `cnt` holds whole numbers
# The self-paced typing data state no rate. Their epochs last 0.5 s, at 100 or 1000 Hz, and end
# 0.13 s before the key is pressed.
_TYPING_SECONDS, _TYPING_END, _TYPING_LENGTHS = 0.5, -0.13, (50, 500)
_GRAZ_2A = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
_GRAZ = {25: f"{_GRAZ_2A} EOG1 EOG2 EOG3", 6: "C3 Cz C4 EOG1 EOG2 EOG3"}


def read(path: Path, answers: Answers, own: Variables | None = None) -> RawRecording:
    own = load(path) if own is None else own
    names = samples.choose_variables(path, own, answers.variable)
    beside = _beside(path)
    variables = labels.with_event_columns({k: v for _, k, v in beside} | own)
    parts = [part for name in names for part in _parts(name, variables)]
    taken: dict[str, str] = {}  # role → where it is from
    runs = [_read_part(path, *part, answers, taken) for part in parts]
    if len(names) > 1:
        for (name, *_), run in zip(parts, runs, strict=True):
            _label_all(run, class_in_name(name) or name)
        taken |= {"samples": listing(names), "labels": "the names of these"}
    elif len(runs) > 1:
        taken["samples"] += f", in the last of {len(runs)} runs"
    raw = _joined(path, runs)
    if not _is_berlin(names[0], variables):
        files = {file.name: 0 for file, name, _ in beside if name in " ".join(taken.values())}
        unused = [name for name in samples.candidates(own) if name not in names]
        raw.warnings.insert(0, _what_was_taken(path, taken, list(files), unused, variables))
    return raw


def holds_samples(path: Path, surely: bool) -> bool:
    """Return whether a file in a folder has a signal or, `surely`, one in a well-known layout."""
    try:
        known = variable_names(path) if path.suffix.casefold() == ".mat" else []
        if surely or not _WELL_KNOWN.isdisjoint(known):
            return not _WELL_KNOWN.isdisjoint(known)
        return path.stat().st_size > _NO_COMPANION or bool(samples.candidates(load(path)))
    except Exception:  # SciPy and h5py raise anything on a damaged file
        return False


def _beside(path: Path) -> list[tuple[Path, str, Array]]:
    """Return the variables of the companion files that hold no samples themselves."""
    found = []
    for file in companions(path):
        with contextlib.suppress(Exception):  # the notice will say what is then missing
            if not samples.candidates(variables := load(file)):
                found += [(file, name, value) for name, value in variables.items()]
    return found


def _parts(name: str, variables: Variables) -> list[tuple[str, Array, Variables, int]]:
    """Return each run's array and variables. Cells of one trial each are stacked, and counted."""
    value, others = variables[name], around(variables, name)
    if not isinstance(value, list):
        return [(name, value, others, 0)]
    own = [k for k, v in others.items() if isinstance(v, list) and len(v) == len(value)]
    views = [others | {k: others[k][i] for k in own} for i in range(len(value))]
    views = [labels.with_event_columns({k: v for k, v in view.items() if len(v)}) for view in views]
    has_events = any(k in own for view in views for k in labels.label_vectors(view))
    counts = {len(vector) for vector in labels.label_vectors(others).values()}
    are_many = len(value) in counts or len(value) >= _FEWEST_TRIALS
    if has_events or not are_many or any(cell.ndim != 2 for cell in value):
        return [(name, cell, view, 0) for cell, view in zip(value, views, strict=True) if cell.size]
    # Trials may differ in length. Longer ones are cut, and the shortest tenth count as invalid.
    shape = np.percentile([cell.shape for cell in value], 10, axis=0, method="higher").astype(int)
    trials = np.full((len(value), *shape), np.nan, np.float32)
    for trial, cell in zip(trials, value, strict=True):
        trial[: len(cell), : cell.shape[1]] = cell[: shape[0], : shape[1]]
    usual = next((i for i, cell in enumerate(value) if cell.shape == tuple(shape)), 0)
    return [(name, trials, views[usual], len(value))]  # with the times of that length


def _read_part(
    path: Path, name: str, array: Array, variables: Variables, n_cells: int,
    answers: Answers, taken: dict[str, str],
) -> RawRecording:  # fmt: skip
    axes = samples.find_axes(path, name, array, variables, answers.axes, n_cells)
    taken["samples"] = f"{name} as {shape_in_words(array.shape, axes)}"
    order = [axes.index(axis) for axis in ("channels", "trials", "samples") if axis in axes]
    size = dict(zip(axes, array.shape, strict=True))
    n_channels, n_trials, length = size.get("channels", 1), size.get("trials"), size["samples"]
    check_limits(path.name, n_channels, 1, array.size // n_channels)
    data = np.array(array.transpose(order), np.float32, order="C").reshape(n_channels, -1)
    times = _times(variables, length)
    sfreq, notices = _rate(variables, times, taken) or answers.sfreq, list[Notice]()
    if not sfreq:
        sfreq, notices = _typing_rate(path, name, variables, length)
    if not sfreq:
        raise rate_missing(path, f"it holds {taken['samples']}, and no variable fs")
    check_limits(path.name, n_channels, sfreq)
    names = _graz_names(variables, n_channels, sfreq, taken)
    if source := samples.channel_names(variables, (n_channels,)):
        names, taken["channel names"] = variables[source].tolist(), source
    unit = _scale_berlin(name, data, variables)
    raw = identify(data, sfreq, [DeclaredChannel(each, unit=unit) for each in names])
    raw.warnings += notices
    if n_trials:
        _add_epochs(raw, Epoching(length, 0.0), times, variables, taken)
        _complete_typing_epochs(path, name, raw, variables)
    else:
        _add_events(raw, variables, int(path.suffix.casefold() == ".mat"), taken)
    raw.likely_cues = list(raw.cue_tracks)[:1]
    raw.cue_source = "".join(raw.likely_cues)
    return raw


def _numbers(variables: Variables) -> dict[str, float]:
    return {
        name: float(value[0])
        for name, value in variables.items()
        if getattr(value, "ndim", 0) == 1 and value.dtype.kind in "iuf" and not np.ptp(value)
    }


def _times(variables: Variables, length: int) -> Array | None:
    for name, value in variables.items():
        fits = getattr(value, "shape", 0) == (length,) and value.dtype.kind in "iuf"
        if fits and re.fullmatch(r"t|time(stamp)?s?", key(name)) and value[-1] > value[0]:
            return np.asarray(value, float)
    return None


def _rate(variables: Variables, times: Array | None, taken: dict[str, str]) -> float:
    numbers = {
        name: number
        for name, number in _numbers(variables).items()
        if number not in SOUND_RATES and not any(map(MEDIA.fullmatch, name_words(name)))
    }
    names = [name for name in numbers if _RATE.fullmatch(key(name)) and numbers[name] > 1]
    names.sort(key=lambda name: bool(re.search(r"mrk\.|event\.|orig", name.casefold())))
    names += [k for k, n in numbers.items() if key(k) in _PERHAPS_RATE and n >= _LOWEST_LIKELY_RATE]
    if names:
        taken["rate"] = names[0]
        return numbers[names[0]]
    if times is None or (step := (times[-1] - times[0]) / (len(times) - 1)) == 1 or step > 20:
        return 0.0  # they may just count the samples
    taken["rate"] = f"the times in {'seconds' if step < 0.05 else 'milliseconds'}"
    return nominal_rate((1 if step < 0.05 else 1000) / step)


def _add_epochs(
    raw: RawRecording, epoching: Epoching, times: Array | None, variables: Variables,
    taken: dict[str, str],
) -> None:  # fmt: skip
    starts = np.arange(0, raw.data.shape[1], epoching.n_samples)
    for name, vector in labels.label_vectors(variables).items():
        if len(vector) == len(starts):
            raw.cue_tracks[name] = labels.trial_events(vector, starts, variables)
            taken.setdefault("labels", name)
    raw.events = [] if raw.cue_tracks else [Event(i, UNLABELLED) for i in starts.tolist()]
    stated = {key(name): (name, value) for name, value in _numbers(variables).items()}
    tmin = 0.0
    if "pretrigger" in stated:  # g.tec's trigger may be a warning tone before the cue
        taken["trigger's time"], before = stated["pretrigger"]
        tmin, raw.cue_within = -before / raw.sfreq, (epoching.n_samples - before) / raw.sfreq
    elif "tmin" in stated:
        taken["cue's time"], tmin = stated["tmin"]
    elif times is not None and times[0] < 0:
        taken["cue's time"] = "the times"
        tmin = round(times[0] / np.diff(times).mean()) / raw.sfreq
    raw.epoching = replace(epoching, tmin=round(tmin, 9) + 0.0)


def _add_events(raw: RawRecording, variables: Variables, first: int, taken: dict[str, str]) -> None:
    tracks = labels.continuous_tracks(variables, raw.data.shape[1], raw.sfreq, first)
    for name, (events, how, start_trials) in tracks.items():
        if start_trials and not raw.cue_tracks and len(events) > 1:
            raw.cue_within = np.diff([event.sample for event in events]).min() / raw.sfreq
        raw.cue_tracks[name] = events
        taken.setdefault("labels", f"{name}, {how}")


def _label_all(raw: RawRecording, label: str) -> None:
    cues = next(iter(raw.cue_tracks.values()), raw.events) or [Event(0, label)]
    raw.events = [
        replace(e, label=label, details={}) for e in cues if raw.epoching or e.label != "0"
    ]
    raw.cue_tracks, raw.likely_cues, raw.cue_source = {}, [], ""


def _joined(path: Path, runs: list[RawRecording]) -> RawRecording:
    """Lay the runs end to end, with a gap wherever a trial could reach into the next run."""
    if len({(len(run.data), run.sfreq, run.epoching) for run in runs}) > 1:
        raise BciguiError(
            f'The parts of "{path.name}" differ in their channels, rate or epochs. Name one array '
            "with --variable, or save each part in a file of its own."
        )
    if len(runs) == 1:
        return runs[0]
    labelled = next((run for run in runs if run.cue_tracks), runs[0])
    raw = replace(labelled, data=np.hstack([run.data for run in runs]), events=[], cue_tracks={})
    start, reach = 0, 0.0
    for run in runs:
        raw.events += [Event(start, GAP)] if reach > start and not raw.epoching else []
        raw.events += [replace(e, sample=e.sample + start) for e in run.events]
        for name, track in run.cue_tracks.items():
            moved = [replace(e, sample=e.sample + start) for e in track]
            raw.cue_tracks.setdefault(name, []).extend(moved)
        cues = [e.sample for track in (raw.events, *raw.cue_tracks.values()) for e in track[-1:]]
        reach = max(cues, default=np.inf) + max(raw.cue_within, _LONG_TRIAL) * raw.sfreq
        start += run.data.shape[1]
    return raw


def _what_was_taken(
    path: Path, taken: dict[str, str], files: list[str], unused: list[str], variables: Variables
) -> Notice:
    message = f'"{path.name}" is read {f"with {listing(files)} " if files else ""}as follows.'
    message += "".join(f" {role.capitalize()}: {source}." for role, source in taken.items())
    if "channel names" not in taken:
        message += " No channel has a name, so EOG would pass for EEG; give a channel table."
    if "labels" not in taken and (unfit := labels.label_vectors(variables)):
        message += f" As labels, {listing(unfit)} would fit neither trials, samples nor onsets."
    if unused:
        message += f" --variable can also take {listing(unused)}."
    if pickled := [k for k, v in variables.items() if len(v) == 1 and str(v[0]) == PICKLED]:
        message += f" Left out as {PICKLED}: {listing(pickled)}."
    return Notice("layout_inferred", message)


def _is_berlin(name: str, variables: Variables) -> bool:
    """Return whether the samples are in one of the Berlin group's layouts, which are certain."""
    if name == "x_train":
        return {"y_train", "clab"} <= set(variables)
    return name in ("cnt", "cnt.x", "channels") and bool({"nfo.fs", "cnt.fs"} & set(variables))


def _scale_berlin(name: str, data: Array, variables: Variables) -> str:
    """Turn Berlin's whole numbers into microvolts, in place. Return the unit, if it is known."""
    if name not in ("cnt", "cnt.x") and not _is_berlin(name, variables):
        return ""
    if name != "x_train" and all(np.array_equal(row, row.round()) for row in data):
        steps = [value for other, value in variables.items() if key(other) == "resolution"]
        step = next(iter(steps), _MICROVOLTS_PER_STEP if name == "cnt" else 1.0)
        data *= np.nan_to_num(np.reshape(step, (-1, 1)), nan=1.0)
    return "µV"


def _graz_names(variables: Variables, count: int, sfreq: float, taken: dict[str, str]) -> list[str]:
    """BNCI Horizon's copies of the Graz sets 2a and 2b name no channels; the last three are EOG."""
    is_graz = {f"data.{field}" for field in ("classes", "gender", "age")} <= set(variables)
    if not (is_graz and sfreq == 250 and count in _GRAZ):
        return [""] * count
    taken["channel names"] = "BCI Competition IV, whose layout this is"
    return _GRAZ[count].split()


def _typing_rate(
    path: Path, name: str, variables: Variables, length: int
) -> tuple[float, list[Notice]]:
    if not (key(name) in ("xtrain", "xtest") and "clab" in variables and length in _TYPING_LENGTHS):
        return 0.0, []
    rate = length / _TYPING_SECONDS
    message = (
        f'"{path.name}" states no sampling rate. It is laid out like the Berlin typing data, whose '
        f"epochs last {_TYPING_SECONDS} s, so it is read at {rate:g} Hz. If that is wrong, give "
        "the rate with --sfreq."
    )
    return rate, [Notice("rate_inferred", message)]


def _complete_typing_epochs(path: Path, name: str, raw: RawRecording, variables: Variables) -> None:
    """Place the typing data's epochs before their key, and read `y_train`'s 0 and 1 as hands."""
    if name not in ("x_train", "x_test") or path.suffix.casefold() != ".mat" or not raw.epoching:
        return
    length = raw.epoching.n_samples
    if "clab" in variables and length == raw.sfreq * _TYPING_SECONDS:
        raw.epoching = replace(raw.epoching, tmin=round(_TYPING_END - (length - 1) / raw.sfreq, 9))
    track, hands = raw.cue_tracks.get("y_train", []), {"0": "left", "1": "right"}
    if {"0"} <= {event.label for event in track} <= set(hands):
        track[:] = [
            replace(e, label=hands[e.label], details={**e.details, NUMBER: e.label}) for e in track
        ]
        message = (
            f'In "{path.name}", 0 is taken as left and 1 as right, as in the BCI Competitions. If '
            "they mean something else, say so in the Training tab's table, or as in --classes "
            "foot=0,rest=1."
        )
        raw.warnings += [] if "clab" in variables else [Notice("classes_assumed", message)]

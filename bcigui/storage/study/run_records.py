"""A run's record in its sidecar: what is written, and the one function that reads it."""

import contextlib
import dataclasses
import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bcigui.eeg.events import TRIAL_END, Trial
from bcigui.eeg.run_record import ElectrodeFailure, Measure, RunRecord, TimedNote
from bcigui.errors import BciguiError
from bcigui.storage.bids.own_sidecar import (
    RUN_KEY,
    check_describes_all,
    damaged_run,
    own_events,
    read_sidecar,
)
from bcigui.storage.study.blinding import read_unblinded
from bcigui.storage.study.cued_outputs import own_trials
from bcigui.storage.study.old_runs import recovered_run, upgraded_run
from bcigui.storage.study.sealing import sealed, unsealed

_DAMAGE = (OSError, KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError)
# These deviations have keys of their own, which is how they are set after the run.
_FLAGS = ("aborted", "interrupted", "unfinished", "excluded", "seen_in_training", "other_subject")
_SEALED_SIZE, _SEALED_TRIAL = 2048, 80  # bytes of room: for a donor's path, and for each trial
_FIELDS = dataclasses.fields(RunRecord)


def read_run(path: Path, unseal: bool = False) -> RunRecord:
    """Return the record of the recording `path`; an empty one unless bcigui made it.

    No sample is read. What is sealed stays so while its subject is blind, unless `unseal` is set.
    """
    try:
        if not (contents := read_sidecar(path)):
            return RunRecord()
        check_describes_all(path, contents)
        stored = contents[RUN_KEY]
        record, is_old = record_from_json(stored), stored.get("format_version", 1) < 2
        if record.sealed and (unseal or _is_unblinded(path, record)):
            record = _unsealed(record)
        if record.scored and record.n_trials is None:
            record = _recovered_under_design(record, path, contents)
        elif is_old or record.n_trials is None:
            complete = upgraded_run if is_old else recovered_run
            events = own_events(path, contents) or []
            record = complete(record, path, events, contents.get("SamplingFrequency", 0))
        _check(record)
    except BciguiError:
        raise
    except _DAMAGE as error:
        raise damaged_run(path) from error
    return record


def _recovered_under_design(
    record: RunRecord, path: Path, contents: Mapping[str, Any]
) -> RunRecord:
    """The hits among its events are those that were shown. Its own are in its outputs."""
    events, sfreq = own_events(path, contents) or [], contents["SamplingFrequency"]
    shown, own = recovered_run(record, path, events, sfreq), tuple[Trial, ...]()
    with contextlib.suppress(OSError, ValueError, IndexError):  # it was killed before they came
        own = (
            () if record.sealed else own_trials(path, events, sfreq, record.classes, record.scored)
        )
    trials = () if record.feedback == "none" else shown.trials
    n_trials = sum(event.label == TRIAL_END for event in events)
    return dataclasses.replace(
        shown, shown=trials, trials=own, n_trials=n_trials, bits_per_minute=None
    )


def _is_unblinded(path: Path, record: RunRecord) -> bool:
    """A run that was moved would give away the group of the subject whom it came from."""
    path = path.absolute()
    unblinded = read_unblinded(path.parents[min(3, len(path.parents) - 1)])
    return bool(unblinded.since("" if "moved" in record.deviations else record.subject))


def with_seal(record: RunRecord) -> RunRecord:
    """Return the record without all that could tell the group, but for a seal of a fixed length."""
    trials = [[trial.label, trial.predicted, trial.void, trial.stop] for trial in record.trials]
    longest = max(len(json.dumps(name)) for name in record.classes)
    size = _SEALED_SIZE + len(trials) * (_SEALED_TRIAL + 3 * longest)
    seal = sealed([record.feedback, record.yoking, trials], size)
    return dataclasses.replace(record, feedback="", yoking=None, trials=(), sealed=seal)


def _unsealed(record: RunRecord) -> RunRecord:
    feedback, yoking, trials = unsealed(record.sealed)
    own = tuple(Trial(label, predicted, void, stop=stop) for label, predicted, void, stop in trials)
    return dataclasses.replace(record, feedback=feedback, yoking=yoking, trials=own, sealed="")


def _check(record: RunRecord) -> None:
    """Let damage show here, and not later in a widget."""
    trials = (*record.trials, *record.shown)
    named = {trial.label for trial in trials} | {t.predicted for t in trials if t.predicted}
    if not record.local_start or not named <= set(record.classes):
        raise ValueError("the run has no start, or a trial names a class that it does not have")
    if not all(
        0 < each.p <= 1 and math.isfinite(each.value + each.chance) for each in record.measures
    ):
        raise ValueError("a measure is no number")
    for plugin in filter(None, (record.task_plugin, record.decoder_plugin)):
        texts = [plugin["name"], plugin["title"], plugin["version"], *plugin.get("pooled_by", ())]
        if {*map(type, texts)} != {str}:
            raise TypeError("a plug-in is not described")


def record_to_json(record: RunRecord) -> dict[str, Any]:
    """Return the record's keys, without those that do not apply to its run."""
    values = {name: value for name, value in vars(record).items() if value not in (None, "")}
    details, trials = values.pop("details"), values.pop("trials")
    values["classes"] = list(record.classes)
    values |= {"reference": record.reference, "ground": record.ground}
    values |= {} if record.text is None else {"text": record.text}
    values |= {flag: True for flag in _FLAGS if flag in record.deviations}
    values["deviations"] = [code for code in record.deviations if code not in _FLAGS]
    for key in ("electrode_failures", "timed_notes"):
        values[key] = [each._asdict() for each in values[key]]
    if measures := values.pop("measures"):
        values["measures"] = [each._asdict() for each in measures]
    if record.n_trials is not None:
        values.setdefault("aborted", False)
    if record.n_errors is not None:
        values.setdefault("unfinished", False)
    shown, scored = values.pop("shown"), values.pop("scored")
    values |= {"scored": list(scored), "shown": list(map(_trial_to_json, shown))} if scored else {}
    if trials or record.bits_per_minute is not None:
        values["outcomes"] = list(map(_trial_to_json, trials))
    return {**details, **values}


def record_from_json(stored: Mapping[str, Any]) -> RunRecord:
    """Return the record as it is stored. A value of the wrong kind raises a built-in error."""
    values = {name: read(stored[name]) for name, read in _READERS if stored.get(name) is not None}
    listed = [code for code in values.get("deviations", ()) if code not in _FLAGS]
    values["deviations"] = (*filter(stored.get, _FLAGS), *listed)
    values["completed"] = values.get("completed", False) and not stored.get("interrupted")
    return RunRecord(
        **values,
        trials=tuple(map(_trial_from_json, stored.get("outcomes", ()))),
        details={key: value for key, value in stored.items() if key not in _KNOWN},
    )


def _trial_to_json(trial: Trial) -> dict[str, Any]:
    return {
        "time": trial.stop,
        "target": trial.label,
        "predicted": trial.predicted,
        "void": trial.void,
        "hit": trial.hit,
        "retuned": trial.retuned,
        "rebiased": trial.rebiased,
    }


def _trial_from_json(stored: Mapping[str, Any]) -> Trial:
    touched = {key: stored.get(key, False) for key in ("retuned", "rebiased")}
    void, stop = stored.get("void", ""), stored.get("time", 0.0)
    return Trial(stored["target"], stored["predicted"], void, stop=stop, **touched)


_BY_TYPE: dict[Any, Callable[[Any], Any]] = {
    bool: bool,
    str: str,
    str | None: str,
    int | None: int,
    float | None: float,
    Mapping[str, Any] | None: dict,
    tuple[str, ...]: lambda names: tuple(map(str, names)),
    tuple[ElectrodeFailure, ...]: lambda failures: tuple(
        ElectrodeFailure(str(f["channel"]), str(f["fault"]), float(f["time"])) for f in failures
    ),
    tuple[float, ...]: lambda numbers: tuple(map(float, numbers)),
    tuple[Trial, ...]: lambda trials: tuple(map(_trial_from_json, trials)),
    tuple[Measure, ...]: lambda measures: tuple(
        Measure(str(m["name"]), *(float(m[key]) for key in Measure._fields[1:])) for m in measures
    ),
    tuple[TimedNote, ...]: lambda notes: tuple(
        TimedNote(float(note["time"]), str(note["text"])) for note in notes
    ),
}
_READERS = [(f.name, _BY_TYPE[f.type]) for f in _FIELDS if f.name not in ("trials", "details")]
_KNOWN = {"outcomes", *_FLAGS, *(name for name, _ in _READERS)}

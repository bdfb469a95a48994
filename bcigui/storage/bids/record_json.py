"""A run's record as the JSON object that its sidecar holds, and back."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import ElectrodeFailure, RunRecord, TimedNote

# These deviations have keys of their own, which is how they are set after the run.
_FLAGS = ("aborted", "interrupted", "unfinished", "excluded", "seen_in_training", "other_subject")
_FIELDS = dataclasses.fields(RunRecord)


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
    if record.n_trials is not None:
        values.setdefault("aborted", False)
    if record.bits_per_minute is not None:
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
    }


def _trial_from_json(stored: Mapping[str, Any]) -> Trial:
    void, retuned = stored.get("void", ""), stored.get("retuned", False)
    return Trial(stored["target"], stored["predicted"], void, retuned, stop=stored.get("time", 0.0))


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
    tuple[TimedNote, ...]: lambda notes: tuple(
        TimedNote(float(note["time"]), str(note["text"])) for note in notes
    ),
}
_READERS = [(f.name, _BY_TYPE[f.type]) for f in _FIELDS if f.name not in ("trials", "details")]
_KNOWN = {"outcomes", *_FLAGS, *(name for name, _ in _READERS)}

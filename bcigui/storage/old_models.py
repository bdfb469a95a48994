"""Brings the index of a model file of an earlier format into the present one."""

import contextlib
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

from bcigui.eeg.identity.person import Person
from bcigui.errors import BciguiError
from bcigui.storage.bids.own_sidecar import RUN_KEY, read_sidecar
from bcigui.storage.study.people import person_at

_Node = dict[str, Any]  # a dataclass, as `model_file` encodes it
_FROM_SUMMARY = ("n_trials", "band", "recorded_sfreq", "verdict")


def upgraded(index: _Node, path: Path) -> _Node:
    """Return the index of the model file `path`, changed in place if it is of an earlier format."""
    if index["format"] < 3:
        _add_history(index["model"], index["evidence"], path)
    if index["format"] < 4:
        _gather_verdict(index["model"], index["evidence"])
    return index


def _gather_verdict(model: _Node, evidence: _Node | None) -> None:
    """Before format 4, the verdict stood in the model's summary, and again in its evidence."""
    summary = model.pop("summary")["map"]
    model |= {key: summary[key] for key in _FROM_SUMMARY if summary.get(key)}
    model["version"] = summary.get("bcigui", "")
    model["before_key"] = model["paradigm"] in ("typing", "d2")
    model["warnings"] = [{"kind": "Notice", **each} for each in summary.get("warnings", ())]
    if evidence:
        evidence["kind"] = "Evidence"
        model["assessment"] = evidence.pop("score")
        model |= {key: evidence.pop(key) for key in ("verdict", "warnings")}
    elif summary.get("accuracy") is not None and not model.get("assessment"):
        # Such a file says only whether the accuracy was above chance. It names no scheme.
        model["assessment"] = {
            "kind": "Assessment",
            "scheme": "",
            "accuracy": summary["accuracy"],
            "interval": [0.0, 1.0],
            "chance": 1 / len(model["classes"]),
            "chance_limit": 0.0 if summary.get("above_chance") else 1.0,
            "confusion": [],
            "n_trials": summary.get("n_trials", 0),
        }


def _add_history(model: _Node, evidence: _Node | None, path: Path) -> None:
    """Formats 1 and 2 had no history. What they said of their origin stood in the summary."""
    summary = model["summary"]["map"]
    model["history"] = _history(summary, model.pop("fingerprints", []), path)
    if model.get("learning"):
        model["learning"].pop("confusion", None)
    if score := evidence and evidence["score"]:
        n_tested = round(_n_tested(score["accuracy"], *score["interval"]))
        score |= {"kind": "Assessment", "n_trials": n_tested}


def _n_tested(accuracy: float, low: float, high: float) -> float:
    """Return the n that gave this Wilson interval: its ends satisfy n(p − x)² = z²x(1 − x)."""
    end = low if accuracy > 0.5 else high
    return 1.96**2 * end * (1 - end) / (accuracy - end) ** 2


def _history(summary: _Node, fingerprints: list[_Node], path: Path) -> _Node:
    # A path from either system splits rightly as one of Windows.
    sources = {PureWindowsPath(source[0]).name: source for source in summary.get("sources", ())}
    names = summary.get("files", [])
    runs = [_run(name, sources.get(name), summary) for name in names]
    for fingerprint in fingerprints:
        lacking = [r for r in runs if r["name"] == fingerprint["name"] and "fingerprint" not in r]
        runs += [] if lacking else [_run(fingerprint["name"], None, summary)]
        (lacking or runs[-1:])[0]["fingerprint"] = fingerprint
    owner = next((run["person"] for run in runs[::-1] if run["person"]), None)
    place = _person(person_at(path.absolute().parent))
    if place and (not owner or owner["subject"] == place["subject"]):
        # The study may have been moved or copied since. The model is still its subject's.
        for run in runs:
            run["person"] = place if owner and run["person"] == owner else run["person"]
        owner = place
    session = path.absolute().parent.name
    for run in runs:
        run["source_kind"] = _source_kind(run, path.absolute())
    dragged = (
        summary.get("dragged", ["band", "window"]) if summary.get("chosen_after_looking") else []
    )
    return {
        "kind": "History",
        "person": owner,
        "session": session[4:] if session.startswith("ses-") else "",
        "source_kind": runs[-1]["source_kind"] if runs else "",
        "runs": runs,
        "settings": {"map": summary.get("settings", {})},
        "events": {"map": summary.get("events", {})},
        "dragged": [name for name in dragged if summary.get("settings", {}).get(name)],
    }


def _run(name: str, source: list[Any] | None, summary: _Node) -> _Node:
    file, *options = source or [""]
    given = zip(("channels", "sfreq", "events"), options, strict=False)
    stretches, channels = summary.get("source_marks", {}).get(file, [[], []])
    trained = file in summary["source_marks"] if "source_marks" in summary else not source
    return {
        "kind": "FittedRun",
        "name": name,
        "path": file,
        "read_with": {"map": {key: value for key, value in given if value}},
        "marks": {"kind": "Marks", "stretches": stretches, "channels": channels},
        "person": _person(person_at(Path(file or name))),
        "learned": "n_learned" in summary and not ("settings" in summary and trained),
    }


def _source_kind(run: _Node, model: Path) -> str:
    """Ask the run's sidecar, in the model's own study or where the run used to be."""
    in_study = [root.joinpath(*run["name"].split("_")[:2], "eeg") for root in model.parents[4:5]]
    for file in (*(folder / run["name"] for folder in in_study), Path(run["path"] or run["name"])):
        with contextlib.suppress(BciguiError, OSError, ValueError, KeyError):
            return str(read_sidecar(file)[RUN_KEY]["source_kind"])
    return ""


def _person(person: Person | None) -> _Node | None:
    return {"kind": "Person", **asdict(person)} if person else None

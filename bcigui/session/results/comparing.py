"""Trains and validates several methods for each subject of a folder, side by side."""

import contextlib
import json
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.run_record import origin_of
from bcigui.errors import BciguiError, Notice, listing
from bcigui.log import log_exception, log_file
from bcigui.session.files.entries import Overview, read_entry, with_copies_marked
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.study.groups import read_groups
from bcigui.storage.kept_results import KeptResults, state_of
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.study.people import person_at
from bcigui.storage.study.sessions import natural_order
from bcigui.system.processes import end_with
from bcigui.training.data.parallel import n_threads
from bcigui.training.methods.catalogue import check_method, method_named
from bcigui.training.settings import TrainingSettings

if TYPE_CHECKING:  # it loads all of training, which the window has no need of
    from bcigui.training.train import Prepared

Entry = dict[str, Any]  # one subject with one method; docs/report.md lists its keys
Progress = Callable[[float, str], object]
_EMPTY = dict.fromkeys(
    ("accuracy", "above_chance", "chance_level", "n_trials", "cv", "classes", "real", "emg_onset",
     "error_at_emg_onset", "reaction_time", "problem")
)  # fmt: skip


@dataclass(frozen=True)
class Comparison:
    """What is to be compared. Each method is trained with `settings`, but for their method."""

    folder: Path
    methods: tuple[str, ...]
    settings: TrainingSettings = field(default_factory=TrainingSettings)
    classes: Mapping[str, str] | None = None
    reading: RecordingFile = field(default=RecordingFile(Path()))  # how to read every file

    def settings_of(self, method: str) -> TrainingSettings:
        options = self.settings.options if method_named(method).plugin else {}
        return replace(self.settings, method=method, options=options)


def compare(wanted: Comparison, progress: Progress) -> tuple[list[Entry], list[Notice]]:
    """Return an entry for each subject and method. Those that were computed before are taken."""
    _check(wanted)
    files, warnings = _files_by_subject(wanted.folder)
    done = {label: _kept(wanted, label, own) for label, own in files.items()}
    due = {label: files[label] for label, entries in done.items() if entries is None}
    progress(1 - len(due) / len(files), f"{len(files) - len(due)} of {len(files)} subjects")
    for label, entries in _side_by_side(wanted, due):
        done[label] = entries
        n_done = sum(each is not None for each in done.values())
        progress(n_done / len(files), f"{n_done} of {len(files)} subjects")
    return [entry for entries in done.values() for entry in entries or ()], warnings


def _check(wanted: Comparison) -> None:
    if not wanted.methods or len(set(wanted.methods)) < len(wanted.methods):
        raise BciguiError("Name one or more methods, each once, such as csp,riemann.")
    if wanted.settings.cv == "none":
        raise BciguiError("A comparison needs a validation. Choose another one than none.")
    for method in wanted.methods:
        check_method(wanted.settings_of(method))
    if not any(method_named(method).plugin for method in wanted.methods):
        check_method(replace(wanted.settings, method=wanted.methods[0]))


def _files_by_subject(folder: Path) -> tuple[dict[str, list[Path]], list[Notice]]:
    """Of bcigui's own runs, take the calibrations that the Training tab would tick."""
    found, nameless = defaultdict(list), []
    paths = [path.absolute() for path in find_recordings(folder)]
    if any(read_groups(root).is_blind for root in {p for path in paths for p in path.parents[3:4]}):
        raise BciguiError("The study is blind, and an accuracy would tell. Unblind it first.")
    for entry in with_copies_marked([*map(read_entry, paths)]):
        if person := person_at(entry.path):
            found[person.subject].append(entry)
        else:
            nameless.append(f'"{entry.path.name}"')
    names = "as in BIDS (sub-01_…), PhysioNet (S001R04) or the Graz data sets (B0101T)"
    if not found:
        raise BciguiError(f'No file in "{folder}" says whose it is. Name them {names}.')
    files, warnings = {}, []
    for label in sorted(found, key=natural_order):
        own = sorted((e for e in found[label] if e.record), key=lambda e: e.record.started)
        chosen = Overview(tuple(own)).calibration() or [
            each for each in found[label] if each.record.kind in ("", "recording")
        ]
        files[label] = [each.path for each in chosen]
        others = (
            e for e in own if e.record.kind == "calibration" and e.n_trials and e not in chosen
        )
        if chosen and (n_others := sum(not each.record.is_set_aside for each in others)):
            message = (
                f"Subject {label} is trained on their latest calibration task, {chosen[0].task}. "
                f"Runs of another task or source that are left out: {n_others}."
            )
            warnings.append(Notice("file_left_out", message))
    message = f"Left out, since they are not named {names}: {listing(nameless)}."
    return files, warnings + [Notice("file_left_out", message)] * bool(nameless)


def _side_by_side(
    wanted: Comparison, due: Mapping[str, Sequence[Path]]
) -> Iterator[tuple[str, list[Entry]]]:
    if len(due) < 2 or n_threads() < 2:
        yield from (_validate_subject(wanted, *item) for item in due.items())
        return
    from joblib import Parallel, delayed
    from joblib.externals.loky import get_reusable_executor

    workers = Parallel(
        min(len(due), n_threads()), return_as="generator_unordered", batch_size=1, max_nbytes=None,
        initializer=_begin_working, initargs=(os.getpid(),),
    )  # fmt: skip
    try:
        yield from workers(delayed(_validate_subject)(wanted, *item) for item in due.items())
    finally:
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def _begin_working(parent: int) -> None:
    from bcigui.session.models.trainer import load_libraries
    from bcigui.training.data import parallel

    end_with(parent)
    sys.stdout = sys.stderr  # a plug-in may print, and standard output is for the result
    parallel.MOST_THREADS = 1  # each core has a subject already
    load_libraries()


def _key(wanted: Comparison, method: str, files: Sequence[Path]) -> tuple[str, str]:
    """Return the name under which a result is kept, and the state of its files and its plug-in."""
    plugin, reading = method_named(method).plugin, wanted.reading
    name = [asdict(wanted.settings_of(method)), wanted.classes, reading.as_json()[1:]]
    tables = filter(None, (reading.channel_table, Path(reading.cue_column or "none")))
    return json.dumps(name), f"{state_of(files, tables)} {plugin and plugin.identity}"


def _kept(wanted: Comparison, label: str, files: Sequence[Path]) -> list[Entry] | None:
    kept = KeptResults(wanted.folder, label)
    found = [kept.get(*_key(wanted, method, files)) for method in wanted.methods]
    return [json.loads(str(each["entry"])) for each in found if each] if all(found) else None


def _validate_subject(
    wanted: Comparison, label: str, files: Sequence[Path]
) -> tuple[str, list[Entry]]:
    """Whatever goes wrong costs this subject's entries, and is tried again next time."""
    from bcigui.training.data.reducing import lowest_rate

    kept, entries = KeptResults(wanted.folder, label), []
    prepared: dict[float, Prepared] = {}  # by working rate, which a plug-in's band may raise
    for method in wanted.methods:
        named = {"subject": label, "method": method, "files": [file.name for file in files]}

        def make(method: str = method, named: Entry = named) -> dict[str, Array]:
            settings = wanted.settings_of(method)
            if (rate := lowest_rate(settings)) not in prepared:
                prepared[rate] = _prepare(wanted, files, settings)
            return {"entry": np.array(json.dumps(named | _validated(prepared[rate], settings)))}

        try:
            entries.append(json.loads(str(kept.made(*_key(wanted, method, files), make)["entry"])))
        except Exception as error:
            if not isinstance(error, BciguiError):
                log_exception(f"The comparison failed for subject {label}", error)
                error = BciguiError(f'Unexpected error: {error!r}. See "{log_file()}".')
            entries.append(named | _EMPTY | {"warnings": [], "problem": str(error)})
    return label, entries


def _prepare(wanted: Comparison, files: Sequence[Path], settings: TrainingSettings) -> "Prepared":
    from bcigui.training.data.reducing import reduce_files
    from bcigui.training.train import one_thread_per_product, prepare

    with one_thread_per_product():
        recordings = (wanted.reading._replace(path=file).read() for file in files)
        return prepare(reduce_files(recordings, settings), wanted.classes, settings)


def _validated(prepared: "Prepared", settings: TrainingSettings) -> Entry:
    from bcigui.training.train import Extras, train_prepared
    from bcigui.training.validation.cross_validation import choose_scheme

    trials = prepared.cleaned.trials
    scheme = choose_scheme(trials, replace(settings, method="auto"))  # the same for all methods
    model, _ = train_prepared(lambda: prepared, replace(settings, cv=scheme), Extras(figures=False))
    score = model.assessment
    assert score
    return {
        **_EMPTY,
        "accuracy": score.accuracy,
        "above_chance": score.above_chance,
        "chance_level": score.chance,
        "n_trials": score.n_trials,
        "cv": scheme,
        "classes": sorted(model.classes),
        "real": not any(origin_of(run.source_kind) for run in model.history.runs),
        "warnings": [asdict(notice) for notice in model.warnings],
        **(
            trials.remember("timing", lambda: _timing(prepared, settings))
            if trials.before_key
            else {}
        ),
    }


def _timing(prepared: "Prepared", settings: TrainingSettings) -> Entry:
    """Return the columns of Krauledat's Table 1, which no method changes."""
    from bcigui.training.evidence.inputs import FigureInputs
    from bcigui.training.evidence.slow import error_at_emg_onset
    from bcigui.training.methods.search import USUAL_BAND
    from bcigui.training.pipeline import fit_pipeline

    trials, onset = prepared.cleaned.trials, None
    with contextlib.suppress(BciguiError):
        slow = replace(settings, method="lrp", options={})
        fitted = fit_pipeline(trials, np.arange(len(trials.labels)), slow)
        onset = error_at_emg_onset(FigureInputs(fitted, None, USUAL_BAND))
    records = (read_entry(Path(run.path)).record for run in prepared.collection.fitted_runs)
    timed = [
        (r.details["response_time"], r.n_trials or 1)
        for r in records
        if r.details.get("response_time")
    ]
    return {
        "emg_onset": onset and onset[0],
        "error_at_emg_onset": onset and onset[1],
        "reaction_time": sum(t * n for t, n in timed) / sum(n for _, n in timed) if timed else None,
    }

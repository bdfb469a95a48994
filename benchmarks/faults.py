"""Prints how the guard and the alignment do on real recordings: `python -m benchmarks.faults`.

BCIGUI_DATA names the folder with imagery/, three-class/, graz-2b/ and typing/. Every model is
trained with default settings, and is tested on runs that it has not seen.
"""

import argparse
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.recording import Recording
from bcigui.storage.opening.reading import read_recording
from bcigui.training.applying import apply_model
from bcigui.training.data.labelling import find_trials
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from benchmarks.common import data_folder, print_table

Case = tuple[Model, Recording]  # a model, and a run that it has not seen

_GOOD_SUBJECTS = ("S001", "S002", "S007")  # those above 70 % without a fault
_ELECTRODES = ("C3", "C4", "FC1", "CP4", "O1")
_ONSET = 15.0  # s


def _pops(signal: Array, sfreq: float, rng: np.random.Generator) -> Array:
    """Add a step of 300 µV about once a second, which decays in 0.2 s."""
    steps = np.zeros(len(signal))
    at = (np.cumsum([0, *rng.uniform(0.5, 1.5, len(signal))]) * sfreq).astype(int)
    steps[at[at < len(signal)]] = 300
    return signal + lfilter([1], [1, -np.exp(-1 / (0.2 * sfreq))], steps)


FAULTS: dict[str, Callable[[Array, float, np.random.Generator], Array]] = {
    "flat": lambda x, sfreq, rng: 0 * x,
    "noisy, 300 µV": lambda x, sfreq, rng: x + rng.normal(0, 300, len(x)),
    "noisy, 60 µV": lambda x, sfreq, rng: x + rng.normal(0, 60, len(x)),
    "clipped at its quartiles": lambda x, sfreq, rng: x.clip(*np.percentile(x, [25, 75])),
    "popping, 300 µV": _pops,
    "hum, 200 µV": lambda x, sfreq, rng: x + 200 * np.sin(100 * np.pi * np.arange(len(x)) / sfreq),
}


def faults() -> None:
    print(f"Imagery: each of {', '.join(_ELECTRODES)} fails from {_ONSET:g} s on.")
    cases = [case for subject in _GOOD_SUBJECTS for case in _imagery(subject)]
    healthy = np.mean([_decoded(*case)[0] for case in cases])
    rows = [["none", *_percents(healthy, healthy), "", ""]]
    for kind in FAULTS:
        results = [_with_fault(*case, kind, name) for case in cases for name in _ELECTRODES]
        unguarded, guarded, delays = np.transpose(results)
        named = f"{np.sum(delays <= 2)} of {len(delays)}"
        accuracies = _percents(unguarded.mean(), guarded.mean())
        rows.append([kind, *accuracies, named, f"{np.max(delays):.1f} s"])
    print_table(("fault", "unguarded", "guarded", "named within 2 s", "longest delay"), rows)


def alarms() -> None:
    print("Recordings as they are.")
    sets = {
        "imagery": [case for number in range(1, 9) for case in _imagery(f"S00{number}")],
        "three-class": _three_class(),
        "graz-2b": [case for subject in range(1, 5) for case in _graz(subject)],
        "typing": _typing(),
    }
    rows = []
    for name, cases in sets.items():
        hours = sum(run.n_samples / run.sfreq for _, run in cases) / 3600
        failures, held, changes = np.sum([_alarms(*case) for case in cases], axis=0)
        per_hour = f"{failures:.0f}, {failures / hours:.1f} an hour"
        rows.append([name, f"{60 * hours:.0f}", per_hour, f"{100 * held / len(cases):.2f} %"])
        rows[-1].append(f"{changes:.0f} of {len(cases)}")
    print_table(("recordings", "minutes", "electrode alarms", "held", "signal_changed"), rows)


def gain() -> None:
    print("Three classes: the unseen run is multiplied by a factor.")
    rows = []
    for factor in (1, 4.5, 0.2):
        cases = [(model, replace(run, data=factor * run.data)) for model, run in _three_class()]
        warned = sum(_alarms(*case)[2] for case in cases)
        rows.append([f"{factor:g}", *_kept_and_adapted(cases), f"{warned:.0f} of {len(cases)}"])
    print_table(("factor", "without --adapt", "with --adapt", "signal_changed"), rows)


def days() -> None:
    print("Three classes: the run that was recorded a day after the other six.")
    print_table(("without --adapt", "with --adapt"), [_kept_and_adapted(_three_class()[-1:])])


def _with_fault(model: Model, run: Recording, kind: str, name: str) -> tuple[float, float, float]:
    """Return the accuracy without and with the guard, and the seconds until the alarm."""
    row, onset, data = index_of(name, run.names), round(_ONSET * run.sfreq), run.data.copy()
    assert row is not None
    data[row, onset:] = FAULTS[kind](data[row, onset:], run.sfreq, np.random.default_rng(row))
    broken = replace(run, data=data)
    accuracy, decoder = _decoded(model, broken)
    named = [e.sample for e in decoder.take_events() if e.channel == run.names[row]]
    delay = min((sample - onset for sample in named if sample >= onset), default=np.inf)
    return _decoded(model, broken, guard=False)[0], accuracy, delay / run.sfreq


def _decoded(model: Model, run: Recording, guard: bool = True) -> tuple[float, Decoder]:
    """Return the share of trials that are right; a held one is wrong. No steps are computed."""
    decoder, hits = Decoder(model, run.names, run.sfreq, epoch=True, guard=guard), []
    for trial in find_trials(run, model.events):
        decoder.push(run.data[:, decoder.n_samples : decoder.samples_for_trial(trial.sample)])
        scores = decoder.trial_scores()
        hits.append(scores.any() and model.classes[scores.argmax()] == trial.class_name)
    return float(np.mean(hits)), decoder


def _alarms(model: Model, run: Recording) -> tuple[int, float, bool]:
    """Return the electrode alarms, the share of held outputs, and whether the signal changed."""
    n_alarms, held, changed = 0, [], []
    epoch = run.epoching is not None
    for data in np.hsplit(run.data, run.n_samples // run.epoching.n_samples if run.epoching else 1):
        decoder = Decoder(model, run.names, run.sfreq, epoch=epoch)
        scores = [output.scores for output in decoder.push(data)] or [decoder.trial_scores()]
        held += [not each.any() for each in scores]
        n_alarms += sum(bool(event.fault) for event in decoder.take_events())
        changed.append(any(notice.code == "signal_changed" for notice in decoder.warnings))
    return n_alarms, float(np.mean(held)), bool(np.mean(changed) > 0.5)


def _kept_and_adapted(cases: Sequence[Case]) -> list[str]:
    def hits(adapt: bool) -> Iterator[bool]:
        for model, run in cases:
            yield from (p.predicted == p.label for p in apply_model(model, run, adapt).predictions)

    return _percents(*(np.mean(list(hits(adapt))) for adapt in (False, True)))


def _trained(runs: Sequence[Recording], classes: Mapping[str, str] | None = None) -> Model:
    return train(runs, classes, TrainingSettings(cv="none"), Extras(figures=False)).model


def _each_left_out(runs: Sequence[Recording], classes: Mapping[str, str]) -> list[Case]:
    return [(_trained([run for run in runs if run is not out], classes), out) for out in runs]


@functools.cache
def _imagery(subject: str) -> list[Case]:
    paths = sorted((data_folder() / "imagery").glob(f"{subject}*.edf"))
    return _each_left_out(list(map(read_recording, paths)), {"T1": "left", "T2": "right"})


@functools.cache
def _three_class() -> list[Case]:
    folder = data_folder() / "three-class"
    runs = [read_recording(path, folder / "channels.tsv") for path in sorted(folder.glob("*.xdf"))]
    return _each_left_out(runs, {"1": "idle", "2": "left", "3": "right"})


@functools.cache
def _graz(subject: int) -> list[Case]:
    runs = list(map(read_recording, sorted((data_folder() / "graz-2b").glob(f"B0{subject}*.fif"))))
    model = _trained(runs[:3])
    return [(model, run) for run in runs[3:]]


def _typing() -> list[Case]:
    """Return the one file with its own model, since there is no other."""
    run = read_recording(data_folder() / "typing" / "selfpaced-epo.fif")
    return [(_trained([run]), run)]


def _percents(*shares: float) -> list[str]:
    return [f"{100 * share:.1f}" for share in shares]


TABLES = {"faults": faults, "alarms": alarms, "gain": gain, "days": days}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or TABLES
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {', '.join(unknown)}; choose among {', '.join(TABLES)}")
    with threadpool_limits(1):
        for name in names:
            TABLES[name]()


if __name__ == "__main__":
    main()

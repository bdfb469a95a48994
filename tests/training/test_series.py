"""`starter`, `apply --adapt`, `--learn` and `--save`, through the commands and the Python API."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bcigui
from bcigui.cli.main import main
from bcigui.eeg.identity.person import Person
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.storage.model_file import load_model
from bcigui.training.learned import assessed, checked
from tests.training.helpers import epoched, foreign, imagery, with_row

SWAPPED = {"left": "T2", "right": "T1"}


@functools.cache
def epochs(seed=0):
    recording = epoched(imagery(per_class=10, seed=seed, n_channels=8), 0, 3.5)
    labels = {"S  1": "T1", "S  2": "T2"}
    return replace(foreign(recording, labels), name=f"day{seed}")


@pytest.fixture
def run(capsys):
    def run_json(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run_json


def test_a_swapped_starter_learns_from_file_to_file_and_is_saved_honestly(run, tmp_path):
    files = [tmp_path / f"day{seed}-epo.fif" for seed in (0, 1)]
    for seed, path in enumerate(files):
        epochs(seed).to_mne().save(path, verbose="error")
    start, saved = tmp_path / "start", tmp_path / "learned"
    assert run("starter", files[0], "--out", start)["accuracy"] is None
    flags = ["--classes", "left=T2,right=T1", "--learn", "--save", saved]
    learned = run("apply", start, *files, *flags)
    hits = [trial["label"] == trial["predicted"] for trial in learned["trials"]]
    assert not hits[0]
    assert np.mean(hits[20:]) >= 0.85
    model, evidence = load_model(saved)
    assert (model.summary["n_trials"], model.summary["accuracy"]) == (40, learned["accuracy"])
    assert [figure.title for figure in evidence.figures][:2] == ["Patterns", "Filters"]
    assert dict(evidence.facts)["Eye check"].startswith("passed")
    again = run("apply", saved, files[1])
    assert again["accuracy"] >= 0.85
    assert "seen_in_training" in [warning["code"] for warning in again["warnings"]]


def test_learning_from_the_same_eeg_again_does_not_raise_the_accuracy():
    start = bcigui.starter(epochs().to_mne())
    once = bcigui.apply(start, epochs(), SWAPPED, learn=True)
    twice = bcigui.apply(once.model, epochs(), learn=True)
    assert once.model.summary["accuracy"] < 1
    assert twice.model.summary["accuracy"] is None
    assert "seen_in_training" in [notice.code for notice in twice.warnings]
    assert (start.learning, start.summary["accuracy"]) == (None, None)


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_loose_electrode_is_not_drawn_as_a_learned_model_s_source(share):
    healthy = imagery(per_class=8)
    row, n = healthy.data[healthy.names.index("C3")].copy(), round(share * healthy.n_samples)
    row[-n:] += np.random.default_rng(0).normal(0, 300, n)
    start = bcigui.starter(healthy)
    model, evidence = checked(assessed(start, []), [with_row(healthy, "C3", row)])
    assert max(np.abs(panel.values).max() for panel in evidence.figures[0].panels) < 20  # µV
    assert any(n.code == "electrode_failed" and "C3" in n.message for n in model.warnings)


def test_a_learned_accuracy_never_pools_two_people():
    good = replace(imagery(n_channels=8), person=Person("01"))
    blank = replace(imagery("none", n_channels=8), name="blank", person=Person("02"))
    first = bcigui.apply(bcigui.starter(good), good, learn=True).model
    assert (first.history.person, first.summary["above_chance"]) == (Person("01"), True)
    for start, runs in [(first, [blank]), (bcigui.starter(good), [good, blank])]:
        trials = bcigui.apply(start, runs, learn=True)
        own = [trial.label == trial.predicted for trial in trials[-30:]]
        assert trials.model.summary["accuracy"] == pytest.approx(np.mean(own))
        assert (trials.model.history.person, trials.model.assessment.subject) == (
            Person("02"),
            "02",
        )
        assert "other_subject" in [notice.code for notice in trials.warnings]
    nameless = bcigui.apply(first, replace(blank, person=None), learn=True).model
    assert nameless.assessment.n_trials == 30


def test_adaptation_carries_over_and_uses_no_label():
    start, days = bcigui.starter(epochs()), [epochs(0), epochs(1)]
    straight = bcigui.apply(start, days, {"left": "T1", "right": "T2"}, adapt=True)
    swapped = bcigui.apply(start, days[0], SWAPPED, adapt=True)
    assert [t.predicted for t in straight[:20]] == [t.predicted for t in swapped]
    assert (straight.model.learning.n_trials, straight.model.learning.n_learned) == (40, 0)


def test_a_run_of_a_few_trials_still_gives_a_model_and_says_what_is_unchecked():
    few = replace(epochs(), events=epochs().events[:4])
    model = bcigui.apply(bcigui.starter(few), few, SWAPPED, learn=True).model
    assert (model.summary["n_trials"], model.summary["above_chance"]) == (4, False)
    assert "not_checked" in [notice["code"] for notice in model.summary["warnings"]]


def test_a_learned_model_is_checked_for_eye_movements():
    recording = epoched(imagery(PROFILES["eyes"], n_channels=8), -1, 3.5)
    model = bcigui.apply(bcigui.starter(recording), recording, learn=True).model
    assert "eye_movements" in [notice["code"] for notice in model.summary["warnings"]]


def test_a_starter_says_what_it_makes_of_unknown_events():
    start = bcigui.starter(epochs())
    assert '"T1"' in bcigui.apply(start, epochs()).warnings[0].message
    numbered = foreign(epoched(imagery(per_class=2, n_channels=8), 0, 3.5), {"S  1": "1"})
    assert "classes_assumed" in [notice.code for notice in bcigui.apply(start, numbered).warnings]


def test_a_model_of_the_first_release_learns():
    model = bcigui.load_model(
        next(Path(__file__).parents[1].glob("samples/feedback-run-1/*.bcigui"))
    )
    trials = bcigui.apply(model, [epochs(0), epochs(1)], SWAPPED, learn=True)
    assert np.mean([trial.label == trial.predicted for trial in trials[20:]]) >= 0.85

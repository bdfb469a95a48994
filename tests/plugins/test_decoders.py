"""A lab's decoder in training, in a model file and offline."""

import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from skops import io

import bcigui
from bcigui.analysis.evidence import COMPARE, overview
from bcigui.analysis.figures import tables_in
from bcigui.log import log_file
from bcigui.paths import plugins_folder
from bcigui.plugin_host import registry
from bcigui.storage.model_file import load_model, read_summary, save_model
from bcigui.training.applying import apply_model
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from tests.helpers import install
from tests.plugins.helpers import power
from tests.training.helpers import LIMBS, imagery

QUICK = {"method": "power", "cv": "halves"}


def codes(result):
    return [notice.code for notice in result.warnings]


def reopened(model, folder):
    bcigui.save_model(model, folder / "model.bcigui")
    return bcigui.load_model(folder / "model.bcigui")


def test_it_is_fitted_afresh_on_whole_trials_and_sees_one_length():
    module = power()
    model = bcigui.train(imagery(), method="power", window=(0.5, 3.5), outliers="off")
    n_trials = [26] * 5 + [28] * 5 + [30]  # in the folds, and at last; each gives five windows
    assert sorted(module.fits[:11]) == [(False, 5 * n) for n in n_trials]
    apply_model(model, imagery(seed=1))
    assert module.shapes == {(len(model.channels), round(model.sfreq))}


@pytest.mark.parametrize(
    "last",
    [
        "RandomForestClassifier(size)",
        "MLPClassifier((size,), solver='lbfgs', alpha=3.0, max_iter=2000)",
        "KNeighborsClassifier(4)",
    ],
)
def test_any_classifier_decodes_with_scores_of_our_size(last, tmp_path):
    power(last)
    model = reopened(bcigui.train(imagery(per_class=20), method="power"), tmp_path)
    new = imagery(seed=1)
    applied = apply_model(model, new)
    assert np.mean([trial.hit for trial in applied.predictions]) > 0.75
    assert not any(output.on_hold for output in applied.outputs)  # not even at two votes each
    samples, scores = map(np.array, zip(*applied.outputs, strict=True))
    own = [
        scores[
            np.abs(samples / new.sfreq - trial.onset - 2.5) < 1, model.classes.index(trial.label)
        ]
        for trial in applied.predictions
    ]
    assert 0.5 < np.concatenate(own).mean() < 1.5


def test_three_classes_and_the_best_pair():
    power()
    assert bcigui.train(imagery(classes=LIMBS), **QUICK).summary["accuracy"] > 0.6
    assert len(bcigui.train(imagery(classes=LIMBS), **QUICK, best_pair=True).classes) == 2


def test_a_classifier_that_memorises_stays_at_chance_with_shuffled_labels(real_data):
    power("KNeighborsClassifier(1)")
    rng, scores = np.random.default_rng(0), []
    for subject in (2, 7):
        runs = []
        for run in map(bcigui.read_recording, sorted(real_data.glob(f"imagery/S00{subject}*"))):
            cues = [event for event in run.events if event.label != "T0"]
            labels = rng.permutation([cue.label for cue in cues]).tolist()
            events = (replace(cue, label=k) for cue, k in zip(cues, labels, strict=True))
            runs.append(replace(run, events=tuple(events)))
        model = bcigui.train(runs, {"left": "T1", "right": "T2"}, method="power", cv="blocks")
        scores.append(model.assessment)
    assert not any(score.above_chance for score in scores)
    assert np.mean([score.accuracy for score in scores]) < 0.62


def test_options_reach_the_function_and_wrong_ones_are_refused():
    module = power("RandomForestClassifier(size)")
    model = bcigui.train(imagery(), **QUICK, options={"size": "3"})
    assert model.classifier.options == {"size": 3, "centre": True}
    assert module.make(100, [])[-1].n_estimators == 20
    for options, words in (
        ({"size": 99}, "between 1 and 50"),
        ({"size": 1.5}, "whole number"),
        ({"centre": "perhaps"}, "true or false"),
        ({"sise": 1}, "Its settings are size and centre"),
    ):
        with pytest.raises(bcigui.BciguiError, match=words):
            bcigui.train(imagery(), **QUICK, options=options)
    with pytest.raises(bcigui.BciguiError, match="Options are for plug-ins"):
        bcigui.train(imagery(), method="csp", options={"size": 1})


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        (lambda x: 1 / 0, "ZeroDivisionError"),
        (lambda x: sys.exit(), "SystemExit"),
        (lambda x: np.full((len(x), 2), np.nan), "NaN"),
        (lambda x: np.ones((len(x), 3)), "the shape"),
        (lambda x: x[:, :2] - x[:, :2].mean(axis=0), "scores the same window differently"),
        (lambda x: np.eye(2)[1 * (x[:, 0] > x[:, 0].mean())], "the same window differently"),
        (lambda x: np.ones((len(x), 2)).squeeze(), "the shape"),
    ],
)
def test_a_fault_in_training_names_the_plug_in(trouble, words):
    power().trouble = trouble
    with pytest.raises(bcigui.BciguiError, match=f'"power" failed in training: .*{words}'):
        bcigui.train(imagery(), **QUICK)
    assert "Traceback" in log_file().read_text("utf-8")


def test_what_cannot_be_saved_is_refused_before_any_fit():
    module = power("FunctionTransformer(lambda x: x), Own()")
    with pytest.raises(bcigui.BciguiError, match="Define it at the top of the file"):
        bcigui.train(imagery(), **QUICK)
    assert not module.fits


def test_two_threads_never_share_a_classifier():
    module = power()
    stored = bcigui.train(imagery(), **QUICK).classifier
    window, both, seen = (
        np.random.default_rng(0).normal(size=(len(stored.channels), stored.n_samples)),
        threading.Barrier(2),
        [],
    )

    def predict_proba(self, x):
        seen.append(self)
        both.wait(10)
        return np.ones((len(x), 2))

    module.Own.predict_proba = predict_proba
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(stored, [window, window]))
    assert seen[0] is not seen[1]


def test_compare_has_its_row_and_a_failing_one_costs_only_its_own():
    power()
    install("mdm")
    install("bad", "from bcigui.plugins import decoder\ndecoder('bad')(lambda a, b: None)")
    settings = TrainingSettings(**QUICK, options={"size": 2})
    model, evidence = train([imagery()], None, settings, Extras(compare=True))
    figures = {figure.title: figure for figure in evidence.figures}
    rows = [row[0] for row in tables_in(figures[COMPARE])[0].rows]
    assert {"power – Band power", "mdm – Distance to the class means", "csp – CSP + LDA"} < {*rows}
    assert '"bad" failed in training: Its function returns None' in figures[COMPARE].caption
    assert {"Validation", "Accuracy over time", "ERD maps"} < figures.keys()
    assert "Patterns" not in figures and len(overview(evidence).panels) == 4
    assert model.answers and "checksum" in dict(evidence.facts)["Plug-in"]


def test_a_low_band_counts_as_slow_potentials(tmp_path):
    power(band=(0.5, 30))
    model, evidence = train([imagery("eyes", per_class=20)], None, TrainingSettings(**QUICK))
    save_model(tmp_path / "model.bcigui", model, evidence)
    assert (
        "eyes_may_steer" in model.artifacts == read_summary(tmp_path / "model.bcigui")["artifacts"]
    )


def test_without_its_plug_in_a_model_opens_and_says_what_to_install(tmp_path, monkeypatch):
    power()
    trained = train([imagery()], None, TrainingSettings(**QUICK))
    save_model(tmp_path / "model.bcigui", *trained)
    monkeypatch.setenv("BCIGUI_HOME", str(tmp_path / "another computer"))
    model, evidence = load_model(tmp_path / "model.bcigui")
    assert not registry.is_loaded()
    assert (model.verdict, len(evidence.figures)) == (
        trained.model.verdict,
        len(trained.evidence.figures),
    )
    for decode in (lambda: bcigui.apply(model, imagery()), lambda: bcigui.Decoder(model, [], 125)):
        with pytest.raises(bcigui.BciguiError, match=r'"power", version 1.*"power\.py"\. Put it'):
            decode()


def test_a_changed_plug_in_is_noticed(tmp_path):
    power()
    model = reopened(bcigui.train(imagery(), **QUICK), tmp_path)
    assert "plugin_changed" not in codes(bcigui.apply(model, imagery(seed=1)))
    path = plugins_folder() / "power.py"
    path.write_text(path.read_text().replace(".var(", ".std("))
    registry.reload()
    assert "plugin_changed" in codes(bcigui.apply(model, imagery(seed=1)))


def test_a_model_file_cannot_bring_code_or_ask_for_a_module(tmp_path, monkeypatch):
    power()
    model = bcigui.train(imagery(), **QUICK)
    (tmp_path / "stranger.py").write_text("class Thing:\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    data = np.frombuffer(io.dumps(__import__("stranger").Thing()), np.uint8)
    del sys.modules["stranger"]
    branch = replace(model.branches[0], classifier=replace(model.classifier, data=data))
    opened = reopened(replace(model, branches=(branch,)), tmp_path)
    with pytest.raises(bcigui.BciguiError, match=r"holds stranger\.Thing"):
        bcigui.apply(opened, imagery())
    assert "stranger" not in sys.modules
    with zipfile.ZipFile(tmp_path / "model.bcigui") as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "npy"}


def test_a_fault_offline_holds_the_output_and_voids_the_trials():
    module = power()
    model = bcigui.train(imagery(), **QUICK)
    module.trouble = lambda x: np.full((len(x), 2), np.nan)
    applied = apply_model(model, imagery(per_class=2))
    assert all(output.on_hold for output in applied.outputs) and "plugin_failed" in codes(applied)
    assert [trial.predicted for trial in applied.predictions] == [""] * 4


def test_learning_takes_partial_fit(tmp_path):
    power()
    with pytest.raises(bcigui.BciguiError, match="no partial_fit"):
        bcigui.apply(bcigui.train(imagery(), **QUICK), imagery(seed=1), learn=True)
    power("SGDClassifier('log_loss', alpha=0.1, learning_rate='constant', eta0=0.01)")
    swapped = {"left": "S  2", "right": "S  1"}
    model, new = bcigui.train(imagery(), swapped, **QUICK), imagery(per_class=40, seed=1)
    trials = bcigui.apply(model, new, {"left": "S  1", "right": "S  2"}, learn=True)
    hits = [trial.hit for trial in trials]
    assert np.mean(hits[:5]) < 0.5 < 0.75 < np.mean(hits[-20:])
    learned = reopened(trials.model, tmp_path)
    assert (learned.n_trials, learned.id != model.id) == (30 + 80, True)
    assert np.mean([trial.hit for trial in bcigui.apply(learned, imagery(seed=2))]) > 0.75


@pytest.mark.slow
def test_adapting_follows_the_gain_and_a_missing_channel_is_rebuilt():
    install("mdm")
    model, new = bcigui.train(imagery(), method="mdm", cv="none"), imagery(seed=1)
    louder = replace(new, data=5 * new.data)
    assert np.mean([trial.hit for trial in bcigui.apply(model, louder, adapt=True)]) > 0.8
    rows = [row for row, name in enumerate(new.names) if name != "CP3"]
    fewer = replace(new, data=new.data[rows], channels=tuple(new.channels[row] for row in rows))
    assert np.mean([trial.hit for trial in bcigui.apply(model, fewer)]) > 0.8

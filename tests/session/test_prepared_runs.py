"""What was prepared earlier gives the model of a cold start, whatever has changed since."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.marks import Marks
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models import prepared_runs
from bcigui.session.models.prepared_runs import PreparedRuns
from bcigui.storage.marks import write_marks
from bcigui.storage.opening.stamps import Stamper
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train, train_prepared
from tests.training.helpers import imagery

USUAL = TrainingSettings(cv="halves")


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / str(seed) / f"run{seed}_raw.fif" for seed in range(2)]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        imagery(per_class=6, seed=seed, n_channels=8).to_mne().save(path, verbose="error")
    return [RecordingFile(path) for path in paths]


@pytest.fixture
def store(files):
    store = PreparedRuns()
    for n_ended in (1, 2):
        list(store.ahead(files[:n_ended], None, USUAL))
    return store


@pytest.fixture
def reads(monkeypatch, store):
    """The names of the files that the store has read since it was prepared."""
    names, reduce_next = [], prepared_runs.reduce_next

    def note(recording, *others):
        names.append(recording.name)
        return reduce_next(recording, *others)

    monkeypatch.setattr(prepared_runs, "reduce_next", note)
    return names


def assert_as_cold(store, files, settings=USUAL, classes=None):
    warm = train_prepared(lambda: store.prepared(files, classes, settings), settings, Extras(False))
    cold = train((file.read() for file in files), classes, settings, Extras(False))
    assert (warm.model.id, warm.model.summary) == (cold.model.id, cold.model.summary)
    store.trim()
    return warm.model


def test_other_settings_and_classes_need_no_reading(store, files, reads):
    changes = [{}, {"band": (9, 14)}, {"window": (1, 3)}, {"regress_eog": False}, {"exclude": "Cz"}]
    models = [assert_as_cold(store, files, replace(USUAL, **change)) for change in changes]
    models.append(assert_as_cold(store, files, classes={"S  2": "left", "S  1": "right"}))
    models.append(assert_as_cold(store, files[1:], replace(USUAL, cv="none")))
    assert len({model.id for model in models}) == len(models)
    assert reads == []


def test_a_mark_and_a_replaced_file_are_noticed(store, files, reads):
    write_marks(files[1].path, Marks(((2.0, 1.0),), ()))
    assert assert_as_cold(store, files).summary["n_trials"] == 23
    assert reads == ["run1_raw.fif"]
    write_marks(files[1].path, Marks())
    shutil.copy(files[0].path, files[1].path)
    assert assert_as_cold(store, files).summary["n_trials"] == 12


def test_a_band_that_the_rate_cannot_hold_is_still_refused(store, files):
    with pytest.raises(ValueError, match="Choose a lower band"):
        assert_as_cold(store, files, replace(USUAL, band=(8, 70)))


def test_runs_beyond_the_limit_are_trained_on_and_not_kept(store, files, reads, monkeypatch):
    monkeypatch.setattr(prepared_runs, "_MOST_SAMPLE_BYTES", 1000)
    for _ in range(2):
        assert_as_cold(store, files[::-1])
    assert reads[-2:] == ["run1_raw.fif", "run0_raw.fif"]


def test_features_are_forgotten_down_to_the_limit(store, files):
    trials, made = store.prepared(files, None, USUAL).cleaned.trials, []
    for key in "ab":
        trials.remember(key, lambda: np.zeros(100))
    trials.forget_beyond(1000)
    for key in "ba":
        trials.remember(key, lambda key=key: made.append(key))
    assert made == ["a"]


def test_a_stamp_follows_a_run_s_own_files_and_no_other_run(tmp_path):
    folder = tmp_path / "sub-01" / "ses-01" / "eeg"
    folder.mkdir(parents=True)
    run, table = folder / "sub-01_ses-01_task-a_run-01_eeg.vhdr", tmp_path / "cap.tsv"
    stamps = [Stamper().stamp(run, [table])]
    for file in (
        run,
        run.with_suffix(".eeg"),
        folder / "sub-01_ses-01_task-a_run-01_events.tsv",
        folder / "sub-01_ses-01_space-CapTrak_electrodes.tsv",
        tmp_path / "task-a_channels.tsv",
        table,
    ):
        for text in ("new", "changed"):
            file.write_text(text)
            stamps.append(Stamper().stamp(run, [table]))
    assert len(set(stamps)) == len(stamps)
    (folder / "sub-01_ses-01_task-a_run-02_eeg.vhdr").touch()
    (tmp_path / "participants.tsv").touch()
    assert Stamper().stamp(run, [table]) == stamps[-1]

import csv
import json
import shutil
from pathlib import Path

import pytest

import bcigui
from bcigui.cli.main import main
from bcigui.session.study.table import list_subjects, read_study
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath
from tests.helpers import assert_replays_exactly, connected

KEYS = ("subject", "session", "task", "source", "model", "n_trials", "n_void", "hit_rate")


@pytest.fixture
def old(tmp_path):
    """A study of the second release: a run with a disturbed trial, and a restart of the decoder."""
    return shutil.copytree(
        Path(__file__).parents[1] / "samples/study-release-2", tmp_path / "study"
    )


@pytest.fixture
def study(capsys):
    def run(*arguments):
        assert main(["study", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_runs_of_an_earlier_release_are_listed_with_their_voids(old, study):
    result = study(old)
    assert [[run[key] for key in KEYS] for run in result["runs"]] == [
        ["01", "01", "imagery", "Simulated subject", None, 10, 0, None],
        ["01", "01", "cursor", "Simulated subject", "model-01", 2, 2, pytest.approx(2 / 3)],
        ["01", "01", "cursor", "Simulated subject", "model-01", 2, 0, 1.0],
    ]
    assert [run["real"] for run in result["runs"]] == [False] * 3
    assert result["warnings"] == []


def test_the_models_of_an_earlier_release_are_their_subject_s(old, no_process):
    experiment = connected(old, n_channels=8, sfreq=100)
    experiment.open_session(SessionPath(old, "01", "01"))
    experiment.jobs.wait()
    history = experiment.model.model.history
    assert (experiment.model.name, experiment.model_doubts) == ("model-02", [])
    assert ([run.learned for run in history.runs], history.dragged) == ([False, True], ("band",))
    assert_replays_exactly(experiment.session.overview.runs[-1].path)
    calibration = experiment.session.overview.runs[0].path
    assert "seen_in_training" in [
        w.code for w in bcigui.apply(experiment.model.model, calibration).warnings
    ]
    experiment.retrain()
    experiment.jobs.wait()
    assert experiment.model.model.summary["n_trials"] == 14
    experiment.close()


@pytest.mark.parametrize("damage", ["{", "[]", '{"bcigui": {"started": 3}}', '{"bcigui": {}}'])
def test_a_damaged_file_costs_only_its_own_row(old, study, damage):
    next(old.rglob("*imagery*_eeg.json")).write_text(damage, "utf-8")
    (old / "sourcedata/bcigui/sub-01/ses-01/session.json").write_text(damage, "utf-8")
    result = study(old)
    assert [(run["n_trials"], bool(run["problem"])) for run in result["runs"]] == [
        (None, True),
        (2, False),
        (2, False),
    ]
    assert [warning["code"] for warning in result["warnings"]] == ["damaged"] * 2


def test_the_csv_has_the_same_rows_and_text_stays_text(old, study, tmp_path):
    notes = ['=HYPERLINK("x")', " @sum", 'müde, "sehr"\nzweite Zeile']
    for path, note in zip(sorted(old.rglob("*.vhdr")), notes, strict=True):
        update_run(path, {"note": note})
    for _ in range(2):  # the second replaces the first
        runs = study(old, "--csv", tmp_path / "runs.csv")["runs"]
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [list(row) for row in rows] == [list(run) for run in runs]
    assert [row["n_trials"] for row in rows] == ["10", "2", "2"]
    assert [row["note"] for row in rows] == [notes[2], f"'{notes[0]}", f"'{notes[1]}"]


def test_bad_input_is_refused(old, tmp_path, capsys):
    recording = next(old.rglob("*.eeg"))
    for arguments in ([tmp_path / "absent"], [old / "sourcedata"], [old, "--csv", recording]):
        assert main(["study", *map(str, arguments)]) == 2
    assert "exists and is no table" in capsys.readouterr().err


def test_a_participant_whose_code_is_no_bids_label_is_named_and_not_listed(old, study):
    (old / "participants.tsv").write_text("participant_id\tage\nsub-01\t30\nP_02\t40\n", "utf-8")
    result = study(old)
    assert "lists P_02" in result["warnings"][0]["message"]
    assert (result["runs"][0]["age"], list(list_subjects(old))) == (30, ["01"])


@pytest.mark.parametrize(
    ("other", "pools"),
    [
        ({"source_kind": "lsl"}, [("", 5)]),
        ({"source_kind": "simulator"}, [("", 3), ("simulated", 2)]),
        ({"source_kind": "replay"}, [("", 3), ("replayed", 2)]),
        ({"source_kind": "lsl", "trained_on": "d2"}, [("", 3), ("", 2)]),
        ({"source_kind": "lsl", "excluded": True}, [("", 3)]),
        ({"source_kind": "lsl", "seen_in_training": True}, [("", 3)]),
    ],
)
def test_a_person_s_hits_are_pooled_only_with_their_like(old, other, pools):
    first, second = sorted(old.rglob("*cursor*.vhdr"))
    update_run(first, {"source_kind": "lsl"})
    update_run(second, other)
    cells = read_study(old).subjects[0].sessions[0].cells
    assert [(cell.pool.origin, cell.assessment.n_trials) for cell in cells] == pools

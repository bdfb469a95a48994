"""A study's report, its table of trials, and methods across subjects."""

import base64
import csv
import io
import json
import re
import shutil
from dataclasses import replace

import pytest

import bcigui
from bcigui.analysis.figures import tables_in
from bcigui.cli.main import main
from bcigui.paradigms.session_plan import FormStep, RunStep
from bcigui.paths import home
from bcigui.session.results import comparing, rhythms
from bcigui.session.results.report import study_report
from bcigui.session.study import steps
from bcigui.session.study.groups import unblind
from bcigui.session.study.removal import belongings, remove_subject
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.form_file import form_named
from bcigui.storage.study.design_file import keep_design, study_design
from tests.design.helpers import BRIEF, CURSOR, design_of, designed, enrolled, step
from tests.helpers import connected, contents_of, finish, install, short, stored

NAME = "<b>Ours</b> & theirs"


@pytest.fixture(scope="module")
def recorded(model_file, tmp_path_factory):
    """Two people with real feedback and one with sham, who has no signal, on two days."""
    guess = form_named("subject-guess", ())
    plan = (
        RunStep(short("rest", rest_time=22.0, **BRIEF)),
        RunStep(replace(CURSOR, trials=12), learner="adapt"),
        FormStep(guess),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BCIGUI_HOME", str(tmp_path_factory.mktemp("home")))
        root, model = tmp_path_factory.mktemp("study"), bcigui.load_model(model_file)
        experiment = designed(root, design_of(*plan, blind=True, name=NAME))
        for label, kind, profile in (
            ("01", "real", "good"),
            ("02", "sham", "none"),
            ("03", "real", "good"),
        ):
            enrolled(experiment, label, kind, model, profile)
            for day in range(2):
                if day:
                    experiment.open_next_session()
                step(experiment), step(experiment)
                (sheet := steps.take_step(experiment)).answer(guess.questions[0], "real")
                steps.finish_form(experiment, sheet)
        experiment.close()
    return root


@pytest.fixture
def root(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "study")


@pytest.fixture
def study(capsys):
    def run(*words):
        assert main(["study", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def parts_of(root):
    return {part.figure.title: part for part in study_report(root, lambda *_: None).parts}


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_blind_report_pools_the_groups_and_shows_nobody_s_own_result(root, study, tmp_path):
    before = contents_of(root)
    listed = study(root, "--report", page := tmp_path / "r.html", "--trials", tmp_path / "t.csv")
    assert contents_of(root) == before
    assert not any(run["model_accuracy"] for run in listed["runs"])
    trials = rows_of((tmp_path / "t.csv").read_text("utf-8"))
    assert len(trials) == 72 and all(
        t["shown"] and not (t["predicted"] or t["hit"]) for t in trials
    )
    html = page.read_text("utf-8")
    assert NAME not in html and "&lt;b&gt;Ours&lt;/b&gt; &amp; theirs" in html
    files = dict(re.findall(r'download="(.*?)" href="data:.*?;base64,(.*?)"', html))
    assert "hit-rate.csv" not in files
    assert b"<svg" in base64.b64decode(files["hit-rate-as-shown.svg"])
    for name in (name for name in files if name.endswith(".csv")):
        text = base64.b64decode(files[name]).decode("utf-8-sig")
        assert "g-" not in text
        if name.startswith(("erd-left", "class", "resting")):
            assert {row["subject"] for row in rows_of(text)} == {"mean"}
    with pytest.raises(bcigui.BciguiError, match="The study is blind"):
        comparing.compare(comparing.Comparison(root.parent, ("csp",)), print)


def test_the_report_agrees_with_the_table_and_gives_no_p_for_three_people(root, study, tmp_path):
    listed = study(root, "--unblind", "--trials", tmp_path / "t.csv")
    trials, parts = rows_of((tmp_path / "t.csv").read_text("utf-8")), parts_of(root)
    own = {(row[1], row[2]): row[3] for row in parts["Hit rate"].numbers[1:]}
    for cell in listed["sessions"]:
        assert own[cell["subject"], int(cell["session"])] == pytest.approx(100 * cell["hit_rate"])
        hits = [
            t["hit"] == "True"
            for t in trials
            if (t["subject"], t["session"]) == (cell["subject"], cell["session"])
        ]
        assert sum(hits) / len(hits) == cell["hit_rate"]
    run = listed["runs"][1]
    assert (run["plan_step"], run["gain"], run["bias"]) == (2, 1, 0) and run["model_accuracy"] > 0.8
    (row,) = tables_in(parts["Primary outcome"].figure)[0].rows
    assert (row[0], row[1], row[3]) == ("g-real − g-sham", "2 and 1", "too few people")
    erd = {row[1]: row[3] for row in parts["ERD, right hand"].numbers[1:] if row[2] == 1}
    assert max(erd["01"], erd["03"]) < -1 < erd["02"]
    assert [row[-1] for row in tables_in(parts["Blinding"].figure)[0].rows] == [
        "1.00 (−0.32 to 1.00)",
        "−1.00 (−1.00 to 0.59)",
    ]
    text = parts["Methods"].figure.caption
    for words in (
        "was simulated",
        "32 EEG, 2 EOG and 3 EMG channels at 250 Hz",
        "the reference electrode",
    ):
        assert words in text
    for title, part in parts.items():
        assert part.figure.caption and (part.numbers or title == "Methods")


def test_unticking_a_run_cannot_hide_it_from_the_primary_outcome(root):
    unblind(root)
    update_run(next(root.glob("sub-01/ses-02/eeg/*cursor*.vhdr")), {"excluded": True})
    plain, strict = tables_in(parts_of(root)["Primary outcome"].figure)[0].rows
    assert (plain[1], strict[:2]) == ("1 and 1", ("g-real − g-sham, strictly", "2 and 1"))


def test_neither_a_repeated_step_nor_an_edit_of_the_design_improves_the_test(root):
    unblind(root)
    (before,) = tables_in(parts_of(root)["Primary outcome"].figure)[0].rows
    first = next(root.glob("sub-02/ses-02/eeg/*cursor*.vhdr"))
    for file in first.parent.glob("*cursor*"):
        shutil.copy(file, file.with_name(file.name.replace("run-01", "run-02")))
    outcomes = [each | {"predicted": each["target"]} for each in stored(first)["outcomes"]]
    again = first.with_name(first.name.replace("run-01", "run-02"))
    update_run(again, {"outcomes": outcomes, "started": "2099-01-01T00:00:00+00:00"})
    design = study_design(root)
    keep_design(root, replace(design, groups=design.groups[::-1]), design)
    plain, strict = tables_in(parts_of(root)["Primary outcome"].figure)[0].rows
    assert plain[0] == before[0] and plain[2] != before[2] == strict[2]


def test_only_a_changed_run_is_read_again_and_a_withdrawal_leaves_nothing(root, monkeypatch):
    unblind(root)
    first, read, reader = parts_of(root), [], rhythms.read_recording
    monkeypatch.setattr(rhythms, "read_recording", lambda path: read.append(path) or reader(path))
    assert parts_of(root)["ERD maps"].numbers == first["ERD maps"].numbers and not read
    (damaged := next(root.glob("sub-01/ses-02/eeg/*cursor*.eeg"))).write_bytes(b"")
    assert len(parts_of(root)["Runs that were not measured"].numbers) == 2
    assert read == [damaged.with_suffix(".vhdr")]
    (experiment := connected(root.with_name("other"))).session.move(SessionPath(root, "01", "01"))
    remove_subject(experiment, belongings(root, "03"))
    assert sorted(each.name for each in home().glob("results/*/*")) == ["01", "02"]
    assert ("Withdrew, and were removed", 1, 0) in parts_of(root)["Participants"].numbers


def test_a_study_without_a_design_is_exploratory(tmp_path, calibration):
    parts = parts_of(shutil.copytree(calibration.parents[3], tmp_path / "study"))
    assert "nothing is tested" in parts["Primary outcome"].figure.caption
    assert "1 calibration run," in parts["ERD maps"].figure.caption and "Hit rate" not in parts


@pytest.mark.slow
def test_another_labs_folder_gives_what_single_trainings_give(
    real_data, study, tmp_path, monkeypatch
):
    (folder := tmp_path / "theirs").mkdir()
    for file in real_data.glob("imagery/S00[27]*"):
        shutil.copy(file, folder)
    (folder / "S003R04.edf").write_bytes(b"0       broken")
    install("mdm")
    words = (folder, "--compare", "csp,mdm", "--classes", "left=T1,right=T2")
    result = study(*words)
    assert [(each["subject"], bool(each["problem"])) for each in result["comparison"][::2]] == [
        ("S002", False), ("S003", True), ("S007", False),
    ]  # fmt: skip
    for each in result["comparison"][-2:]:
        files = [folder / name for name in each["files"]]
        model = bcigui.train(files, {"left": "T1", "right": "T2"}, method=each["method"])
        assert each["accuracy"] == model.summary["accuracy"]
    assert [(m["n_subjects"], (m["difference"] or {}).get("p")) for m in result["methods"]] == [
        (2, None)
    ] * 2
    prepared, prepare = [], comparing._prepare
    monkeypatch.setattr(
        comparing, "_prepare", lambda *a: prepared.append(a[1][0].name) or prepare(*a)
    )
    assert study(*words, "--report", tmp_path / "r.html") == result and set(prepared) == {
        "S003R04.edf"
    }


def test_the_d2_task_gives_emg_onset_and_reaction_time(study, tmp_path):
    experiment = connected(tmp_path)
    finish(experiment, experiment.start_calibration(short("d2")))
    (entry,) = study(tmp_path, "--compare", "lrp")["comparison"]
    assert -0.2 < entry["emg_onset"] <= 0 and entry["error_at_emg_onset"] < 0.5
    (late,) = study(tmp_path, "--compare", "lrp", "--window", "0", "1")["comparison"]
    assert late["emg_onset"] == entry["emg_onset"]
    assert 0.3 < entry["reaction_time"] < 1 and entry["real"] is False

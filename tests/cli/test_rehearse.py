import json
import os
import sys
from pathlib import Path

import pytest
from scipy.stats import binomtest

from bcigui.cli.main import main
from bcigui.paradigms.catalogue import CALIBRATIONS
from bcigui.paths import home
from bcigui.session.study.export import study_rows
from bcigui.session.study.table import read_study
from tests.helpers import bids_errors, command, command_json


@pytest.mark.slow
@pytest.mark.parametrize("paradigm", CALIBRATIONS)
def test_a_good_subject_gains_control_and_leaves_valid_bids(tmp_path, paradigm):
    fault = ["--fault", "loose"] * (paradigm == "imagery")
    result = command_json("rehearse", "--out", tmp_path, "--paradigm", paradigm, *fault)
    assert ("electrode_failed" in [warning["code"] for warning in result["warnings"]]) == bool(
        fault
    )
    assert result["above_chance"]
    assert result["n_feedback_trials"] >= 20
    assert result["hit_rate"] >= (0.85 if paradigm == "imagery" else 0.7)
    assert result["bits_per_minute"] > 0
    assert len(list(Path(result["pictures"]).glob("*.png"))) == 6
    assert Path(result["model"]).is_file()
    assert not bids_errors(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("paradigm", CALIBRATIONS)
def test_no_signal_stays_at_chance(tmp_path, paradigm):
    flags = [
        "--paradigm",
        paradigm,
        "--subject",
        "none",
        *["--fault", "gain"] * (paradigm == "imagery"),
    ]
    result = command_json("rehearse", "--out", tmp_path, *flags)
    n, chance = result["n_feedback_trials"], 1 / 3 if paradigm == "mental-tasks" else 1 / 2
    assert not result["above_chance"]
    assert "no better than chance" in result["verdict"]
    assert binomtest(round(result["hit_rate"] * n), n, chance).pvalue > 0.01


@pytest.mark.slow
def test_a_rehearsal_without_calibration_learns(tmp_path):
    result = command_json("rehearse", "--out", tmp_path, "--no-calibration")
    assert result["hit_rate"] >= 0.8
    assert result["above_chance"]
    assert Path(result["model"]).name == "model-02.bcigui"
    assert not list(tmp_path.rglob("*task-imagery*"))
    assert not bids_errors(tmp_path)


@pytest.mark.slow
def test_glances_get_the_warning(tmp_path):
    result = command_json("rehearse", "--out", tmp_path, "--subject", "eyes")
    assert "eye_movements" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
def test_without_a_display_the_demo_rehearses_and_the_window_says_why_not():
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    refused, demo = command(env=environment), command("--demo", env=environment)
    assert (refused.returncode, demo.returncode) == (2, 0)
    assert "no display" in refused.stderr
    assert "no display" in demo.stderr
    assert "hits" in demo.stdout
    assert any(home().rglob("*.png"))
    assert not bids_errors(next(home().rglob("dataset_description.json")).parent)


def test_a_plan_is_played_whole_and_a_second_day_builds_on_the_first(tmp_path, capsys, no_process):
    brief = "instructions_time = 0, countdown = 0, end_time = 0"
    feedback = f'[[steps]]\nprotocol = {{ paradigm = "cursor", trials = 4, {brief} }}\n'
    first = (
        f'[[steps]]\nprotocol = {{ paradigm = "rest", rest_time = 5, {brief} }}\n'
        '[[steps]]\nprotocol = { paradigm = "imagery", classes = ["left", "right"], '
        f"trials_per_class = 6, practice_trials = 0, blank_time = [0.4, 0.5], {brief} }}\n"
        '[[steps]]\ntraining = { method = "csp" }\n'
    )
    plan, study = tmp_path / "plan.toml", tmp_path / "study"
    for steps in (first + feedback, feedback):
        plan.write_text(f'name = "Ours"\n{steps}', "utf-8")
        assert main(["rehearse", "--out", str(study), "--plan", str(plan), "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        assert (result["n_feedback_trials"], Path(result["model"]).parent.name) == (4, "ses-01")
    assert [(row["session"], row["task"]) for row in study_rows(read_study(study))] == [
        ("01", "rest"), ("01", "imagery"), ("01", "cursor"), ("02", "cursor"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--plan", "absent"], "absent"),
        (["--plan", "first-day", "--no-calibration"], "Leave out"),
        (["--classes", "left,ear"], 'cannot be "ear"'),
        (["--classes", "left,foot", "--paradigm", "d2"], "Leave it out"),
        (["--classes", "left,tongue", "--no-calibration"], "Give one of those"),
    ],
)
def test_what_cannot_be_played_is_refused_at_once(tmp_path, capsys, flags, cause):
    assert main(["rehearse", "--out", str(tmp_path), *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("subject", ["good", "none"])
def test_four_targets_are_hit_only_with_a_signal(tmp_path, subject):
    flags = ("--classes", "left,right,foot,hands", "--subject", subject)
    result = command_json("rehearse", "--out", tmp_path, *flags)
    assert (result["hit_rate"] > 0.7) == result["feedback_above_chance"] == (subject == "good")


@pytest.mark.slow
@pytest.mark.parametrize("plan", ["first-day", "later-day", "papers-dornhege", "papers-eichin"])
def test_a_shipped_plan_ends_in_control_and_leaves_valid_bids(tmp_path, plan):
    result = command_json("rehearse", "--out", tmp_path, "--plan", plan)
    assert result["above_chance"]
    assert not bids_errors(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "subject", "text"),
    [("speller", "good", "we can talk"), ("speller", "none", ""), ("menu", "good", "Yes\nNo")],
)
def test_the_speller_and_the_menu_replay_to_the_same_text(tmp_path, task, subject, text):
    done = command_json("rehearse", "--out", tmp_path, "--task", task, "--subject", subject)
    assert done["text"][: len(text) or None] == text
    (run,), (model,) = (tmp_path.rglob(f"*{task}*{end}") for end in (".vhdr", "_model.bcigui"))
    assert command_json("apply", model, run)["said"] == [{"file": run.name, "text": done["text"]}]

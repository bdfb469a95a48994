import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.stats import binomtest

from bcigui.paths import home
from bcigui.training.settings import PARADIGM_NAMES
from tests.helpers import command, command_json


def validator_errors(folder):
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if not program:
        pytest.skip("bids-validator-deno is not installed")
    done = subprocess.run([program, folder, "--json"], capture_output=True, encoding="utf-8")
    return [i for i in json.loads(done.stdout)["issues"]["issues"] if i["severity"] == "error"]


@pytest.mark.slow
@pytest.mark.parametrize("paradigm", PARADIGM_NAMES)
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
    assert not validator_errors(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("paradigm", PARADIGM_NAMES)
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


def test_a_rehearsal_without_calibration_learns(tmp_path):
    result = command_json("rehearse", "--out", tmp_path, "--no-calibration")
    assert result["hit_rate"] >= 0.8
    assert result["above_chance"]
    assert Path(result["model"]).name == "model-02.bcigui"
    assert not list(tmp_path.rglob("*task-imagery*"))
    assert not validator_errors(tmp_path)


@pytest.mark.slow
def test_glances_get_the_warning(tmp_path):
    result = command_json("rehearse", "--out", tmp_path, "--subject", "eyes")
    assert "eye_movements" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_the_demo_rehearses_and_the_window_says_why_not():
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    refused, demo = command(env=environment), command("--demo", env=environment)
    assert (refused.returncode, demo.returncode) == (2, 0)
    assert "no display" in refused.stderr
    assert "no display" in demo.stderr
    assert "hits" in demo.stdout
    assert any(home().rglob("*.png"))
    assert not validator_errors(next(home().rglob("dataset_description.json")).parent)

"""The examples of docs/extending.md work, and need nothing but what that page says."""

import json
import os
import shutil
from pathlib import Path

from PyQt6.QtGui import QColor

import bcigui
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.events import ADAPTED
from bcigui.paradigms.catalogue import PARADIGMS
from tests.helpers import assert_replays_exactly, command, example, example_code, stored, summary
from tests.ui.app.helpers import choose, go_to_feedback

ROOT = Path(__file__).parents[3]


def test_a_new_task_is_one_module_and_one_entry(tmp_path):
    source = shutil.copytree(ROOT / "bcigui", tmp_path / "bcigui")
    shutil.copytree(ROOT / "resources", tmp_path / "resources")
    table = (source / "paradigms/catalogue.py").read_text("utf-8")
    for folder, name in (("feedback", "bar"), ("calibration", "named")):
        code = example_code(f"{name.upper()} = Paradigm")
        (source / "paradigms" / folder / f"{name}.py").write_text(code, "utf-8")
        table = table.replace(
            "_ENTRIES = (", f"from bcigui.paradigms.{folder} import {name}\n_ENTRIES = ("
        )
        table = table.replace(")\nPARADIGMS =", f"{name}.{name.upper()},\n)\nPARADIGMS =")
    (source / "paradigms/catalogue.py").write_text(table, "utf-8")

    def run(*arguments):
        done = command(
            *arguments, "--json", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    rehearsed = run("rehearse", "--out", "study", "--paradigm", "named", "--task", "bar")
    assert rehearsed["above_chance"] and rehearsed["hit_rate"] > 0.8
    model = bcigui.load_model(tmp_path / rehearsed["model"])
    assert (model.method, model.paradigm, model.window[1] <= 3) == ("auto", "named", True)
    (cell,) = run("study", "study")["sessions"]
    assert (cell["task"], cell["trained_on"], cell["above_chance"]) == ("bar", "named", True)


def test_a_task_paints_its_own_scene_and_a_new_learner_replays(
    open_driver, model_file, monkeypatch
):
    monkeypatch.setitem(PARADIGMS, "bar", example("BAR", monkeypatch))
    monkeypatch.setitem(LEARNERS, "quick", example("QUICK", monkeypatch))
    driver = open_driver()
    tab = go_to_feedback(driver, model_file)
    tab.application.buttons["bar"].click()
    next(a for a in tab.editor._presets.actions() if a.text() == "A quick one").trigger()
    choose(tab.learner, "Adapt quickly")
    driver.press("Start")
    run = tab.run
    driver.play_until(lambda: run.machine.steering)
    driver.play(0.2)
    picture = driver.bridge.stage.window.grab().toImage()
    assert picture.pixelColor(picture.width() * 3 // 10, picture.height() // 2) == QColor("#45d08a")
    driver.finish_run()
    assert summary(run)["hits"] >= 7
    assert (stored(run.path)["learner"], stored(run.path)["events"][ADAPTED]) == ("quick", 8)
    assert_replays_exactly(run.path)

"""A controlled study through the window."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pylsl
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QLabel,
    QLineEdit,
    QWidget,
)

from bcigui.cli.main import main
from bcigui.log import log_file
from bcigui.paradigms.session_plan import FormStep, RunStep, SessionPlan, TrainingStep
from bcigui.session.study import steps
from bcigui.session.study.export import study_rows
from bcigui.session.study.table import read_study
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.form_file import form_named
from bcigui.storage.study.design_file import study_design
from bcigui.ui.study import forms
from bcigui.ui.study.ratings import RatingsDialog
from tests.design.helpers import CURSOR, design_of, put_in_group
from tests.helpers import bids_errors, messages_of, unique
from tests.ui.app.helpers import choose, click
from tests.ui.app.test_study import CALIBRATION, confirm, connect, dialog, pick

pytestmark = pytest.mark.usefixtures("no_process")


def test_the_demo_is_rehearsed_and_is_valid_bids(tmp_path, capsys):
    words = ["--design", "sham-demo", "--people", "2", "--sessions", "2", "--json"]
    assert main(["rehearse", "--out", str(tmp_path), *words]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["shown_hit_rate"] > 0.7 and result["hit_rate"] is result["accuracy"] is None
    assert len(list(tmp_path.rglob("*_beh.tsv"))) == 12
    assert main(["study", str(tmp_path), "--unblind"]) == 0
    rows = [row for row in study_rows(read_study(tmp_path)) if row["task"] == "cursor"]
    assert sorted(row["feedback"] for row in rows) == ["real", "real", "sham", "sham"]
    assert bids_errors(tmp_path) in ([], None)


def without_numbers(text):
    return re.sub(r"[-−]?\d[\d.]*", "#", text)


def all_that_shows(top):
    """Return the state and the words of each visible widget."""
    found = []
    for each in filter(QWidget.isVisible, top.findChildren(QWidget)):
        texts = [type(each).__name__, str(each.isEnabled()), each.toolTip()]
        texts += [str(each.property(name)) for name in ("role", "level")]
        if isinstance(each, QLabel | QAbstractButton | QLineEdit):
            texts.append(each.text())
        elif isinstance(each, QComboBox):
            texts += map(each.itemText, range(each.count()))
        elif isinstance(each, QAbstractItemView):
            model, roles = each.model(), (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)
            places = ((r, c) for r in range(model.rowCount()) for c in range(12))
            cells = filter(lambda index: index.isValid(), (model.index(*at) for at in places))
            texts += [str(cell.data(role)) for cell in cells for role in roles]
        found.append(without_numbers(" | ".join(texts)))
    return found


def shape_of(value):
    if isinstance(value, dict):
        return {key: shape_of(each) for key, each in value.items()}
    return shape_of(value[:1] and value[0]) if isinstance(value, list) and value else type(value)


def test_nothing_but_the_numbers_tells_the_groups_apart(open_driver, tmp_path):
    """The same person, who has no signal, is played once in each group, in the same folder."""
    plan = (
        RunStep(CALIBRATION),
        TrainingStep({"method": "csp"}),
        RunStep(replace(CURSOR, trials=14), learner="learn"),
    )
    root, seen = tmp_path / "study", {}
    for kind in ("real", "sham"):
        driver, met = open_driver(), []
        window, experiment = driver.window, driver.experiment
        experiment.design.keep(design_of(*plan, blind=True, simulated_hit_rate=1.0), None)
        put_in_group(experiment, "01", kind)
        said = messages_of(experiment)
        connect(driver, seed=3)
        experiment.connection.acquisition.source.set_profile("none")

        def look(driver=driver, met=met):
            for index in range(4):
                driver.window.tabs.setCurrentIndex(index)
                driver.bridge.tick(everything=True)
                driver.settle()
                met.append(all_that_shows(driver.window))

        for each in plan[:2]:
            driver.press(each.title)
            driver.finish_run()
        driver.press("Cursor")
        driver.play_until(lambda e=experiment: e.run.machine.n_done == 13)
        look()
        driver.finish_run()
        look()
        click(window, "Study")
        driver.settle()
        for index in range(window.study.session.count()):
            window.study.session.setCurrentIndex(index)
            window.study.session.runs.selectRow(1)
            met.append(all_that_shows(window.study))
        window.study.close()
        window.shut_down()
        files = sorted(path for path in root.rglob("*") if path.is_file())
        sidecar = json.loads(next(root.rglob("*cursor*_eeg.json")).read_text("utf-8"))
        seen[kind] = {
            "widgets": met,
            "messages": list(map(without_numbers, said)),
            "files": files,
            "sidecar": (shape_of(sidecar), len(sidecar["bcigui"]["sealed"])),
            "table": shape_of(study_rows(read_study(root))[-1]),
            "log": log_file().read_text("utf-8") if log_file().exists() else "",
        }
        for path in files:
            if path.suffix in (".json", ".tsv", ".vmrk") and "design" not in path.name:
                assert not re.search(r'sham|g-real|"real"|donor', path.read_text("utf-8")), path
        assert "works well" not in str(met) and "chance" not in str(met[2:4] + met[6:8])
        assert (root / EXTRAS / "sub-01/ses-01/model-02.bcigui") in files
        shutil.rmtree(root)
    for key, real in seen["real"].items():
        assert real == seen["sham"][key], key


def test_the_lsl_stream_and_the_trace_carry_what_is_shown(driver, model_file):
    experiment, name, shown = driver.experiment, unique("control"), []
    experiment.models.load(model_file)
    driver.settle()
    chosen = experiment.model
    experiment.design.keep(design_of(blind=True, simulated_hit_rate=0.0), None)
    put_in_group(experiment, "02", "sham")
    experiment.models.use(chosen)
    driver.press("Connect")
    driver.press("Next")
    experiment.decoding.publish_output(name)
    driver.press("Cursor")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
    inlet.open_stream(20)
    experiment.changes.outputs.connect(shown.extend)
    driver.play(12)
    sent = [inlet.pull_sample(20)[0] for _ in shown]
    np.testing.assert_allclose(sent, [each.scores for each in shown], atol=1e-5)
    own = [each.scores for each in experiment.run.cued.outputs]
    assert np.abs(np.array(own[-20:]) - sent[-20:]).mean() > 0.2


def test_a_design_is_made_and_unblinded_in_the_window(driver, tmp_path, monkeypatch):
    window = driver.window
    click(window, "Study")
    driver.settle()
    click(window.study, "Design")
    editor = dialog(driver)
    editor.settings.control("name").setText("Ours")
    driver.settle()
    assert editor.table.cells[0][0][0].width() > 120
    editor.strata.setText("Sex: female, male")
    choose(editor.table.cells[1][1][0], "First day")
    confirm(driver)
    assert "In session 2" in editor.problem.text()
    choose(editor.table.cells[1][1][0], "Later day")
    confirm(driver)
    design = study_design(tmp_path / "study")
    assert (design.strata, design.blind) == ({"sex": ("female", "male")}, True)
    assert [group.feedback for group in design.groups] == [("real",), ("sham",)]

    pick(driver, window.chooser.subject, "New subject")
    confirm(driver)
    assert "Choose the subject's sex" in dialog(driver).problem.text()
    choose(dialog(driver).findChild(forms.StrataForm).boxes["sex"], "male")
    confirm(driver)
    assert window.calibration.plan_view.about.text() == "Ours: session 1 of 5, blind"
    assert not (window.chooser.plan.isEnabled() or window.feedback.tuning.isEnabled())

    for is_agreed in (False, True):
        monkeypatch.setattr(forms, "confirm", lambda *_, answer=is_agreed: answer)
        window.study.unblind.menu().actions()[1].trigger()
        driver.settle()
        assert ("group" in window.calibration.plan_view.about.text()) == is_agreed
    assert "unblinded on" in window.study.about_design.text()
    window.study.close()


def test_a_form_is_answered_with_the_keys(driver):
    steps.choose_plan(driver.experiment, SessionPlan("Ours", (FormStep(form_named("after", ())),)))
    driver.window.tabs.setCurrentIndex(1)
    driver.press("Ratings after")
    form = driver.window.findChild(RatingsDialog)
    sheet = form.sheet
    assert not form.next.isEnabled()
    QTest.keyClick(form, "6")
    QTest.keyClick(form, Qt.Key.Key_Return)
    click(form, "Leave out")
    QTest.keyClicks(form.typed, "tennis 2")
    click(form, "Done")
    assert sheet.path.read_text("utf-8") == "effort\tcontrol\tstrategy\n6\tn/a\ttennis 2\n"
    assert driver.experiment.progress.step is None

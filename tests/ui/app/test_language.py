"""A subject's language is chosen in the window, and their forms follow it."""

from PyQt6.QtTest import QTest

from bcigui.paradigms.session_plan import FormStep, SessionPlan
from bcigui.session.study import steps
from bcigui.storage.form_file import form_named
from bcigui.storage.study.participants import Participant
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.study import forms
from bcigui.ui.study.ratings import RatingsDialog
from tests.ui.app.helpers import choose, click
from tests.ui.app.test_study import confirm, dialog, pick


def choose_language(driver, name):
    boxes = dialog(driver).findChildren(ComboBox)
    choose(next(box for box in boxes if box.accessibleName() == "Language"), name)
    confirm(driver)


def test_a_form_is_asked_in_the_subjects_language(driver):
    experiment, window = driver.experiment, driver.window
    pick(driver, window.chooser.subject, "New subject")
    choose_language(driver, "Français")
    assert experiment.subject.language == "fr"
    forms.edit_subject(window, experiment, experiment.session.path.subject_label, Participant())
    choose_language(driver, "Deutsch")

    step = FormStep(form_named("subject-guess", ()))
    steps.choose_plan(experiment, SessionPlan("Ours", (step,)))
    window.tabs.setCurrentIndex(1)
    driver.press("The subject's guess")
    form = window.findChild(RatingsDialog)
    sheet = form.sheet
    click(form, "nicht echt")
    click(form, "Weiter")
    assert form.text.text() == "Wie sicher sind Sie?"
    QTest.keyClick(form, "6")
    click(form, "Fertig")
    assert sheet.path.read_text("utf-8") == "guess\tcertainty\nnot real\t6\n"

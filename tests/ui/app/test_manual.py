import re
import tomllib
from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, QUrl
from PyQt6.QtGui import QAction
from PyQt6.QtTest import QTest

from bcigui.errors import Notice
from bcigui.ui import manual
from bcigui.ui.manual import Manual

ROOT = Path(__file__).parents[3]


def top_line(manual):
    view = manual.page
    cursor = view.cursorForPosition(QPoint(30, 24))
    return cursor.block().text()


def open_from_help(driver, text="&Manual"):
    next(a for a in driver.window.findChildren(QAction) if a.text() == text).trigger()
    return driver.window.findChild(Manual)


def test_help_opens_at_the_tab_in_view_and_links_lead_on_and_back(driver):
    driver.window.tabs.setCurrentWidget(driver.window.training)
    manual = open_from_help(driver)
    assert top_line(manual) == "3. Training"
    manual.page.anchorClicked.emit(QUrl("study.md#plans"))
    assert (top_line(manual), manual.list.currentItem().text()) == ("Plans", "A study")
    manual.page.anchorClicked.emit(QUrl("#subjects"))
    assert top_line(manual) == "Subjects"
    manual.back.click()
    manual.back.click()
    assert top_line(manual) == "3. Training" and not manual.back.isEnabled()
    assert open_from_help(driver, "&Glossary") is manual
    assert manual.page.toPlainText().startswith("Glossary")


def test_a_search_lists_sections_and_marks_the_word(driver):
    manual = open_from_help(driver)
    QTest.keyClicks(manual.search, "FTDI dongle")
    assert manual.list.item(0).text() == "Amplifiers › Late timestamps"
    manual.list.setCurrentRow(0)
    assert manual.page.textCursor().selectedText() == "FTDI"
    manual.search.setText("(no such word")
    manual.list.setCurrentRow(0)
    assert manual.list.item(0).text() == "Nothing was found."


def test_a_warning_opens_its_own_rows_and_other_messages_have_no_link(driver):
    banner = driver.window.message
    driver.experiment.messages.warn([Notice("may_sleep", "Sleepy."), Notice("cut_off", "Short.")])
    banner.manual_button.click()
    text = driver.window.findChild(Manual).page.toPlainText()
    assert re.findall(r"\b[a-z]+_[a-z_]+", text) == ["may_sleep", "cut_off"]
    driver.experiment.messages.inform("Saved.")
    assert not banner.manual_button.isVisible()


def test_an_unknown_code_opens_the_whole_table():
    assert "`cut_off`" in manual.text_of("warnings.md#from_a_newer_release")


def test_the_contents_list_every_page():
    assert set(manual.contents()) == {path.name for path in ROOT.glob("docs/*.md")}


@pytest.mark.parametrize("name", ["README.md", "docs"])
def test_the_wheel_ships_the_manual(name):
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert build["targets"]["wheel"]["force-include"][name] == f"bcigui/resources/manual/{name}"


def test_every_entry_that_the_window_names_exists():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("bcigui/**/*.py"))
    entries = re.findall(r'"([a-z-]+\.md)#([\w-]+)"', source)
    assert entries
    for page, anchor in entries:
        assert anchor in map(manual.anchor, re.findall(r"^#+ (.*)", manual.text_of(page), re.M))


def test_links_lead_out_of_the_docs_folder_and_back(driver):
    manual = open_from_help(driver)
    for link, title in (("../CONTRIBUTING.md", "Contributing"), ("docs/study.md", "A study")):
        manual.page.anchorClicked.emit(QUrl(link))
        assert manual.page.toPlainText().startswith(title)

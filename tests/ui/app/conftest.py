import gc
import shutil
import threading

import pytest
from PyQt6.QtCore import QCoreApplication, QEvent
from PyQt6.QtWidgets import QFileDialog

from bcigui.storage.bids.paths import SessionPath
from bcigui.ui.app import make_window
from bcigui.ui.rehearsal.driver import Driver
from bcigui.ui.theme import apply_theme


@pytest.fixture(autouse=True)
def nothing_leaks(qapp):
    apply_theme(qapp)
    threads, windows = set(threading.enumerate()), set(qapp.topLevelWidgets())
    yield
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert not [t.name for t in set(threading.enumerate()) - threads if "timeout" not in t.name]
    assert not [w for w in set(qapp.topLevelWidgets()) - windows if w.isVisible()]


@pytest.fixture
def open_driver(tmp_path, nothing_leaks):
    """Opens windows on a clock that the test advances."""
    drivers = []

    def open_one(session="01", preferences=None, last=False):
        path = None if last else SessionPath(tmp_path / "study", "01", session)
        drivers.append(Driver(path, preferences=preferences))
        drivers[-1].settle()
        return drivers[-1]

    yield open_one
    for driver in drivers:
        driver.close()


@pytest.fixture
def driver(open_driver):
    return open_driver()


@pytest.fixture
def open_window(nothing_leaks):
    """Opens windows as the command does: in real time, with the user's preferences."""
    windows = []

    def open_one(demo=False):
        windows.append(make_window(demo))
        windows[-1].show()
        windows[-1].begin()
        return windows[-1]

    yield open_one
    for window in windows:
        window.shut_down()
        window.hide()
        window.deleteLater()


@pytest.fixture
def answer(monkeypatch):
    """Sets what every file dialog returns."""

    def choose(*paths):
        names = [str(path) for path in paths]
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (names[0], ""))
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])

    return choose


@pytest.fixture
def run(calibration, tmp_path):
    """A run in the driver's session. Ask for it before the driver."""
    shutil.copytree(calibration.parents[3], tmp_path / "study")
    return tmp_path / "study" / calibration.relative_to(calibration.parents[3])

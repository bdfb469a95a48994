"""The inspector's process, with a user who does what the variable BROWSER_SCRIPT lists."""

import json
import os

from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtTest import QTest

from bcigui.ui.inspector import process
from bcigui.ui.inspector.browser import Browser

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def at(window, seconds):
    return window.mne.viewbox.mapViewToScene(QPointF(seconds, 2.5)).toPoint()


def click(window, button, point):
    QTest.mouseMove(window.mne.view.viewport(), point)
    QTest.mouseClick(window.mne.view.viewport(), button, pos=point)


def click_name(window, name):
    window.grab()  # the names get their places as they are painted
    (left, right), (top, bottom) = window.mne.channel_axis.ch_texts[name]
    click(window, LEFT, QPointF((left + right) / 2, (top + bottom) / 2).toPoint())


def drag(window, start, stop):
    view = window.mne.view.viewport()
    QTest.mousePress(view, LEFT, pos=at(window, start))
    for seconds in ((start + stop) / 2, stop):
        QTest.mouseMove(view, at(window, seconds), delay=20)  # pyqtgraph drops faster moves
    QTest.mouseRelease(view, LEFT, pos=at(window, stop))


def press_a(window):
    QTest.keyClick(window, "a")
    QTest.qWait(1)  # the annotation bar takes its room


def right_click(window, seconds):
    click(window, RIGHT, at(window, seconds))


def expect_events(window, *captions):
    assert {line.label.format for line in window.mne.event_lines} >= set(captions)


def close(window):
    window.close()


def show(browser, show=Browser.show):
    show(browser)
    browser._timer.setInterval(int(os.environ["BROWSER_SAVES_EVERY"]))
    QTest.qWaitForWindowExposed(browser.window)
    for action, *arguments in json.loads(os.environ.pop("BROWSER_SCRIPT", "[]")):
        globals()[action](browser.window, *arguments)


if __name__ == "__main__":
    Browser.show = show
    process.main()

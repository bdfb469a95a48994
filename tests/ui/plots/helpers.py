"""Shows plots, and works them through the window system as a mouse would."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QImage, QTextDocumentFragment, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QToolTip

LEFT, CTRL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier
NO_KEY = Qt.KeyboardModifier.NoModifier
pg.setConfigOption("mouseRateLimit", 0)  # it drops moves that are less than 10 ms apart


def pixels(picture):
    """Return (rows, columns, RGB) of a pixmap."""
    image = picture.toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    flat = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def shown(qtbot, widget, width=450, height=260):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    widget.show()
    QApplication.processEvents()
    return widget


def at(view, x, y, panel=0):
    """Return the pixel of `view` at which a panel draws the data point (x, y)."""
    QApplication.processEvents()
    return view.mapFromScene(view.panels[panel].box.mapViewToScene(QPointF(x, y)))


def place_of(view, name):
    """Return the pixel of an electrode on the view's first head."""
    index, head = next((i, p) for i, p in enumerate(view.panels) if hasattr(p, "sites"))
    return at(view, *head.sites[head.names.index(name)], index)


def ranges(view, panel=0):
    return np.array(view.panels[panel].box.viewRange())


def _in_window(view, point):
    return view.window().windowHandle(), view.mapTo(view.window(), point)


def hover(view, point):
    """Move the pointer, and return the text that then stands beside it."""
    QTest.mouseMove(*_in_window(view, point + QPoint(0, 1)))
    QTest.mouseMove(*_in_window(view, point))
    return QTextDocumentFragment.fromHtml(QToolTip.text()).toPlainText()


def click(view, point, double=False):
    window, point = _in_window(view, point)
    (QTest.mouseDClick if double else QTest.mouseClick)(window, LEFT, NO_KEY, point)


def drag(view, start, stop):
    (window, start), (_, stop) = _in_window(view, start), _in_window(view, stop)
    QTest.mouseMove(window, start)
    QTest.mousePress(window, LEFT, NO_KEY, start)
    for step in (1, 2, 3):
        QTest.mouseMove(window, start + (stop - start) * (step / 3))
    QTest.mouseRelease(window, LEFT, NO_KEY, stop)
    QApplication.processEvents()


def wheel(view, point, notches, keys=NO_KEY):
    """Turn the wheel away from the user, which zooms in or scrolls up."""
    places = QPointF(point), QPointF(view.mapToGlobal(point))
    turn, phase = QPoint(0, 120 * notches), Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(*places, QPoint(), turn, Qt.MouseButton.NoButton, keys, phase, False)
    QApplication.sendEvent(view.viewport(), event)
    QApplication.processEvents()
    return event

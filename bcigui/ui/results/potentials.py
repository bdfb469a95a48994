"""Average potentials, for any channel and any interval."""

import math

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QWidget

from bcigui.analysis.potentials import Potentials, potentials_figure
from bcigui.ui.controls.labels import Label, set_help
from bcigui.ui.controls.layouts import add_items, fill_column
from bcigui.ui.plots.figure_view import FigureView


class PotentialsView(QWidget):
    """The potentials' figure under its controls. A click on an electrode picks that channel."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Average potentials")
        self._potentials: Potentials | None = None
        self.view = FigureView(heading=False, draggable=True)
        self.channel = QComboBox()
        self.channel.setAccessibleName("Extra channel")
        self.channel.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        set_help(self.channel, "One more channel to plot. You can also click it on a map.")
        self.start, self.stop = self._time_box("Maps from"), self._time_box("Maps to")
        self.view.channel_clicked.connect(self.channel.setCurrentText)
        self.view.span_dragged.connect(self._set_interval)
        self.channel.currentIndexChanged.connect(self._redraw)
        self.start.valueChanged.connect(self._start_moved)
        self.stop.valueChanged.connect(self._stop_moved)
        row = QHBoxLayout()
        add_items(row, Label("Maps from"), self.start, Label("to"), self.stop)
        row.addSpacing(12)
        add_items(row, Label("Extra channel"), self.channel, Label("or click an electrode", "hint"))
        row.addStretch()
        fill_column(self, row, (self.view, 1), spacing=4)

    def set_potentials(self, potentials: Potentials) -> None:
        self._potentials = potentials
        first = min(math.floor(100 * potentials.times[0]) / 100, potentials.interval[0])
        last = max(math.ceil(100 * potentials.times[-1]) / 100, potentials.interval[1])
        with QSignalBlocker(self.channel), QSignalBlocker(self.start), QSignalBlocker(self.stop):
            self.channel.clear()
            self.channel.addItems(["none", *potentials.names])
            for box, value in zip((self.start, self.stop), potentials.interval, strict=True):
                box.setRange(first, last)
                box.setValue(value)
        self._redraw()

    @staticmethod
    def _time_box(name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox()
        box.setAccessibleName(name)
        box.setSuffix(" s")
        box.setSingleStep(0.05)
        box.setKeyboardTracking(False)
        set_help(box, "The maps show the mean potential over this interval. You can also drag it.")
        return box

    def _set_interval(self, start: float, stop: float) -> None:
        with QSignalBlocker(self.start), QSignalBlocker(self.stop):
            self.start.setValue(start)
            self.stop.setValue(stop)
        self._redraw()

    def _start_moved(self, start: float) -> None:
        self.stop.setValue(max(start, self.stop.value()))
        self._redraw()

    def _stop_moved(self, stop: float) -> None:
        self.start.setValue(min(stop, self.start.value()))
        self._redraw()

    def _redraw(self) -> None:
        if self._potentials:
            channel = self.channel.currentText() if self.channel.currentIndex() else ""
            interval = (self.start.value(), self.stop.value())
            self.view.set_figure(potentials_figure(self._potentials, channel, interval))

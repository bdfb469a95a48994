"""The pages of the results but for the potentials, and the offer to train with what was dragged."""

import math
from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFormLayout, QPushButton, QScrollArea, QWidget

from bcigui.analysis.evidence import (
    COMPARE,
    OVERVIEW,
    Evidence,
    confusion_matrix,
    leading_patterns,
    supporting_figure,
)
from bcigui.analysis.figures import BAND, WINDOW, Figure, Span, seconds_text, span_in, with_channels
from bcigui.ui.controls.containers import Placeholder
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Banner, Hint, Label, set_help
from bcigui.ui.controls.layouts import column, fill_column, fill_row, row
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.signal import Signal, call_on

Interval = tuple[float, float]

# A span's label → its field of `TrainingSettings`, the step that it snaps to, and its least width.
DRAGGABLE = {BAND: ("band", 0.5, 1.0), WINDOW: ("window", 0.01, 0.1)}
_OPTIMISTIC = (
    "The new accuracy will be optimistic: you chose after seeing how the classes differ in the "
    "very trials that test it. Only a new run gives a fair figure."
)
DETAILS = "Details"

_TALL = 700  # pixels, from which the overview has room for a second row
_MOST_COLUMNS = 3  # of a figure by channel: left, middle and right
_EXPLORE = "Point for values. Ctrl + wheel zooms, dragging pans."


class RetrainOffer(Banner):
    """Hidden until something has been dragged. Dismissing it undoes the dragging."""

    accepted = Signal(object)  # the fields of `TrainingSettings` that were dragged, as a dict

    def __init__(self) -> None:
        super().__init__()
        self.chosen: dict[str, Interval] = {}
        self.action_button.setAccessibleName("Train again with what was dragged")
        set_help(self.action_button, "Train on the ticked runs with this band and window.")
        self.dismiss_button.setAccessibleName("Put the band and the window back")
        self.dismissed.connect(self.forget)

    def forget(self) -> None:
        self.chosen.clear()
        self.clear()

    def interval(self, span: Span) -> Interval:
        """Return where the user has put `span`, or else where the model has it."""
        return self.chosen.get(DRAGGABLE[span.label][0], (span.start, span.stop))

    def choose(self, span: Span, dragged: Interval, limits: Interval) -> None:
        """Take a dragged interval, made round and wide enough within the plot's `limits`."""
        name, step, least = DRAGGABLE[span.label]
        start, stop = _snapped(dragged, limits, step, least)
        self.chosen[name] = (start, stop)
        if max(abs(start - span.start), abs(stop - span.stop)) <= step / 2:
            del self.chosen[name]
        self._show()

    def _show(self) -> None:
        parts = []
        if band := self.chosen.get("band"):
            parts.append(f"the band {band[0]:g}–{band[1]:g} Hz")
        if window := self.chosen.get("window"):
            parts.append(f"the window {seconds_text(*window)}")
        if not parts:
            self.clear()
            return
        action = ("Train again", lambda: self.accepted.emit(dict(self.chosen)))
        self.show_message(f"Train again with {' and '.join(parts)}? {_OPTIMISTIC}", "info", action)


def _snapped(dragged: Interval, limits: Interval, step: float, least: float) -> Interval:
    # All in whole steps.
    first, last = math.ceil(limits[0] / step - 1e-6), math.floor(limits[1] / step + 1e-6)
    width = round(least / step)
    start = max(first, min(round(dragged[0] / step), last - width))
    stop = max(start + width, min(round(dragged[1] / step), last))
    return round(start * step, 6), round(stop * step, 6)


class FigurePage(QWidget):
    """One figure, on which the decoded band or window can be dragged."""

    def __init__(self) -> None:
        super().__init__()
        self.view, self.offer = FigureView(heading=False, draggable=True), RetrainOffer()
        self._span: Span | None = None
        self.hint = Hint()
        self.hint.setObjectName("small")
        self.view.span_dragged.connect(self._take_span)
        self.offer.dismissed.connect(self._show_span)
        self.channels = [
            ComboBox(f"Channel in column {number}", f"The channel in column {number}.")
            for number in range(1, _MOST_COLUMNS + 1)
        ]
        call_on(self._choose_channels, *(box.activated for box in self.channels))
        foot = row(self.hint, *self.channels, stretch=0)
        fill_column(self, (self.view, 1), self.offer, foot, spacing=4)

    def set_figure(self, figure: Figure) -> None:
        for index, box in enumerate(self.channels):
            box.clear()
            if figure.by_channel and index < figure.columns:
                box.addItems(figure.by_channel.names)
                box.setCurrentText(figure.panels[index].title)
            box.setVisible(bool(box.count()))
        self._show(figure)

    def _choose_channels(self) -> None:
        if figure := self.view.figure:
            self._show(with_channels(figure, [b.currentText() for b in self.channels if b.count()]))

    def _show(self, figure: Figure) -> None:
        self.view.set_figure(figure)
        span = span_in(figure)
        self._span = span if span and span.label in DRAGGABLE else None
        drag = f" Drag the {self._span.label} to try another." if self._span else ""
        self.hint.setText(_EXPLORE + drag)
        self._show_span()

    def _take_span(self, start: float, stop: float) -> None:
        if self._span:
            self.offer.choose(self._span, (start, stop), self.view.regions[0].lines[0].bounds())
            self._show_span()

    def _show_span(self) -> None:
        if self._span:
            self.view.set_span(*self.offer.interval(self._span))


class OverviewPage(Placeholder):
    """The leading patterns beside the confusion matrix and, on a tall screen, the rhythms below."""

    def __init__(self) -> None:
        super().__init__("", QWidget())
        self.setAccessibleName(OVERVIEW)
        self.patterns, self.confusion = FigureView(), FigureView()
        self.confusion.setMinimumWidth(260)
        self.below = FigureView()
        self._below: Figure | None = None
        top = fill_row(None, (self.patterns, 7), (self.confusion, 3), spacing=6)
        fill_column(self.content, (top, 3), (self.below, 2))
        self.below.hide()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fill_room()

    def _fill_room(self) -> None:
        figure = self._below if self.height() >= _TALL else None
        if figure is not self.below.figure:
            self.below.set_figure(figure)
        self.below.setVisible(figure is not None)

    def set_evidence(self, evidence: Evidence | None, otherwise: str) -> None:
        """`otherwise` is the sentence to show if there are no figures."""
        self.hint.setText(otherwise)
        self.patterns.set_figure(leading_patterns(evidence) if evidence else None)
        self.confusion.set_figure(confusion_matrix(evidence) if evidence else None)
        self.confusion.setVisible(self.confusion.figure is not None)
        self.patterns.setVisible(self.patterns.figure is not None)
        self._below = supporting_figure(evidence) if evidence else None
        self._fill_room()
        self.show_content(bool(self.patterns.figure or self.confusion.figure))


class DetailsPage(QScrollArea):
    """What was used, chosen and dropped."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(DETAILS)
        self.setWidgetResizable(True)

    def set_rows(self, rows: Sequence[tuple[str, str]]) -> None:
        page = QWidget()
        page.setObjectName("page")
        form = QFormLayout(page)
        form.setContentsMargins(0, 2, 8, 2)
        form.setHorizontalSpacing(16)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, text in rows:
            label, value = Label(name, "hint"), Label(text, wrap=True)
            label.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            value.setAccessibleName(f"{name}: {text}")
            form.addRow(label, value)
        self.setWidget(page)
        page.setAutoFillBackground(False)


class CompareOffer(QWidget):
    """Stands in for the comparison until there is one."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(COMPARE)
        hint = Hint("Validate every method on the same folds. It takes longer than training.")
        self.reason = Hint()
        self.button = QPushButton("Compare all methods")
        self.button.setAccessibleName(self.button.text())
        set_help(self.button, "Train again, and validate every other method as well.")
        layout = column(self)
        layout.addStretch()
        layout.addWidget(hint)
        layout.addWidget(self.button, 0, Qt.AlignmentFlag.AlignHCenter)
        layout.addWidget(self.reason)
        layout.addStretch()
        for label in (hint, self.reason):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)

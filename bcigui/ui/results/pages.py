"""The pages of the results, apart from the potentials."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFormLayout, QHBoxLayout, QPushButton, QScrollArea, QWidget

from bcigui.analysis.evidence import COMPARE, OVERVIEW, Evidence, confusion_matrix, leading_patterns
from bcigui.analysis.figures import Figure, Span, span_in, with_channels
from bcigui.ui.controls.containers import Placeholder
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Hint, Label, set_help
from bcigui.ui.controls.layouts import column, row
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.results.retrain import DRAGGABLE, RetrainOffer

DETAILS = "Details"

_MOST_COLUMNS = 3  # of a figure by channel: left, middle and right
_EXPLORE = "Point for values. Ctrl + wheel zooms, dragging pans."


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
        layout = column(self, spacing=4)
        layout.addWidget(self.view, 1)
        layout.addWidget(self.offer)
        self.channels = [ComboBox() for _ in range(_MOST_COLUMNS)]
        for number, box in enumerate(self.channels, 1):
            box.setAccessibleName(f"Channel in column {number}")
            set_help(box, f"The channel in column {number}.")
            box.activated.connect(self._choose_channels)
        layout.addWidget(row(self.hint, *self.channels, stretch=0))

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
    """The leading patterns beside the confusion matrix."""

    def __init__(self) -> None:
        super().__init__("", QWidget())
        self.setAccessibleName(OVERVIEW)
        self.patterns, self.confusion = FigureView(), FigureView()
        layout = QHBoxLayout(self.content)
        layout.setContentsMargins(0, 0, 0, 0)
        self.confusion.setMinimumWidth(260)
        layout.addWidget(self.patterns, 7)
        layout.addWidget(self.confusion, 3)

    def set_evidence(self, evidence: Evidence | None, otherwise: str) -> None:
        """`otherwise` is the sentence to show if there are no figures."""
        self.hint.setText(otherwise)
        self.patterns.set_figure(leading_patterns(evidence) if evidence else None)
        self.confusion.set_figure(confusion_matrix(evidence) if evidence else None)
        self.confusion.setVisible(self.confusion.figure is not None)
        self.show_content(self.patterns.figure is not None)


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

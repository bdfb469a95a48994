"""The dialog that tests the model in use on the ticked recordings."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QDialog, QProgressBar, QTableWidgetItem, QWidget

from bcigui.analysis.figures import Confusion, Figure
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.wording import (
    doubts_text,
    interval_text,
    percent,
    verdict_phrase,
    voids_sentence,
)
from bcigui.errors import Notice, listing
from bcigui.session.files.entries import FileEntry
from bcigui.session.models.testing import ApplyRequest, Tested
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Page, Placeholder
from bcigui.ui.controls.labels import Banner, Hint, Label, Tiles, set_help, warnings_entry
from bcigui.ui.controls.layouts import GAP, add_items, fill_column, fill_row
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.results.wording import validation_figures
from bcigui.ui.signal import call_on

_HEADINGS = ("Recording", "Trials", "Void", "Accuracy", "95 % interval", "Verdict")
_NO_TRIALS = "No trial has one of the model's classes."


class ApplyDialog(QDialog):
    """The test starts at once, and closing the dialog cancels it."""

    def __init__(
        self, parent: QWidget, bridge: Bridge, request: ApplyRequest, entries: Sequence[FileEntry]
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._training, self._request, self._entries = bridge.experiment.training, request, entries
        self._cancel: Callable[[], object] = lambda: None
        self.verdict, self.tiles, self.warnings = Label(wrap=True), Tiles(), Banner()
        self.verdict.setStyleSheet(f"font-size: {1.25 * self.font().pointSizeF():.1f}pt")
        self.table = RowTable("Accuracy of each recording", _HEADINGS, wide=5)
        self.table.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.confusion, self.events, page = FigureView(heading=False), Hint(), Page()
        self.confusion.setFixedSize(260, 260)
        files = fill_row(None, (self.table, 1), self.confusion)
        add_items(page.body, self.verdict, self.tiles, (files, 1), self.events, self.warnings)
        self.results, self.progress = Placeholder("", page), QProgressBar()
        self.progress.setAccessibleName("Progress of the test")
        self.adapt = QCheckBox("Adapt to the signal")
        set_help(self.adapt, "Test a copy that follows changes of the signal. This uses no labels.")
        self.leave = button("Cancel", self.reject, "The model stays as it is. Nothing is saved.")
        foot = fill_row(None, self.adapt, (self.progress, 100), (QWidget(), 1), self.leave)
        fill_column(self, (Card(content=self.results), 1), foot, margin=GAP)
        self.resize(1120, 600)
        self.adapt.toggled.connect(self._start)
        self.finished.connect(lambda: self._cancel())
        # The next subject may be a blind one.
        call_on(self.reject, bridge.session_changed, bridge.design_changed)
        self._start()

    def _start(self) -> None:
        self._cancel()
        self._show_state("Testing…", 0)
        self._cancel = self._training.in_background(
            replace(self._request, adapt=self.adapt.isChecked()),
            lambda share, name: self._show_state(f"Testing on {name}…", share),
            self._show,
            self._show_state,
        )

    def _show_state(self, sentence: str, share: float | None = None) -> None:
        """`share` is None once the test has ended."""
        self.results.show_sentence(sentence)
        self.progress.setVisible(share is not None)
        self.progress.setValue(round(100 * (share or 0)))
        self.leave.setText("Close" if share is None else "Cancel")

    def _show(self, result: tuple[Tested, list[Notice]]) -> None:
        (scores, total, events), warnings = result
        model = replace(self._request.model, assessment=total, warnings=())
        self.verdict.setText(_sentence(total) if total else _NO_TRIALS)
        self.verdict.set_role(model.tone)
        self.tiles.show_figures(validation_figures(model))
        self.table.fill(list(map(_cells, self._entries, scores)))
        matrix = (Confusion("All recordings", model.classes, total.confusion),) if total else ()
        self.confusion.set_figure(Figure("Confusion", "", matrix))
        self.events.show_text(f"The trials are the events {listing(events)}." if events else "")
        text = "\n".join(notice.message for notice in warnings)
        entry = warnings_entry(notice.code for notice in warnings)
        self.warnings.show_message(text, "warning", dismissible=False, entry=entry)
        self._show_state("")
        self.results.show_content()


def _cells(entry: FileEntry, score: Assessment | None) -> list[QTableWidgetItem]:
    origin = entry.record.origin
    name = cell(entry.title + (origin and f" ({origin})"), tip=str(entry.path))
    if not score:
        return [name, *map(cell, ("0", "", "", "", "no trials"))]
    counts = (str(score.n_trials), str(score.n_disturbed))
    figures = map(cell, (*counts, percent(score.accuracy), interval_text(score.interval)))
    return [name, *figures, cell(_verdict(score), tip=_sentence(score))]


def _verdict(score: Assessment) -> str:
    """The doubts are named even where the accuracy is too low for them to decide the verdict."""
    doubts = "" if score.verdict == "no proof" else doubts_text(score.doubts)
    return "; ".join(filter(None, [doubts, verdict_phrase(score)]))


def _sentence(score: Assessment) -> str:
    right = f"{score.hits} of {score.n_trials} trials are right"
    return f"{right}: {_verdict(score)}. {voids_sentence(score)}".strip()

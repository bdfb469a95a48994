"""A study's report, or its methods across subjects, made in the background and shown by parts."""

from dataclasses import replace
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QLineEdit, QListWidget, QListWidgetItem, QProgressBar, QWidget

from bcigui.eeg.events import parse_classes
from bcigui.errors import BciguiError
from bcigui.session.experiment import Experiment
from bcigui.session.results.comparing import Comparison
from bcigui.session.results.parts import Report
from bcigui.session.results.report import ReportRequest
from bcigui.training.methods.catalogue import known_methods
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Collapsible, Page, Placeholder
from bcigui.ui.controls.dialogs import Chooser, FormDialog, choose_folder
from bcigui.ui.controls.forms import Form, SettingsForm
from bcigui.ui.controls.labels import Banner, Hint, Label, set_available, shorten_start
from bcigui.ui.controls.layouts import GAP, fill_column, fill_row, row
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.results.report_process import write_report_apart
from bcigui.ui.signal import Parent

_KEPT = "What is done is kept, so it goes on from here if you cancel."


class ReportDialog(QDialog):
    def __init__(self, parent: Parent, experiment: Experiment, request: ReportRequest) -> None:
        super().__init__(parent)
        self._experiment, self._request = experiment, request
        self.report: Report | None = None
        self.setWindowTitle("Methods across subjects" if request.comparison else "Report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(1180, 660)
        self.cautions, self.progress = Banner(), QProgressBar()
        self.progress.setAccessibleName("Progress")
        self.picker, self.view, self.text = (
            QListWidget(),
            FigureView(heading=False),
            Label(wrap=True),
        )
        self.picker.setAccessibleName("Parts of the report")
        self.picker.setFixedWidth(220)
        self.picker.currentRowChanged.connect(self._turn_to)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setAlignment(Qt.AlignmentFlag.AlignTop)
        content = QWidget()
        fill_row(
            content, self.picker, (fill_column(None, self.text, (self.view, 1)), 1), spacing=16
        )
        self.area = Placeholder("Reading the study…", content)
        help = "One HTML file, with each figure as SVG and its numbers as CSV."
        self.save = button("Save…", self._save, help)
        self.leave = button("Cancel", self.reject, "Close this window.")
        set_available(self.save, "It is still being made.")
        self.title = Label(request.root.name, "heading")
        top = row(self.title, self.progress, self.save, self.leave, stretch=0)
        parts = (top, self.cautions, (Card(content=self.area), 1))
        fill_column(self, *parts, margin=GAP, spacing=GAP)
        cancel = experiment.training.in_background(request, self._advance, self._show, self._fail)
        self.finished.connect(lambda: cancel())

    def _advance(self, share: float, text: str) -> None:
        self.progress.setValue(round(100 * share))
        self.area.show_sentence(f"{text}… {_KEPT}")

    def _fail(self, message: str) -> None:
        self.area.show_sentence(message)
        self.progress.hide()
        self.leave.setText("Close")

    def _show(self, result: tuple[Report]) -> None:
        self.report = report = result[0]
        self.progress.hide()
        self.leave.setText("Close")
        self.title.setText(report.title)
        texts = [*report.cautions, *(notice.message for notice in report.warnings[:2])]
        self.cautions.show_message(" ".join(texts), "warning", dismissible=False)
        self.picker.addItems(part.figure.title for part in report.parts)
        self.picker.setVisible(len(report.parts) > 1)
        self.picker.setCurrentRow(0)
        self.area.show_content()
        set_available(self.save, "")

    def _turn_to(self, index: int) -> None:
        if self.report:
            figure = self.report.parts[index].figure
            self.text.setText(figure.caption)
            self.view.set_figure(replace(figure, caption=""))

    def _save(self) -> None:
        experiment = self._experiment
        stem = f"{self._request.root.name}-{'methods' if self._request.comparison else 'report'}"
        if path := Chooser(self, experiment.preferences, "report").new(stem):
            write = partial(write_report_apart, path, self.report, writer="write_study_report")
            experiment.jobs.start(
                write, lambda _: experiment.messages.inform(f'Saved as "{path}".')
            )


class ComparisonForm(FormDialog):
    """Asks which methods to compare, and on whose recordings."""

    def __init__(self, parent: QWidget, experiment: Experiment) -> None:
        self._parent, self._experiment = parent, experiment
        self._folder, self.folder = experiment.session.path.root, Label("this study")
        self.methods, self.classes = QListWidget(), QLineEdit()
        self.methods.setFixedHeight(270)
        self.methods.setStyleSheet("QListView::item { padding: 3px; }")
        for name, method in known_methods().items():
            self.methods.addItem(item := QListWidgetItem(method.title))
            item.setData(Qt.ItemDataRole.UserRole, name)
            is_usual = name in ("auto", "csp")
            item.setCheckState(Qt.CheckState.Checked if is_usual else Qt.CheckState.Unchecked)
        self.classes.setPlaceholderText("as the files say, or like left=T1,right=T2")
        self.settings, form = SettingsForm(TrainingSettings()), Form()
        help = "A study, or another lab's folder with files named as in BIDS, PhysioNet or Graz."
        other = button("Other folder…", self._choose_folder, help)
        form.add_row("Recordings", row(self.folder, other, stretch=0), help)
        form.add_row("Methods", self.methods, "Each is tested against the topmost that is ticked.")
        form.add_row("Classes", self.classes, "Which event is which class.")
        scrolled = Page()
        scrolled.body.addWidget(self.settings)
        scrolled.setMinimumHeight(220)
        hint = Hint("Each subject is trained and validated with each method, on the same folds.")
        widgets = (hint, form, Collapsible("Settings", scrolled))
        super().__init__(parent, "Methods across subjects", widgets, self._start)
        self.setMinimumWidth(520)

    def _choose_folder(self) -> None:
        if folder := choose_folder(self, self._folder):
            self._folder = folder
            self.folder.setText(shorten_start(str(folder), 32))

    def _start(self) -> None:
        items = filter(None, map(self.methods.item, range(self.methods.count())))
        ticked = (item for item in items if item.checkState() == Qt.CheckState.Checked)
        if not (names := tuple(item.data(Qt.ItemDataRole.UserRole) for item in ticked)):
            raise BciguiError("Tick at least one method.")
        classes = parse_classes(self.classes.text()) if self.classes.text().strip() else None
        wanted = Comparison(self._folder, names, self.settings.value(), classes)
        ReportDialog(self._parent, self._experiment, ReportRequest(self._folder, wanted)).show()

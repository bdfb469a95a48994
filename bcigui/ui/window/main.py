"""The main window: four tabs between a message bar and a status bar."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QByteArray, QSize
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PyQt6.QtWidgets import QMainWindow, QTabWidget, QWidget

from bcigui.session.experiment import Experiment
from bcigui.session.study.steps import next_step
from bcigui.storage.model_file import SUFFIX
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.dialogs import confirm
from bcigui.ui.controls.labels import Banner, Level, warnings_entry
from bcigui.ui.study.chooser import SessionChooser
from bcigui.ui.tabs.amplifier.tab import AmplifierTab
from bcigui.ui.tabs.tab import Tab
from bcigui.ui.theme import app_icon
from bcigui.ui.window.bars import AlarmBanner, NoteBar, StatusBar
from bcigui.ui.window.menus import Menus, WindowActions
from bcigui.ui.window.model_actions import ModelActions

if TYPE_CHECKING:
    from bcigui.ui.study.dialog import StudyDialog

_TITLES = ("Amplifier", "Calibration", "Training", "Feedback")
_ROUTINE_MS = 15_000
_SIZE = QSize(1340, 800)


class MainWindow(QMainWindow):
    """Show it, and then call `begin`: until then it has only its first tab."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        self.bridge = bridge = Bridge(experiment)
        self.study: StudyDialog | None = None
        self._closed = False
        self.setWindowTitle("bcigui")
        self.setWindowIcon(app_icon())
        self.message, self.alarm, self.status = Banner(), AlarmBanner(bridge), StatusBar(bridge)
        self.note = NoteBar(bridge)
        bridge.message.connect(self._say)
        self.model_actions = ModelActions(self, bridge)
        self._build_tabs()
        self.chooser = SessionChooser(bridge, self.show_study)
        self.tabs.setCornerWidget(self.chooser)
        self.setStatusBar(self.status)
        self._carry_banners()
        actions = WindowActions(
            self.tabs,
            self.model_actions,
            self.show_study,
            self.do_main_action,
            self.note.begin,
            self._show_outputs,
        )
        self._menus = Menus(self, bridge, actions)
        bridge.stage.options.controls = self
        self._restore_geometry()

    def begin(self) -> None:
        """Build the other tabs, and open the last session."""
        self._build_later_tabs()
        self.experiment.begin()
        if notice := self.experiment.preferences.notice:
            self.experiment.messages.warn([notice])

    def do_main_action(self) -> None:
        if isinstance(tab := self.tabs.currentWidget(), Tab):
            tab.bar.buttons[0].click()

    def show_study(self) -> None:
        from bcigui.ui.study.dialog import StudyDialog

        self.study = self.study or StudyDialog(self, self.bridge)
        self.study.show()
        self.study.raise_()

    def take_files(self, paths: Sequence[Path]) -> None:
        """Open dropped files: a model, a protocol, a recording to replay, or some to train on."""
        first, here = paths[0], self.tabs.currentWidget()
        if first.suffix == SUFFIX:
            self.experiment.models.load(first)
        elif first.suffix.casefold() == ".toml" and self.experiment.run:
            self.experiment.messages.refuse(self.experiment.lock_reason())
        elif first.suffix.casefold() == ".toml":
            tab = self.feedback if here is self.feedback else self.calibration
            self.tabs.setCurrentWidget(tab)
            tab.editor.load(first)
        elif here is self.amplifier and len(paths) == 1 and not first.is_dir():
            self.amplifier.replay(first)
        else:
            self.tabs.setCurrentWidget(self.training)
            self.training.recordings.add(paths)

    def shut_down(self) -> None:
        """End the run and all background work, keeping what was recorded."""
        if not self._closed:
            self._closed = True
            self.experiment.preferences.set(
                "geometry", self.saveGeometry().toBase64().data().decode()
            )
            self.bridge.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        question = "A run is being recorded. End it and quit?"
        kept = "What has been recorded so far is kept."
        if self.experiment.run and not confirm(
            self, question, kept, "End and quit", "Keep recording"
        ):
            event.ignore()
        else:
            self.shut_down()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and _dropped(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event and (paths := _dropped(event)):
            self.take_files(paths)

    def _show_outputs(self) -> None:
        if hasattr(self, "feedback"):  # it comes just after the window is first shown
            self.feedback.outputs.show_dialog()

    def _build_tabs(self) -> None:
        self.tabs = QTabWidget()
        self.setCentralWidget(self.tabs)  # first: each move of the tabs would style them anew
        self.tabs.setAccessibleName("Steps of the experiment")
        self.amplifier = AmplifierTab(self.bridge)
        self._put_tab(0, self.amplifier)
        for title in _TITLES[1:]:
            self.tabs.addTab(QWidget(), title)
        self.tabs.currentChanged.connect(self._turn_page)

    def _build_later_tabs(self) -> None:
        from bcigui.ui.tabs.calibration import CalibrationTab
        from bcigui.ui.tabs.feedback.tab import FeedbackTab
        from bcigui.ui.tabs.training.tab import TrainingTab

        self.calibration = CalibrationTab(self.bridge)
        self.training = TrainingTab(self.bridge, self.model_actions)
        self.feedback = FeedbackTab(self.bridge, self.model_actions)
        current = self.tabs.currentIndex()
        for index, tab in enumerate((self.calibration, self.training, self.feedback), 1):
            self.tabs.removeTab(index)
            self._put_tab(index, tab)
            tab.step_taken.connect(self._turn_to_step)
        self.tabs.setCurrentIndex(current)
        self.setAcceptDrops(True)

    def _put_tab(self, index: int, tab: Tab) -> None:
        self.tabs.insertTab(index, tab, _TITLES[index])
        if tab is self.amplifier:
            tab.next_requested.connect(lambda: self._turn_to_step(next_step(self.experiment).kind))
        else:
            tab.next_requested.connect(lambda: self.tabs.setCurrentIndex(index + 1))

    def _carry_banners(self) -> None:
        """Messages stand above the page that is in view, so that no button moves."""
        if isinstance(tab := self.tabs.currentWidget(), Tab):
            tab.page.insertWidget(tab.page.indexOf(tab.banners) + 1, self.note)
            self.note.setVisible(bool(self.experiment.run and self.experiment.run.note))
            for banner in (self.alarm, self.message):
                tab.banners.addWidget(banner, 1)
                banner.setVisible(bool(banner.label.text()))

    def _turn_page(self) -> None:
        self.message.clear()
        self._carry_banners()
        if not self.experiment.run:
            self.experiment.save_preferences()

    def _say(self, text: str, level: Level) -> None:
        notifier = self.experiment.changes.message
        self.status.clearMessage()
        if notifier.is_routine:
            self.message.clear()
            self.status.showMessage(text, _ROUTINE_MS)
        else:
            self.message.show_message(text, level, entry=warnings_entry(notifier.codes))

    def _turn_to_step(self, kind: str) -> None:
        if kind != "form":
            self.tabs.setCurrentIndex({"training": 2, "feedback": 3}.get(kind, 1))

    def _restore_geometry(self) -> None:
        stored = self.experiment.preferences.get("geometry", "").encode(errors="replace")
        if not self.restoreGeometry(QByteArray.fromBase64(stored)) and (screen := self.screen()):
            self.resize(_SIZE.boundedTo(screen.availableSize() - QSize(16, 48)))


def _dropped(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []

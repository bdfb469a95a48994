"""The menus and their shortcuts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QAction, QDesktopServices, QKeySequence
from PyQt6.QtWidgets import QMainWindow, QMenu, QMessageBox, QTabWidget

from bcigui.log import log_file
from bcigui.outputs.output import STOP_KEY
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.dialogs import message_box
from bcigui.ui.manual import show_manual
from bcigui.ui.signal import call_on
from bcigui.ui.study import forms
from bcigui.ui.window.model_actions import ModelActions
from bcigui.version import __version__

_Key = QKeySequence.StandardKey
_NO_RUN = "No run is in progress."


@dataclass(frozen=True)
class WindowActions:
    """What the menus ask of the window itself."""

    tabs: QTabWidget
    models: ModelActions
    show_study: Callable[[], object]
    do_main_action: Callable[[], object]
    begin_note: Callable[[], object]
    show_outputs: Callable[[], object]


class Menus:
    """Builds the menu bar, and keeps each entry enabled just when it can be used."""

    def __init__(self, window: QMainWindow, bridge: Bridge, actions: WindowActions) -> None:
        self._window, self._experiment, self._actions = window, bridge.experiment, actions
        self._bridge = bridge
        self._guarded: list[tuple[QAction, Callable[[], str]]] = []
        bar = window.menuBar()
        assert bar is not None
        for title, fill in (
            ("&File", self._file),
            ("&View", self._view),
            ("&Run", self._run),
            ("&Help", self._help),
        ):
            menu = QMenu(title, bar)
            bar.addMenu(menu)
            fill(menu)
        call_on(self._allow, bridge.run_changed, bridge.model_changed, bridge.plan_changed)
        self._allow()

    def _file(self, menu: QMenu) -> None:
        window, experiment, model = self._window, self._experiment, self._actions.models
        in_run = experiment.lock_reason

        new_subject = partial(forms.ask_for_new_subject, window, experiment)
        self._add(menu, "New s&ubject…", new_subject, "Ctrl+Shift+N", in_run)
        self._add(menu, "&New session", experiment.open_next_session, _Key.New, in_run)
        open_study = partial(forms.open_study, window, experiment)
        self._add(menu, "&Open study or session…", open_study, _Key.Open, in_run)
        self._add(menu, "Show the session's &folder", self._show_folder)
        menu.addSeparator()
        self._add(menu, "&Load model…", model.load, "Ctrl+L", model.cannot_load)
        self._add(menu, "&Save model as…", model.save, _Key.Save, model.cannot_save)
        self._add(menu, "Write &report…", model.report, "Ctrl+R", model.cannot_report)
        menu.addSeparator()
        self._add(menu, "&Plug-ins…", self._show_plugins)
        self._add(menu, "Scores from &another program…", self._take_scores, "", in_run)
        menu.addSeparator()
        self._add(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    def _view(self, menu: QMenu) -> None:
        tabs = self._actions.tabs
        for index in range(tabs.count()):
            turn = partial(tabs.setCurrentIndex, index)
            self._add(menu, f"&{tabs.tabText(index)}", turn, f"Ctrl+{index + 1}")
        menu.addSeparator()
        self._add(menu, "&Study", self._actions.show_study, "Ctrl+I")

    def _run(self, menu: QMenu) -> None:
        experiment = self._experiment

        def no_run() -> str:
            return "" if experiment.run else _NO_RUN

        in_run = experiment.lock_reason
        self._add(
            menu, "The tab's &main action", self._actions.do_main_action, "Ctrl+Return", in_run
        )
        menu.addSeparator()
        for text, call, key in (
            ("&Pause or resume", experiment.toggle_pause, "Ctrl+P"),
            ("&Skip instructions or break", experiment.skip, "Ctrl+K"),
            ("Take a timed &note", self._actions.begin_note, "Ctrl+T"),
            ("&Abort", experiment.abort, "Ctrl+Shift+X"),
        ):
            action = self._add(menu, text, call, key, no_run)
            action.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)  # from the stage too
        menu.addSeparator()
        self._add(menu, "&Outputs and triggers…", self._actions.show_outputs)
        stop = self._add(menu, "Stop sending &choices", experiment.sending.stop, STOP_KEY)
        stop.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)

    def _help(self, menu: QMenu) -> None:
        self._add(menu, "&Manual", self._explain_tab, "F1")
        for text, entry in (
            ("The &cursor does not obey", "troubleshooting.md"),
            ("&Warnings", "warnings.md"),
            ("&Glossary", "glossary.md"),
            ("&Keyboard", "experiment.md#keyboard"),
        ):
            self._add(menu, text, partial(show_manual, self._window, entry))
        menu.addSeparator()
        self._add(menu, "&About bcigui", self._about).setMenuRole(QAction.MenuRole.AboutRole)

    def _add(
        self,
        menu: QMenu,
        text: str,
        call: Callable[[], object],
        key: str | QKeySequence.StandardKey = "",
        reason: Callable[[], str] = str,
    ) -> QAction:
        action = QAction(text, menu)
        action.setShortcut(QKeySequence(key))
        action.setAutoRepeat(False)
        action.triggered.connect(lambda: call())
        menu.addAction(action)
        self._guarded.append((action, reason))
        return action

    def _allow(self) -> None:
        for action, reason in self._guarded:
            action.setEnabled(not reason())
            action.setStatusTip(reason())

    def _show_plugins(self) -> None:
        from bcigui.ui.window.plugin_dialogs import PluginDialog

        PluginDialog(self._window, self._bridge).show()

    def _take_scores(self) -> None:
        from bcigui.ui.window.plugin_dialogs import ScoreStreamDialog

        ScoreStreamDialog(self._window, self._experiment).open()

    def _show_folder(self) -> None:
        folder = self._experiment.session.path.folder
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(existing)))

    def _explain_tab(self) -> None:
        index = self._actions.tabs.currentIndex()
        section = f"{index + 1}-{self._actions.tabs.tabText(index).lower()}"
        show_manual(self._window, f"experiment.md#{section}" if index else "experiment.md")

    def _about(self) -> None:
        more = (
            "Research software for EEG brain-computer interfaces, and not a medical device. "
            f"It is free under the GNU GPL, version 3.\n\nErrors are logged in {log_file()}."
        )
        box = message_box(self._window, QMessageBox.Icon.NoIcon, f"bcigui {__version__}", more)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.addButton(QMessageBox.StandardButton.Close)
        box.open()

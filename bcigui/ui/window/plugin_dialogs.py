"""The dialogs for a lab's own decoder or task: its plug-ins, and another program's scores."""

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QColor, QDesktopServices
from PyQt6.QtWidgets import QDialog, QTableWidgetItem

from bcigui.errors import BciguiError
from bcigui.paths import plugins_folder
from bcigui.plugin_host.registry import Plugin
from bcigui.session.experiment import Experiment
from bcigui.sources.lsl.discovery import StreamDescription, scan
from bcigui.sources.lsl.scores import may_be_scores
from bcigui.storage.atomic import writing
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import FormDialog
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Hint, Label, set_available
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.manual import show_manual
from bcigui.ui.signal import Parent, call_on
from bcigui.ui.theme import colours

_COLUMNS = ("Name", "Kind", "Version", "From", "State")
_ABOUT_SCORES = (
    "Another program decodes, and its scores steer the feedback in place of a model. Its LSL "
    "stream needs one channel for each class, labelled with that class. bcigui still records the "
    "EEG, and holds the output while that is disturbed."
)


class PluginDialog(QDialog):
    def __init__(self, parent: Parent, bridge: Bridge) -> None:
        super().__init__(parent)
        self._experiment = bridge.experiment
        self.setWindowTitle("Plug-ins")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(760, 380)
        where = Hint(
            f'A plug-in is a decoder or a task of your own: a .py file in "{plugins_folder()}".'
        )
        self.table, self.problems = RowTable("Plug-ins", _COLUMNS, wide=4), Label("", "error", True)
        self.table.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.problems.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.state = Hint()
        self.open_folder = button("Open the folder", self._open_folder, "Put your files there.")
        self.reload = button("Reload", self._reload, "Load the files that are new or edited.")
        how = button("How to write one", lambda: show_manual(self, "extending.md"), "The manual.")
        actions = row(self.state, how, self.open_folder, self.reload, stretch=0)
        fill_column(self, where, (self.table, 1), self.problems, actions, margin=14)
        bridge.plugins_changed.connect(self._list)
        bridge.update.connect(self._allow)
        self._list()
        self._reload()

    def _reload(self) -> None:
        if not self._experiment.run:
            self._experiment.plugins.reload()
        self._allow()

    def _open_folder(self) -> None:
        with self._experiment.messages.refusals(), writing(plugins_folder()):
            plugins_folder().mkdir(parents=True, exist_ok=True)
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(plugins_folder())))

    def _allow(self) -> None:
        plugins = self._experiment.plugins
        loading = "Loading…" if plugins.n_loading else ""
        set_available(self.reload, self._experiment.lock_reason() or loading)
        self.state.setText(loading or ("" if plugins.listed else "There is none yet."))

    def _list(self) -> None:
        listed = self._experiment.plugins.listed
        self.table.fill([_cells(plugin) for plugin in listed])
        problems = (f"{each.name}: {each.problem}" for each in listed if each.problem)
        self.problems.show_text("\n".join(dict.fromkeys(problems)))


def _cells(plugin: Plugin) -> list[QTableWidgetItem]:
    state = cell("cannot be used" if plugin.problem else f'ready, as "{plugin.title}"')
    state.setForeground(QColor(colours().error if plugin.problem else colours().good))
    texts = (plugin.name, plugin.kind or "", plugin.version, plugin.provider.title)
    return [*map(cell, texts), state]


class ScoreStreamDialog(FormDialog):
    def __init__(self, parent: Parent, experiment: Experiment) -> None:
        self._experiment, self._is_open = experiment, True
        self.streams, self.state = ComboBox("Stream of scores"), Hint()
        self.again = button("Look again", self._scan, "Look for LSL streams.")
        widgets = (Label(_ABOUT_SCORES, wrap=True), row(self.streams, self.again, stretch=0))
        super().__init__(parent, "Scores from another program", (*widgets, self.state), self._take)
        call_on(self._close, self.finished)
        self._scan()

    def _scan(self) -> None:
        self.state.setText("Looking for streams…")
        self._experiment.jobs.start(scan, self._list)

    def _close(self) -> None:
        self._is_open = False

    def _list(self, found: list[StreamDescription]) -> None:
        if self._is_open:
            self.streams.set_choices({s.address: s.label for s in found if may_be_scores(s)})
            lack = "No stream with two to four channels of numbers was found."
            self.state.setText("" if self.streams.count() else lack)

    def _take(self) -> None:
        if not self.streams.count():
            raise BciguiError("Start the program that sends the scores, and look again.")
        self._experiment.models.take_scores(
            self.streams.currentData(), self._experiment.connection.info
        )

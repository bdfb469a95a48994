"""File dialogs that remember their folder, and questions."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QMessageBox, QWidget

from bcigui.errors import BciguiError
from bcigui.storage.model_file import SUFFIX
from bcigui.storage.preferences import Preferences
from bcigui.storage.readers import mne_events
from bcigui.storage.readers.formats import LABEL_SUFFIXES, RARER_SUFFIXES, SUFFIXES
from bcigui.ui.controls.labels import Label
from bcigui.ui.controls.layouts import fill_column
from bcigui.ui.signal import Parent

_PATTERNS = {
    "check": ["*.json"],
    "recording": [f"*{suffix}" for suffix in SUFFIXES],
    "rarer format": [f"*{suffix}" for suffix in RARER_SUFFIXES],
    "model": [f"*{SUFFIX}"],
    "protocol": ["*.toml"],
    "design": ["*.toml"],
    "channel table": ["*.tsv", "*.csv", "*.txt"],
    "label file": [f"*{ending}" for ending in (*LABEL_SUFFIXES, *mne_events.ENDINGS)],
    "word list": ["*.txt"],
    "report": ["*.html"],
    "table": ["*.csv"],
}


def recording_formats() -> str:
    """Return a help text that lists the formats of recordings."""
    return f"A recording as {', '.join(SUFFIXES)}, or in another format that MNE reads."


class Chooser:
    """Asks for files of one `kind`, starting in the folder where the last one was chosen."""

    def __init__(self, parent: QWidget, preferences: Preferences, kind: str) -> None:
        self._parent, self._preferences, self._kind = parent, preferences, kind
        kinds = (kind, "rarer format") if kind == "recording" else (kind,)
        filters = [f"{each.capitalize()}s ({' '.join(_PATTERNS[each])})" for each in kinds]
        self._filter = ";;".join([*filters, "All files (*)"])

    def one(self) -> Path | None:
        title = f"Choose a {self._kind}"
        name, _ = QFileDialog.getOpenFileName(self._parent, title, self._start, self._filter)
        return self._remember(name)

    def several(self) -> list[Path]:
        title = f"Choose {self._kind}s"
        names, _ = QFileDialog.getOpenFileNames(self._parent, title, self._start, self._filter)
        return [path for path in map(self._remember, names) if path]

    def folder(self) -> Path | None:
        return self._remember(str(choose_folder(self._parent, Path(self._start)) or ""))

    def new(self, stem: str) -> Path | None:
        """Ask where to save. A missing suffix is added, unless that would replace a file."""
        suffix = _PATTERNS[self._kind][0][1:]
        start = str(Path(self._start, stem + suffix))
        name, _ = QFileDialog.getSaveFileName(
            self._parent, f"Save the {self._kind}", start, self._filter
        )
        path = self._remember(name)
        if path and not path.suffix and not path.with_suffix(suffix).exists():
            return path.with_suffix(suffix)
        return path

    @property
    def _start(self) -> str:
        keys = (f"{self._kind} folder", "recording folder")
        return next(filter(None, (self._preferences.get(k, "") for k in keys)), str(Path.home()))

    def _remember(self, name: str) -> Path | None:
        if not name:
            return None
        self._preferences.set(f"{self._kind} folder", str(Path(name).parent))
        return Path(name)


def choose_folder(parent: QWidget, start: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, "Choose a folder", str(start))
    return Path(name) if name else None


def message_box(
    parent: QWidget | None, icon: QMessageBox.Icon, text: str, more: str
) -> QMessageBox:
    box = QMessageBox(icon, "bcigui", text, QMessageBox.StandardButton.NoButton, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{text}\n\n{more}")
    return box


def confirm(parent: QWidget, question: str, consequence: str, yes: str, no: str) -> bool:
    """Ask before something that cannot be taken back. Enter and Escape both mean `no`."""
    box = message_box(parent, QMessageBox.Icon.Warning, question, consequence)
    agree = box.addButton(yes, QMessageBox.ButtonRole.DestructiveRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is agree


class FormDialog(QDialog):
    """Shows `widgets` above OK and Cancel. If `accepted` refuses, it says why and stays open."""

    def __init__(
        self, parent: Parent, title: str, widgets: Sequence[QWidget], accepted: Callable[[], object]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(420)
        self._accepted, self.problem = accepted, Label(role="error", wrap=True)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        for each in self.buttons.buttons():
            each.setIcon(QIcon())
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        fill_column(self, *widgets, self.problem, self.buttons, margin=14)
        self.problem.hide()

    def accept(self) -> None:
        try:
            self._accepted()
        except BciguiError as error:
            self.problem.show_text(str(error))
        else:
            super().accept()

"""Tool tips, labels, banners and tiles. They show text as it is, never as markup."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QLabel, QPushButton, QSizePolicy, QToolButton, QWidget

from bcigui.ui.controls.layouts import fill_column, fill_row
from bcigui.ui.manual import WARNINGS, show_manual
from bcigui.ui.signal import Signal

Level = Literal["info", "warning", "error"]
Role = Literal["", "heading", "hint", "figure", "good", "warning", "error"]


def plain_tip(text: str) -> str:
    """Return a tool tip that wraps, and that shows `text` literally."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def set_help(widget: QWidget, text: str) -> None:
    """Explain a control in its tool tip, in the status bar and to screen readers."""
    widget.setProperty("help", (plain_tip(text), text, text))
    if not widget.property("reason"):
        _set_tips(widget, *widget.property("help"))


def set_available(widget: QWidget, reason: str) -> None:
    """Disable a control and say why; an empty `reason` enables it and brings its help back."""
    before = widget.property("reason") or ""
    if reason and not before:
        help = (widget.toolTip(), widget.statusTip(), widget.accessibleDescription())
        widget.setProperty("help", help)
    if reason != before:
        widget.setProperty("reason", reason)
        _set_tips(
            widget, *((plain_tip(reason), reason, reason) if reason else widget.property("help"))
        )
    widget.setEnabled(not reason)


def _set_tips(widget: QWidget, tool_tip: str, status_tip: str, description: str) -> None:
    widget.setToolTip(tool_tip)
    widget.setStatusTip(status_tip)
    widget.setAccessibleDescription(description)


def warnings_entry(codes: Iterable[str]) -> str:
    """Return the manual's entry for the warnings with these codes; "" if there is none."""
    listed = ",".join(dict.fromkeys(codes))
    return f"{WARNINGS}#{listed}" if listed else ""


def shorten_start(text: str, length: int) -> str:
    """Return at most `length` characters: the end of `text`, which tells most of a path."""
    return text if len(text) <= length else f"…{text[1 - length :]}"


def _restyle(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the style sheet selects by."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if style := widget.style():
            style.unpolish(widget)
            style.polish(widget)


class Label(QLabel):
    """Plain text in one of the theme's roles."""

    def __init__(self, text: str = "", role: Role = "", wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)
        self.setWordWrap(wrap)
        if wrap:
            self.setMinimumWidth(1)  # a long path must not widen the window

    def set_role(self, role: Role) -> None:
        _restyle(self, "role", role)

    def show_text(self, text: str) -> None:
        """Show `text`, or hide the label if that is empty."""
        self.setText(text)
        self.setVisible(bool(text))


class Hint(Label):
    """Muted text that wraps."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text, "hint", wrap=True)


class Banner(QFrame):
    """A message across a tab, hidden while there is none."""

    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._action: Callable[[], object] | None = None
        self._entry = ""
        self._badge = Label()
        self._badge.setObjectName("badge")
        self._badge.setFixedSize(18, 18)
        self._badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.label = Label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.action_button = QPushButton()
        self.action_button.clicked.connect(self._act)
        self.manual_button = QToolButton()
        self.manual_button.setObjectName("link")
        self.manual_button.setText("Manual")
        self.manual_button.setAccessibleName("Read about this in the manual")
        self.manual_button.setCursor(Qt.CursorShape.PointingHandCursor)
        set_help(self.manual_button, "Read what this means, and what to do.")
        self.manual_button.clicked.connect(self._open_manual)
        self.dismiss_button = QToolButton()
        self.dismiss_button.setObjectName("dismiss")
        self.dismiss_button.setText("×")
        self.dismiss_button.setAccessibleName("Dismiss this message")
        self.dismiss_button.clicked.connect(self.clear)
        self.dismiss_button.clicked.connect(self.dismissed)
        buttons = (self.manual_button, self.action_button, self.dismiss_button)
        layout = fill_row(self, self._badge, (self.label, 1), *buttons)
        layout.setContentsMargins(10, 6, 8, 6)
        self.hide()

    def show_message(
        self,
        text: str,
        level: Level = "info",
        action: tuple[str, Callable[[], object]] | None = None,
        dismissible: bool = True,
        entry: str = "",
    ) -> None:
        """Show `text`, with a link to that `entry` of the manual. An empty text clears the banner.

        `action` is a button's caption and what a click on it calls.
        """
        if not text:
            self.clear()
            return
        self._entry = entry
        self.manual_button.setVisible(bool(entry))
        caption, self._action = action or ("", None)
        self.label.setText(text)
        self._badge.setText("i" if level == "info" else "!")
        self.action_button.setText(caption)
        self.action_button.setVisible(action is not None)
        self.dismiss_button.setVisible(dismissible)
        self.setAccessibleName(f"{level.capitalize()}: {text}")
        _restyle(self, "level", level)
        _restyle(self._badge, "level", level)
        self.show()

    def clear(self) -> None:
        self.label.clear()
        self._action = None
        self.hide()

    def _open_manual(self) -> None:
        show_manual(self, self._entry)

    def _act(self) -> None:
        if self._action:
            self._action()


class Tiles(QWidget):
    """A row of large figures, each above its caption."""

    def __init__(self, captions: Sequence[str] = ()) -> None:
        super().__init__()
        self.values: dict[str, Label] = {}
        self._row = fill_row(self, spacing=8)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self._set_captions(captions)

    def show_figures(self, figures: Mapping[str, str]) -> None:
        """Show caption → value. The tiles are made anew only if the captions differ."""
        if list(figures) != list(self.values):
            self._set_captions(list(figures))
        for caption, value in figures.items():
            self.values[caption].setText(value or "–")
            self.values[caption].setAccessibleName(f"{caption}: {value}")

    def _set_captions(self, captions: Sequence[str]) -> None:
        """Replace the tiles by empty ones."""
        for label in self.values.values():
            if tile := label.parentWidget():
                tile.hide()
                tile.deleteLater()
        self.values = {caption: self._add_tile(caption) for caption in captions}

    def _add_tile(self, caption: str) -> Label:
        tile, value = QFrame(), Label("–", "figure")
        tile.setObjectName("tile")
        layout = fill_column(tile, value, Label(caption, "hint"), spacing=0)
        layout.setContentsMargins(12, 6, 12, 8)
        self._row.addWidget(tile, 1)
        return value

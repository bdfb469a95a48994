"""The parts from which the tabs are assembled. All of them show text as it is, never as markup."""

import html
from collections.abc import Callable, Sequence
from typing import Literal

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from bcigui.paths import resource
from bcigui.ui.signal import Signal

GAP = 10  # between cards, and around them
SIDE_BAR_WIDTH = 330

Level = Literal["info", "warning", "error"]
Role = Literal["", "heading", "hint", "figure", "good", "warning", "error"]


def plain_tip(text: str) -> str:
    """Return a tool tip that wraps, and that shows `text` literally."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def set_help(widget: QWidget, text: str) -> None:
    """Explain a control in its tool tip, in the status bar and to screen readers."""
    widget.setProperty("help", (plain_tip(text), text, text))
    if not widget.property("reason"):
        _explain(widget, *widget.property("help"))


def set_available(widget: QWidget, reason: str) -> None:
    """Disable a control and say why; an empty `reason` enables it and brings its help back."""
    before = widget.property("reason") or ""
    if reason and not before:
        help = (widget.toolTip(), widget.statusTip(), widget.accessibleDescription())
        widget.setProperty("help", help)
    if reason != before:
        widget.setProperty("reason", reason)
        _explain(
            widget, *((plain_tip(reason), reason, reason) if reason else widget.property("help"))
        )
    widget.setEnabled(not reason)


def _explain(widget: QWidget, tool_tip: str, status_tip: str, description: str) -> None:
    widget.setToolTip(tool_tip)
    widget.setStatusTip(status_tip)
    widget.setAccessibleDescription(description)


def _restyle(widget: QWidget, name: str, value: str) -> None:
    """Set a property that the style sheet selects by."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        if style := widget.style():
            style.unpolish(widget)
            style.polish(widget)


def column(parent: QWidget | None = None, margin: int = 0, spacing: int = 8) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    return layout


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


class Hint(Label):
    """Muted text that wraps."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text, "hint", wrap=True)


class PrimaryButton(QPushButton):
    """The one main action of a tab."""


class Card(QFrame):
    """A titled surface. Add content to `body`, and small controls beside the title to `header`."""

    def __init__(self, title: str = "", content: QWidget | None = None) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.title = Label(title, "heading")
        self.header = QHBoxLayout()
        self.header.addWidget(self.title)
        self.header.addStretch()
        self.body = column(self, margin=12)
        self.body.addLayout(self.header)
        self.title.setVisible(bool(title))
        if content is not None:
            self.body.addWidget(content, 1)


class Banner(QFrame):
    """A message across a tab, hidden while there is none."""

    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._action: Callable[[], object] | None = None
        self._badge = Label()
        self._badge.setObjectName("badge")
        self._badge.setFixedSize(18, 18)
        self._badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.label = Label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.action_button = QPushButton()
        self.action_button.clicked.connect(self._act)
        self.dismiss_button = QToolButton()
        self.dismiss_button.setObjectName("dismiss")
        self.dismiss_button.setText("×")
        self.dismiss_button.setAccessibleName("Dismiss this message")
        self.dismiss_button.clicked.connect(self.clear)
        self.dismiss_button.clicked.connect(self.dismissed)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 6, 8, 6)
        row.setSpacing(10)
        for widget in (self._badge, self.label, self.action_button, self.dismiss_button):
            row.addWidget(widget, int(widget is self.label))
        self.hide()

    def show_message(
        self,
        text: str,
        level: Level = "info",
        action: tuple[str, Callable[[], object]] | None = None,
        dismissible: bool = True,
    ) -> None:
        """Show `text`; `action` is a button's caption and what a click on it calls."""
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

    def _act(self) -> None:
        if self._action:
            self._action()


class Collapsible(QWidget):
    """A heading that shows or hides `content`."""

    def __init__(self, title: str, content: QWidget, expanded: bool = False) -> None:
        super().__init__()
        self.content = content
        self.button = QPushButton(title)
        self.button.setObjectName("disclosure")
        self.button.setIconSize(QSize(10, 10))
        self.button.setCheckable(True)
        self.button.setAutoDefault(False)
        self.button.toggled.connect(self.set_expanded)
        layout = column(self, spacing=4)
        layout.addWidget(self.button)
        layout.addWidget(content)
        self.set_expanded(expanded)

    def set_expanded(self, expanded: bool) -> None:
        self.button.setChecked(expanded)
        self.button.setIcon(QIcon(str(resource(f"theme/{'down' if expanded else 'right'}.svg"))))
        self.content.setVisible(expanded)


class Placeholder(QStackedWidget):
    """Says what to do next until `content` has something to show."""

    def __init__(self, sentence: str, content: QWidget) -> None:
        super().__init__()
        self.content = content
        self.hint = Hint(sentence)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setMargin(16)
        self.addWidget(self.hint)
        self.addWidget(content)

    def show_content(self, shown: bool = True) -> None:
        self.setCurrentWidget(self.content if shown else self.hint)

    def show_sentence(self, sentence: str) -> None:
        self.hint.setText(sentence)
        self.show_content(False)


class Tiles(QWidget):
    """A row of large figures, each above its caption."""

    def __init__(self, captions: Sequence[str] = ()) -> None:
        super().__init__()
        self.values: dict[str, Label] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(8)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.set_captions(captions)

    def set_captions(self, captions: Sequence[str]) -> None:
        """Replace the tiles by empty ones."""
        for label in self.values.values():
            if tile := label.parentWidget():
                tile.hide()
                tile.deleteLater()
        self.values = {caption: self._add_tile(caption) for caption in captions}

    def set_value(self, caption: str, value: str) -> None:
        self.values[caption].setText(value or "–")
        self.values[caption].setAccessibleName(f"{caption}: {value}")

    def _add_tile(self, caption: str) -> Label:
        tile, value = QFrame(), Label("–", "figure")
        tile.setObjectName("tile")
        layout = column(tile, spacing=0)
        layout.setContentsMargins(12, 6, 12, 8)
        layout.addWidget(value)
        layout.addWidget(Label(caption, "hint"))
        self._row.addWidget(tile, 1)
        return value


class SideBar(QFrame):
    """Settings that scroll, in `body`, above a `footer` that stays in view."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(SIDE_BAR_WIDTH)
        page, foot = QWidget(), QFrame()
        page.setObjectName("page")
        foot.setObjectName("footer")
        self.body, self.footer = column(), column(foot, margin=12)
        padded = column(page, margin=12, spacing=0)
        padded.addLayout(self.body)
        padded.addStretch(1)
        # Whatever the content asks for, it gets the bar's width and is never cut off at the side.
        page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.area = QScrollArea()
        self.area.setWidgetResizable(True)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.area.setWidget(page)
        layout = column(self, spacing=0)
        layout.addWidget(self.area, 1)
        layout.addWidget(foot)

    def add_section(self, title: str, *widgets: QWidget) -> QWidget:
        """Add a heading with `widgets` below it, and return them as one widget."""
        section = QWidget()
        layout = column(section, spacing=6)
        layout.setContentsMargins(0, 0, 0, 6)
        for widget in (Label(title, "heading"), *widgets):
            layout.addWidget(widget)
        self.body.addWidget(section)
        return section

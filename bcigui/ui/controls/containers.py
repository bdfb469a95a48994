"""Controls that hold other controls."""

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QWidget,
)

from bcigui.paths import resource
from bcigui.ui.controls.labels import Hint, Label
from bcigui.ui.controls.layouts import GAP, SIDE_BAR_WIDTH, column, fill_column


class Card(QFrame):
    """A titled surface. Add content to `body`, and small controls beside the title to `header`."""

    def __init__(self, title: str = "", content: QWidget | None = None) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.title = Label(title, "heading")
        self.header = QHBoxLayout()
        self.header.addWidget(self.title)
        self.header.addStretch()
        self.body = fill_column(self, self.header, margin=12)
        self.title.setVisible(bool(title))
        if content is not None:
            self.body.addWidget(content, 1)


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
        fill_column(self, self.button, content, spacing=4)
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


class _Shrinking(QWidget):
    def heightForWidth(self, width: int) -> int:
        """A scroll area takes this for the least height, where Qt gives the preferred one."""
        layout = self.layout()
        return layout.minimumHeightForWidth(width) if layout else -1


class Page(QScrollArea):
    """Fills its room. If its `body` needs more, it scrolls, and never makes the window larger."""

    def __init__(self) -> None:
        super().__init__()
        content = _Shrinking()
        self.body = column(content, spacing=GAP)
        content.setObjectName("page")
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidget(content)


class SideBar(QFrame):
    """Settings that scroll, in `body`, above a `footer` that stays in view."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(SIDE_BAR_WIDTH)
        page, foot = QWidget(), QFrame()
        page.setObjectName("page")
        foot.setObjectName("footer")
        self.body, self.footer = column(), column(foot, margin=12)
        fill_column(page, self.body, margin=12, spacing=0).addStretch(1)
        # Whatever the content asks for, it gets the bar's width and is never cut off at the side.
        page.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.area = QScrollArea()
        self.area.setWidgetResizable(True)
        self.area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.area.setWidget(page)
        fill_column(self, (self.area, 1), foot, spacing=0)

    def add_section(self, title: str, *widgets: QWidget) -> QWidget:
        """Add a heading with `widgets` below it, and return them as one widget."""
        section = QWidget()
        layout = fill_column(section, Label(title, "heading"), *widgets, spacing=6)
        layout.setContentsMargins(0, 0, 0, 6)
        self.body.addWidget(section)
        return section

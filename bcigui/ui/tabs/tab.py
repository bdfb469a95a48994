"""What the four tabs have in common."""

from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bcigui.ui.controls.buttons import Action, ActionBar
from bcigui.ui.controls.containers import SideBar
from bcigui.ui.controls.layouts import GAP, column
from bcigui.ui.signal import Signal


class Tab(QWidget):
    """A side bar that ends in the tab's actions, beside a `page`."""

    next_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.side, self.bar = SideBar(), ActionBar()
        self.side.footer.addWidget(self.bar)
        self.page: QVBoxLayout = column(spacing=GAP)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(self.side)
        layout.addLayout(self.page, 1)

    def next_action(self, name: str) -> Action:
        return Action(f"Next: {name}", self.next_requested.emit)

"""What the four tabs have in common."""

from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from bcigui.ui.controls.buttons import Action, ActionBar
from bcigui.ui.controls.containers import Page, SideBar
from bcigui.ui.controls.layouts import GAP
from bcigui.ui.signal import Signal


class Tab(QWidget):
    """A side bar that ends in the tab's actions, beside a `page`."""

    next_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.side, self.bar = SideBar(), ActionBar()
        self.side.footer.addWidget(self.bar)
        self.area = Page()
        self.page: QVBoxLayout = self.area.body
        layout = QHBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(self.side)
        layout.addWidget(self.area, 1)

    def next_action(self, name: str) -> Action:
        return Action(f"Next: {name}", self.next_requested.emit)

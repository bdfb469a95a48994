"""What the four tabs have in common."""

from PyQt6.QtWidgets import QVBoxLayout, QWidget

from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, ActionBar
from bcigui.ui.controls.containers import Page, SideBar
from bcigui.ui.controls.layouts import GAP, fill_row
from bcigui.ui.signal import Signal


class Tab(QWidget):
    """A side bar that ends in the tab's actions, beside a `page`."""

    next_requested = Signal()

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._bridge, self._experiment = bridge, bridge.experiment
        self.side, self.bar = SideBar(), ActionBar()
        self.side.footer.addWidget(self.bar)
        self.area = Page()
        self.page: QVBoxLayout = self.area.body
        self.banners = fill_row(None)  # the window's alarm and message, side by side
        self.page.addLayout(self.banners)
        fill_row(self, self.side, (self.area, 1), margin=GAP)

    def next_action(self, name: str) -> Action:
        return Action(f"Next: {name}", self._go_on)

    def _go_on(self) -> None:
        self.next_requested.emit()

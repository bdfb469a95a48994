"""The result so far: a few large figures and the verdict, with the rest one click away."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QWidget

from bcigui.ui.controls.containers import Card, Collapsible
from bcigui.ui.controls.labels import Banner, Hint, Label, Tiles
from bcigui.ui.controls.layouts import stack

_LESSER = (
    "Bits per minute", "Time to detect", "Questions", "Question lasts", "Age of output",
    "Sample to screen",
)  # fmt: skip
_MOST_TILES = 4


class ResultCard(Card):
    """The `caution` stands beside the figures that it casts doubt on."""

    def __init__(self, tiles: Tiles, output: QWidget) -> None:
        super().__init__()
        self.setAccessibleName("Result so far")
        self._tiles = tiles
        self.verdict, self.caution, self.lesser = Label(wrap=True), Banner(), Hint()
        output.setFixedHeight(140)
        self.details = Collapsible("", stack(self.lesser, output))
        self.body.setContentsMargins(12, 10, 12, 6)
        self.body.setSpacing(6)
        for part in (tiles, self.verdict, self.caution, self.details):
            self.body.addWidget(part)

    def show_figures(self, figures: Sequence[tuple[str, str]]) -> None:
        """Show (caption, value). Void trials keep their tile, however many figures a task has."""
        captions = [caption for caption, _ in figures if caption not in _LESSER]
        large = sorted(captions, key=lambda caption: caption != "Void")[:_MOST_TILES]
        self._tiles.show_figures({name: value for name, value in figures if name in large})
        rest = (f"{name}: {value or '–'}" for name, value in figures if name not in large)
        self.lesser.setText("  ·  ".join(rest))

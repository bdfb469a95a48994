"""The band and the window that the user has dragged on a plot, and the offer to train with them."""

import math

from bcigui.analysis.figures import BAND, WINDOW, Span, seconds_text
from bcigui.ui.controls.labels import Banner, set_help
from bcigui.ui.signal import Signal

Interval = tuple[float, float]

# A span's label → its field of `TrainingSettings`, the step that it snaps to, and its least width.
DRAGGABLE = {BAND: ("band", 0.5, 1.0), WINDOW: ("window", 0.01, 0.1)}
_OPTIMISTIC = (
    "The new accuracy will be optimistic: you chose after seeing how the classes differ in the "
    "very trials that test it. Only a new run gives a fair figure."
)


class RetrainOffer(Banner):
    """Hidden until something has been dragged. Dismissing it undoes the dragging."""

    accepted = Signal(object)  # the fields of `TrainingSettings` that were dragged, as a dict

    def __init__(self) -> None:
        super().__init__()
        self.chosen: dict[str, Interval] = {}
        self.action_button.setAccessibleName("Train again with what was dragged")
        set_help(self.action_button, "Train on the ticked runs with this band and window.")
        self.dismiss_button.setAccessibleName("Put the band and the window back")
        self.dismissed.connect(self.forget)

    def forget(self) -> None:
        self.chosen.clear()
        self.clear()

    def interval(self, span: Span) -> Interval:
        """Return where the user has put `span`, or else where the model has it."""
        return self.chosen.get(DRAGGABLE[span.label][0], (span.start, span.stop))

    def choose(self, span: Span, dragged: Interval, limits: Interval) -> None:
        """Take a dragged interval, made round and wide enough within the plot's `limits`."""
        name, step, least = DRAGGABLE[span.label]
        start, stop = _snapped(dragged, limits, step, least)
        self.chosen[name] = (start, stop)
        if max(abs(start - span.start), abs(stop - span.stop)) <= step / 2:
            del self.chosen[name]
        self._show()

    def _show(self) -> None:
        parts = []
        if band := self.chosen.get("band"):
            parts.append(f"the band {band[0]:g}–{band[1]:g} Hz")
        if window := self.chosen.get("window"):
            parts.append(f"the window {seconds_text(*window)}")
        if not parts:
            self.clear()
            return
        action = ("Train again", lambda: self.accepted.emit(dict(self.chosen)))
        self.show_message(f"Train again with {' and '.join(parts)}? {_OPTIMISTIC}", "info", action)


def _snapped(dragged: Interval, limits: Interval, step: float, least: float) -> Interval:
    # All in whole steps.
    first, last = math.ceil(limits[0] / step - 1e-6), math.floor(limits[1] / step + 1e-6)
    width = round(least / step)
    start = max(first, min(round(dragged[0] / step), last - width))
    stop = max(start + width, min(round(dragged[1] / step), last))
    return round(start * step, 6), round(stop * step, 6)

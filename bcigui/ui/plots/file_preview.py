"""Some traces of a file, with its cues."""

import pyqtgraph as pg
from PyQt6.QtCore import QSize

from bcigui.session.files.adding import Traces
from bcigui.ui.plots.axes import AxesPanel
from bcigui.ui.plots.panel import LINE, Look, extent
from bcigui.ui.plots.view import PlotView
from bcigui.ui.theme import class_colour


class FilePreview(PlotView):
    def __init__(self) -> None:
        super().__init__("Preview of the traces and their cues", QSize(720, 260), compact=True)
        self.setAntialiasing(False)
        self.traces: Traces | None = None

    def show_traces(self, traces: Traces | None) -> None:
        self.traces = traces
        self.redraw(rebuild=True)

    def make_panels(self, look: Look) -> list[AxesPanel]:
        if not (traces := self.traces):
            return []
        panel = AxesPanel(look, "", "Time (s)" if traces.in_seconds else "Sample", "")
        panel.margins["top"] = LINE + 2
        for x in traces.borders:
            panel.box.addItem(pg.InfiniteLine(x, pen=look.pen(look.muted, dashed=True)))
        for number, row in enumerate(traces.rows):
            panel.box.addItem(pg.PlotCurveItem(traces.x, row - number, pen=look.pen(look.trace)))
        for x, _, name in traces.cues:
            pen = look.pen(class_colour(name) if name else look.text, 2)
            panel.box.addItem(pg.InfiniteLine(x, pen=pen))
        low, high = extent([traces.x])
        panel.box.set_home((low - (high - low) / 40, high), (0.4 - len(traces.names), 0.6))
        panel.left.setTicks([[(-number, name[:8]) for number, name in enumerate(traces.names)]])
        panel.top.setTicks([[(x, label[:14]) for x, label, _ in traces.cues]])
        return [panel]

"""Signal quality, electrode by electrode."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, QSize
from PyQt6.QtGui import QPaintEvent

from bcigui.analysis.quality import Quality
from bcigui.eeg.channels import Channel
from bcigui.eeg.positions import flatten
from bcigui.errors import listing
from bcigui.ui.plots.canvas import CENTRE, LINE, Canvas, painting, polygon, text_width
from bcigui.ui.plots.channel_plot import ChannelPlot
from bcigui.ui.plots.head import Head, square

# state: (caption, colour, corners of its symbol). Shapes differ, so colour is never the only cue.
_LOOKS = {
    "good": ("Good", "#009e73", 12),
    "noisy": ("Noisy", "#e69f00", 3),
    "hum": ("Mains hum", "#b565d8", 4),
    "clipping": ("Clipping", "#e0492f", -3),
    "flat": ("Flat", "#858b96", 2),
    "invalid": ("Invalid", "#e0492f", 1),
    "off": ("Off", "#858b96", 0),
    "waiting": ("No signal yet", "#858b96", 0),
}
_LEGEND_WIDTH = 112


class QualityMap(ChannelPlot):
    """A head with a symbol per electrode; channels without a position stand in rows below it.

    Channels of the type `other` are no electrodes, and are left out.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(230, 130)
        self.setAccessibleName("Signal quality")
        self.set_channels(())

    def set_channels(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)
        self._shown = [channel for channel in channels if channel.type != "other"]
        self.set_quality(())

    def set_quality(self, qualities: Sequence[Quality]) -> None:
        """Show what `analysis.quality.assess` returned for all of the channels."""
        before = [self._state(channel) for channel in self._shown] if qualities else None
        self._qualities = {c.name: q for c, q in zip(self._channels, qualities, strict=False)}
        if before == [self._state(channel) for channel in self._shown]:
            return  # a large cap takes a whole frame of the stage to paint
        names = {
            state: [c.name for c in self._shown if self._state(c) == state] for state in _LOOKS
        }
        summary = [
            f"{_LOOKS[state][0]}: {listing(names[state])}." for state in names if names[state]
        ]
        self.setAccessibleDescription(" ".join(summary))
        self.update()

    def describe_channel(self, name: str) -> str:
        if not (quality := self._qualities.get(name)):
            return name
        figures = f"{quality.rms_uv:.0f} µV RMS from 4 to 45 Hz, {quality.hum_uv:.0f} µV of hum"
        return f"{name}: {_LOOKS[quality.state][0].lower()}\n{figures}"

    def sizeHint(self) -> QSize:
        return QSize(320, 190)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with painting(self) as canvas:
            box = QRectF(self.rect()).adjusted(0, 0, -_LEGEND_WIDTH, 0)
            placed = [channel for channel in self._shown if channel.position]
            if others := [channel for channel in self._shown if not channel.position]:
                box = self._draw_rows(canvas, box, others, 0.3 if placed else 1.0)
            if placed or not others:
                self._draw_head(canvas, box, placed)
            self._draw_legend(canvas)
            self.hits = canvas.hits

    def _state(self, channel: Channel) -> str:
        quality = self._qualities.get(channel.name)
        return "off" if not channel.enabled else quality.state if quality else "waiting"

    def _draw_head(self, canvas: Canvas, box: QRectF, channels: list[Channel]) -> None:
        sites = flatten(np.array([channel.position for channel in channels]).reshape(-1, 3))
        head = Head(box, sites)
        head.draw_outline(canvas, canvas.colours.outline)
        apart = np.linalg.norm(sites[:, None] - sites, axis=2) * head.radius
        gaps = np.where(apart > 0, apart, 60).min(axis=1, initial=60)
        radius = float(np.clip(0.36 * np.median(gaps), 1.8, 6.5)) if channels else 0
        for channel, point in zip(channels, head.points, strict=True):
            self._draw_channel(canvas, channel, point, radius, gaps.min())

    def _draw_rows(
        self, canvas: Canvas, box: QRectF, channels: list[Channel], share: float
    ) -> QRectF:
        """Use up to `share` of the height at the foot of `box`, and return the rest."""
        widest = max((0.85 * text_width(channel.name) + 6 for channel in channels), default=0)
        for cell in range(int(np.clip(widest, 44, 110)), 2, -1):
            per_row = max(1, int(box.width() // cell))
            height = min(cell, 30)
            used = math.ceil(len(channels) / per_row) * height
            if used <= share * box.height():
                break
        top = box.bottom() - used if share < 1 else box.center().y() - used / 2
        left = box.center().x() - min(per_row, len(channels)) * cell / 2
        for index, channel in enumerate(channels):
            row, column = divmod(index, per_row)
            point = QPointF(left + (column + 0.5) * cell, top + row * height + min(cell / 2, 8))
            self._draw_channel(canvas, channel, point, min(0.36 * cell, 5), cell)
        return box.adjusted(0, 0, 0, -used)

    def _draw_channel(
        self, canvas: Canvas, channel: Channel, point: QPointF, radius: float, room: float
    ) -> None:
        _draw_symbol(canvas, point, radius, self._state(channel))
        canvas.hits.append((square(point, radius + 4), channel.name))
        if room >= 28:
            label = QRectF(point.x() - room / 2, point.y() + radius + 1, room, 12)
            canvas.text(label, channel.name, CENTRE, size=10)

    def _draw_legend(self, canvas: Canvas) -> None:
        counts = Counter(self._state(channel) for channel in self._shown)
        states = [state for state in _LOOKS if counts[state] or state in list(_LOOKS)[:5]]
        left, top = self.width() - _LEGEND_WIDTH + 8, (self.height() - len(states) * (LINE + 2)) / 2
        for row, state in enumerate(states):
            y, caption = top + row * (LINE + 2), _LOOKS[state][0]
            _draw_symbol(canvas, QPointF(left + 5, y + LINE / 2), 4, state)
            ink = canvas.colours.text if counts[state] else canvas.colours.muted
            canvas.text(QRectF(left + 16, y, 88, LINE), caption, colour=ink)
            if counts[state] and state != "waiting":
                place = QRectF(left + 20 + text_width(caption), y, 30, LINE)
                canvas.text(place, str(counts[state]), colour=ink, bold=True)


def _draw_symbol(canvas: Canvas, centre: QPointF, radius: float, state: str) -> None:
    """Draw a ring (0), a cross (1), a dash (2) or a polygon, upside down if negative."""
    _, colour, corners = _LOOKS[state]
    box = square(centre, radius)
    canvas.pen(colour, max(1.2, radius / 2) if corners else 1)
    if corners == 0:
        canvas.painter.drawEllipse(centre, radius - 0.5, radius - 0.5)
    elif corners == 1:
        canvas.painter.drawLine(QLineF(box.topLeft(), box.bottomRight()))
        canvas.painter.drawLine(QLineF(box.topRight(), box.bottomLeft()))
    elif corners == 2:
        canvas.painter.drawLine(QLineF(box.left(), centre.y(), box.right(), centre.y()))
    else:
        angles = np.linspace(0, 2 * np.pi, abs(corners), endpoint=False)
        reach = math.copysign(radius * (1 if state == "good" else 1.35), corners)
        canvas.brush(colour)
        canvas.painter.drawPolygon(
            polygon(centre.x() + reach * np.sin(angles), centre.y() - reach * np.cos(angles))
        )

"""Signal quality, electrode by electrode."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, QSize

from bcigui.analysis.quality import Quality
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.faults import FAULT_PHRASES
from bcigui.eeg.positions import flatten
from bcigui.errors import listing
from bcigui.ui.plots.panel import HeadPanel, Look, text_item
from bcigui.ui.plots.view import PlotView

# state: caption, colour, pyqtgraph's symbol and its glyph. Colour is never the only cue.
_STATES = {
    "good": ("Good", "#009e73", "o", "●"),
    "noisy": ("Noisy", "#e69f00", "t1", "▲"),
    "hum": ("Mains hum", "#b565d8", "d", "◆"),
    "clipping": ("Clipping", "#e0492f", "t", "▼"),
    "flat": ("Flat", "#858b96", "_", "▬"),
    "popping": ("Popping", "#e69f00", "star", "★"),
    "invalid": ("Invalid", "#e0492f", "x", "✖"),
    "failed": ("Failed", "#e0492f", "x", "✖"),
    "off": ("Off", "#858b96", "o", "○"),
    "waiting": ("No signal yet", "#858b96", "o", "○"),
}
_ALWAYS_IN_LEGEND = list(_STATES)[:5]
_NO_FAULT = ("good", "off", "waiting")
_ROOM_FOR_A_NAME = 18  # pixels between neighbours
_MOST_NAMED_FAULTS = 6  # more names would hide the map


class QualityMap(PlotView):
    """A head with a symbol per electrode; those without a position stand in rows below it.

    Channels of the type `other` are left out. A `compact` map has no legend, and names only faults.
    """

    def __init__(self, compact: bool = False) -> None:
        super().__init__("Signal quality", QSize(170, 170) if compact else QSize(320, 190), compact)
        self._failed: Mapping[str, str] = {}
        self.set_channels(())

    def set_channels(self, channels: Sequence[Channel]) -> None:
        self._channels, self.look = tuple(channels), None
        self._shown = [channel for channel in channels if channel.type != "other"]
        self.set_quality(())

    def set_quality(self, qualities: Sequence[Quality]) -> None:
        """Show what `session.signal_quality` returned for all of the channels."""
        self._qualities = {c.name: q for c, q in zip(self._channels, qualities, strict=False)}
        self.set_failed(self._failed)

    def set_failed(self, failed: Mapping[str, str]) -> None:
        """Cross out electrodes, given as name → fault, whatever their quality."""
        self._failed = dict(failed)
        self._states = {channel.name: self._state(channel) for channel in self._shown}
        names = {state: [n for n, s in self._states.items() if s == state] for state in _STATES}
        summary = (f"{_STATES[s][0]}: {listing(names[s])}." for s in names if names[s])
        self.setAccessibleDescription(" ".join(summary))
        self.redraw()

    def make_panels(self, look: Look) -> list["_Electrodes"]:
        return [_Electrodes(look, self._shown, legend=not self.compact)]

    def show_data(self) -> None:
        self.panels[0].set_states(self._states)
        self.panels[0].texts = {name: self._describe(name) for name in self._states}

    def _state(self, channel: Channel) -> str:
        if not channel.enabled or channel.name in self._failed:
            return "failed" if channel.enabled else "off"
        return self._qualities[channel.name].state if channel.name in self._qualities else "waiting"

    def _describe(self, name: str) -> str:
        text = f"{name}: {_STATES[self._states[name]][0].lower()}"
        if fault := self._failed.get(name):
            text += f", it {FAULT_PHRASES.get(fault, fault)}"
        if quality := self._qualities.get(name):
            text += f"\n{quality.rms_uv:.0f} µV RMS from 4 to 45 Hz, {quality.hum_uv:.0f} µV of hum"
        return text


class _Electrodes(HeadPanel):
    def __init__(self, look: Look, channels: Sequence[Channel], legend: bool) -> None:
        super().__init__(look)
        self.texts: dict[str, str] = {}
        self._states: dict[str, str] = {}
        self._size = 4.0  # of a symbol, in pixels
        self._legend = text_item(self, "", look.text)
        self._legend.setVisible(legend)
        self._has_legend = legend
        placed = [channel for channel in channels if channel.position]
        others = [channel for channel in channels if not channel.position]
        if head := bool(placed or not others):
            self.add_outline(look.outline)
        on_head = flatten(np.array([channel.position for channel in placed]).reshape(-1, 3))
        sites = np.vstack([on_head, _rows(len(others), (3 if legend else 8) if head else 1.3)])
        self.set_sites([channel.name for channel in (*placed, *others)], sites, head, 0.24)
        apart = np.linalg.norm(sites[:, None] - sites, axis=2)
        self._gaps = np.where(apart > 0, apart, 1).min(axis=1, initial=1)  # to the next electrode
        self._gaps[: len(placed)] = np.percentile(self._gaps[: len(placed)], 20) if placed else 0
        self._labels = [text_item(self.box, escape(name), look.text, 9) for name in self.names]
        self._symbols: dict[str, pg.ScatterPlotItem] = {}  # by state
        self.box.sigTransformChanged.connect(self._fit_names)

    def set_states(self, states: dict[str, str]) -> None:
        if states == self._states:
            return
        self._states, counts = states, Counter(states.values())
        lines = [
            f"<p style='margin: 3px'><font color={colour}>{glyph}</font>&nbsp; {caption} "
            f"<b>{counts[state] if counts[state] and state != 'waiting' else ''}</b></p>"
            for state, (caption, colour, _, glyph) in _STATES.items()
            if counts[state] or state in _ALWAYS_IN_LEGEND
        ]
        self._legend.setHtml("".join(lines))
        self.arrange(self.rect())
        self._fit_names()

    def arrange(self, room: QRectF) -> None:
        room = room.adjusted(0, 0, -112 * self._legend.isVisible(), 0)
        self._legend.setPos(
            room.right(), (room.height() - self._legend.boundingRect().height()) / 2
        )
        super().arrange(room)

    def describe(self, point: QPointF) -> str:
        return self.texts.get(self.channel_at(point), "")

    def _fit_names(self) -> None:
        """Size the symbols to their room. Name those where a name fits, and any few faults."""
        rooms = self._gaps * self.box.width() / self.box.viewRect().width()  # pixels
        least = rooms.min(initial=99)
        has_names = self._has_legend and least >= _ROOM_FOR_A_NAME
        self._size = float(np.clip(least - 12 if has_names else 0.75 * least, 4, 13))
        faults = [name for name, state in self._states.items() if state not in _NO_FAULT]
        for name, label, site, room in zip(
            self.names, self._labels, self.sites, rooms, strict=True
        ):
            is_fault = name in faults and len(faults) <= _MOST_NAMED_FAULTS
            if is_fault != bool(label.zValue()):
                style = f"background: {self.look.surface}; font-weight: bold" * is_fault
                label.setHtml(f"<span style='{style}'>{escape(name)}</span>")
                label.setZValue(is_fault)
            width = label.boundingRect().width()
            fits = self._has_legend and room >= max(_ROOM_FOR_A_NAME, 0.8 * width)
            label.setVisible(bool(fits or is_fault))
            label.setPos(self.box.mapFromView(QPointF(*site)) + QPointF(-width / 2, self._size / 2))
        self._draw_symbols()

    def _draw_symbols(self) -> None:
        for state in {*self._symbols, *self._states.values()}:
            _, colour, symbol, _ = _STATES[state]
            if state not in self._symbols:
                pen = self.look.pen(colour, 2.5 if symbol == "_" else 1)
                brush = pg.mkBrush(None if state in ("off", "waiting") else colour)
                self._symbols[state] = pg.ScatterPlotItem(symbol=symbol, pen=pen, brush=brush)
                self.box.addItem(self._symbols[state])
            sites = self.sites[[self._states[name] == state for name in self.names]]
            size = self._size - 1 if symbol == "o" else 1.15 * self._size + 1  # faults stand out
            self._symbols[state].setData(*sites.T, size=round(size))


def _rows(count: int, shape: float) -> Array:
    """Return `count` places below a head, in about `shape` times as many columns as rows."""
    per_row = max(4, math.ceil(math.sqrt(count * shape)))
    row, column = np.divmod(np.arange(count), per_row)
    centred = column - (min(count, per_row) - 1) / 2
    return np.column_stack([centred, -0.75 * row]) * 2.2 / per_row - (0, 1.25)

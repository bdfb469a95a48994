"""One recording in mne-qt-browser, whose marks are saved as soon as they change."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from PyQt6.QtCore import QEvent, QObject, Qt
from PyQt6.QtGui import QIcon

from bcigui.eeg.events import GAP, Event
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.codes import BOOKKEEPING, WORDS
from bcigui.session.files.recording_file import RecordingFile
from bcigui.storage.marks import read_marks, write_marks
from bcigui.training.data.labelling import automatic_classes, is_own
from bcigui.ui.controls.labels import Banner, Hint
from bcigui.ui.controls.layouts import stack
from bcigui.ui.signal import Signal, make_timer
from bcigui.ui.theme import DARK, colours

_LABEL = "BAD"
_SAVE_EVERY = 250  # ms; the browser has no signal for a change of its marks
_MOST_EVENTS = 3000  # each is a line with a label, and more would make scrolling slow
_HOW_TO = (
    "Click a channel's name to mark or unmark it as bad. To mark a stretch, press A and drag "
    "across the traces; right-click a stretch to unmark it. Training leaves out all that is "
    "marked, whatever its description. Marks are saved at once, and the samples never change."
)


class Browser(QObject):
    """The recording's events are fixed lines, so the only annotations are the user's marks."""

    saved = Signal()
    failed = Signal(str)
    closed = Signal()  # the marks have been saved, and the process may end
    raise_requested = Signal()  # these two may be emitted on any thread
    close_requested = Signal()

    def __init__(self, file: RecordingFile) -> None:
        super().__init__()
        self._path = file.path
        stored, recording = read_marks(file.path), file.read()
        self._raw = _raw_with_marks(recording, stored)
        # Channels that are marked but that this recording lacks, as under another channel table.
        self._unseen = [name for name in stored.channels if name not in recording.names]
        self._switched_off = [
            c.name for c in recording.channels if not c.enabled and c.name not in stored.channels
        ]
        recording = _without_bookkeeping(recording)
        events = _events_to_show(recording)
        self.window = _plot(self._raw, recording, events)
        self.problem = Banner()
        self._add_notes(len(recording.events) - len(events))
        self._saved = self._tried = self.marks()
        self.window.installEventFilter(self)
        self.raise_requested.connect(self.show, Qt.ConnectionType.QueuedConnection)
        self.close_requested.connect(self._close, Qt.ConnectionType.QueuedConnection)
        self._timer = make_timer(self, self._save_if_changed)
        self._timer.start(_SAVE_EVERY)

    def show(self) -> None:
        self.window.setWindowState(self.window.windowState() & ~Qt.WindowState.WindowMinimized)
        self.window.show()
        self.window.activateWindow()

    def marks(self) -> Marks:
        """Return what is marked on the screen."""
        annotations = self._raw.annotations
        stretches = zip(annotations.onset.tolist(), annotations.duration.tolist(), strict=True)
        bad = [str(name) for name in self.window.mne.info["bads"] if name not in self._switched_off]
        return Marks(tuple(sorted(stretches)), (*bad, *self._unseen))

    def save(self) -> None:
        self._tried = marks = self.marks()
        try:
            if marks != self._saved:
                write_marks(self._path, marks, self._saved)
                self._saved = marks
                self.saved.emit()
            self.problem.clear()
        except BciguiError as error:
            self.problem.show_message(str(error), "error", ("Try again", self.save), False)
            self.failed.emit(str(error))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        """Keep the close event from MNE, which would rewrite the user's MNE configuration."""
        if event and event.type() == QEvent.Type.Close:
            self._close()
            return True
        return False

    def _save_if_changed(self) -> None:
        if self.marks() != self._tried:
            self.save()

    def _close(self) -> None:
        self.save()
        self.closed.emit()

    def _add_notes(self, n_hidden_events: int) -> None:
        notes = [_HOW_TO]
        if self._switched_off:
            notes.append(f"Switched off, and never trained on: {listing(self._switched_off)}.")
        if n_hidden_events:
            notes.append(f"The most frequent events, {n_hidden_events} in all, are not drawn.")
        panel = stack(self.problem, Hint(" ".join(notes)))
        grid = self.window.centralWidget().layout()
        grid.addWidget(panel, grid.rowCount(), 0, 1, -1)
        grid.setRowStretch(0, 1)  # the traces


def _raw_with_marks(recording: Recording, marks: Marks) -> Any:
    raw = replace(recording, events=(), started=None, epoching=None).to_mne()
    bad = {*raw.info["bads"], *marks.channels}
    raw.info["bads"] = [name for name in raw.ch_names if name in bad]
    onsets, durations = np.reshape(marks.stretches, (-1, 2)).T
    return raw.set_annotations(mne.Annotations(onsets, durations, _LABEL), emit_warning=False)


def _without_bookkeeping(recording: Recording) -> Recording:
    """Such events, above all late frames on a busy computer, would bury the cues."""
    if not is_own(recording):
        return recording
    return replace(
        recording, events=tuple(e for e in recording.events if e.label not in BOOKKEEPING)
    )


def _events_to_show(recording: Recording) -> list[Event]:
    """Return all events or, if there are too many, those with the rarer labels."""
    kept, total = set(), 0
    for label, count in reversed(Counter(recording.event_counts()).most_common()):
        total += count
        if total <= _MOST_EVENTS:
            kept.add(label)
    return [event for event in recording.events if event.label in kept]


def _plot(raw: Any, recording: Recording, events: list[Event]) -> Any:
    words = {**WORDS, **automatic_classes(recording)} if is_own(recording) else {}
    by_sample = defaultdict(list)  # the captions of simultaneous events would cover each other
    for event in events:
        by_sample[event.sample].append(words.get(event.label) or _caption(event))
    captions = {sample: ", ".join(texts) for sample, texts in by_sample.items()}
    codes = {text: code for code, text in enumerate(dict.fromkeys(captions.values()), 1)}
    rows = [(sample, 0, codes[text]) for sample, text in captions.items()]
    QIcon.setThemeName("dark" if colours() is DARK else "light")  # the browser's two icon sets
    with mne.use_log_level("error"), mne.viz.use_browser_backend("qt"):
        window = raw.plot(
            events=np.array(rows) if rows else None,
            event_id=codes,
            event_color=colours().accent_text,
            scalings=_scalings(raw),
            title=f"{recording.name} – bcigui",
            show=False,
            splash=False,
            precompute=False,  # that would hold two more copies of the samples
            use_opengl=False,
            theme="auto",
        )
    window.mne.overview_mode = "empty"  # the default paints the bar in the traces' colour
    window.mne.overview_bar.set_background()
    if not len(raw.annotations):  # so that the user can drag without first inventing a description
        window.mne.fig_annotation._add_description(_LABEL)
    if screen := window.screen():
        window.resize(screen.availableSize() * 0.88)
    return window


def _caption(event: Event) -> str:
    """A line cannot show how long something bad lasted, so its caption says it."""
    label = "samples lost" if event.label == GAP else " ".join(event.label.split())
    is_bad = event.label.casefold().startswith("bad")
    return f"{label} ({event.duration:.3g} s)" if is_bad and event.duration else label


def _scalings(raw: Any) -> dict[str, float]:
    """Return, for each channel type, an amplitude at which typical traces just stay apart."""
    length = min(raw.n_times, max(2, round(2 * raw.info["sfreq"])))
    starts = np.linspace(0, raw.n_times - length, 20).astype(int)
    spreads = np.array([raw.get_data(start=i, stop=i + length).std(axis=1) for i in starts])
    types = np.array(raw.get_channel_types())
    scalings = {}
    for kind in map(str, set(types)):
        varying = spreads[:, types == kind][spreads[:, types == kind] > 0]
        fallback = 1.0 if kind in ("misc", "stim") else 20e-6
        scalings[kind] = float(f"{2.5 * np.median(varying):.0e}") if varying.size else fallback
    return scalings

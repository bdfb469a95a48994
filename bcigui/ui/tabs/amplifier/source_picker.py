"""Choosing where the samples come from. Each kind of source has a page with its settings."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QLineEdit, QWidget

from bcigui.errors import BciguiError
from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import FileEntry
from bcigui.session.files.recording_file import RecordingFile, recall_file, remember_file
from bcigui.settings import check, setting
from bcigui.sources import brainflow_board
from bcigui.sources.lsl import stream as lsl
from bcigui.sources.lsl.discovery import WHAT_TO_CHECK, StreamDescription
from bcigui.sources.replay import Replay
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.sources.simulator.subject import CHANNEL_LIMITS, SFREQ_LIMITS, SimulatedSubject
from bcigui.sources.source import Source
from bcigui.storage.readers.raw_recording import LeftOpen, RateMissing
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser, recording_formats
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import Hint, set_help
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.signal import Signal, call_on, make_timer
from bcigui.ui.tabs.training.reading import ReadingOptions

Opener = Callable[[], Source]
_RESCAN = 2000  # ms
_SEEDS = 2**31 - 1


@dataclass(frozen=True)
class SimulatorSettings:
    profile: str = setting(
        "good", "Subject", "good is decoded about 90 % right and weak about 70 %; none has no "
        "signal, eyes only glances at the cued side, and muscle steers by tensing the jaw.",
        choices=tuple(PROFILES),
    )  # fmt: skip
    n_channels: int = setting(
        32,
        "EEG channels",
        "EOG and EMG channels are added to these.",
        limits=CHANNEL_LIMITS,
        advanced=True,
    )
    sfreq: float = setting(
        250.0, "Rate", "Samples per second.", unit="Hz", limits=SFREQ_LIMITS, advanced=True
    )
    seed: int = setting(
        0, "Seed", "The same seed gives the same EEG. Without one, each connection has its own.",
        limits=(0, _SEEDS), lowest="new each time", advanced=True,
    )  # fmt: skip

    def __post_init__(self) -> None:
        check(self)


class Page(QWidget):
    changed = Signal()  # the user has chosen something else

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._experiment = experiment

    @property
    def obstacle(self) -> str:
        """Why this source cannot be opened yet; empty if it can."""
        return ""

    def opener(self) -> Opener:
        """Remember what is chosen, and return a function that opens it on any thread."""
        raise NotImplementedError


class SimulatorPage(Page):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.form = SettingsForm(experiment.preferences.restore("simulator", SimulatorSettings()))
        self.form.changed.connect(self.changed)
        fill_column(self, self.form)

    def opener(self) -> Opener:
        settings = self.form.value()
        self._experiment.preferences.remember("simulator", settings)
        clock = self._experiment.mode.clock
        if not (settings.seed or clock):  # or a second day's EEG would count as a copy
            settings = replace(settings, seed=1 + secrets.randbelow(_SEEDS))
        return partial(SimulatedSubject, **vars(settings), clock=clock)


class LslPage(Page):
    """Looks for streams while it is in view. LSL is not loaded before that."""

    found = Signal()

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.streams, self.markers, self.hint = ComboBox(), ComboBox(), Hint("Looking for streams…")
        self._scanning = False
        self._known: list[StreamDescription] | None = None
        self._chosen: StreamDescription | None = None  # also while it is not visible
        form = Form()
        form.add_row("Samples", self.streams, "The stream that carries the EEG.", wide=True)
        form.add_row("Markers", self.markers, "A stream of events, if there is one.", wide=True)
        self.streams.setPlaceholderText("Choose a stream")
        self.markers.addItem("None")
        fill_column(self, form, self.hint, spacing=6)
        self.streams.activated.connect(self._suggest_markers)
        call_on(self.changed, self.streams.activated, self.markers.activated)
        self._timer = make_timer(self, self._scan)

    @property
    def obstacle(self) -> str:
        if not self.streams.count():
            return "No stream has been found yet."
        return "" if self.streams.currentData() else "Choose a stream."

    def opener(self) -> Opener:
        stream, markers = self.streams.currentData(), self.markers.currentData()
        preferences = self._experiment.preferences
        preferences.set("lsl stream", stream.address)
        for chosen in filter(None, (stream, markers)):
            preferences.set(f"lsl host {chosen.name}", chosen.host)
        preferences.set(f"lsl markers {stream.name}", markers.address if markers else "-")
        return partial(lsl.open_stream, stream, markers)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._timer.start(_RESCAN)
        self._scan()

    def _scan(self) -> None:
        if self.isVisible() and not self._scanning and not self._experiment.run:
            self._scanning = True
            self._experiment.jobs.start(lsl.scan, self._list, self._fail)

    def _fail(self, message: str) -> None:
        self._scanning = False
        self._timer.stop()
        self.hint.setText(message)

    def _list(self, found: list[StreamDescription]) -> None:
        self._scanning = False
        found = [stream for stream in found if stream.type != "Control"]  # a decoder's output
        if found == self._known:
            return
        self._known, before, markers = found, self.streams.currentData(), self.markers.currentData()
        samples = sorted((s for s in found if not s.is_markers), key=lambda s: -s.likeness_to_eeg)
        _offer(self.streams, samples, self._suggestion(samples, before))
        _offer(
            self.markers,
            [None, *(stream for stream in found if stream.may_be_markers)],
            markers and _successor(found, markers.address, markers.host),
        )
        if not markers:
            self._suggest_markers()
        self.hint.show_text("" if self.streams.count() else f"No stream was found. {WHAT_TO_CHECK}")
        self.found.emit()

    def _suggestion(
        self, samples: list[StreamDescription], before: StreamDescription | None
    ) -> StreamDescription | None:
        """Return the stream to select. One of the usual name on another computer never is."""
        preferences = self._experiment.preferences
        self._chosen = before = before or self._chosen
        if before:
            return _successor(samples, before.address, before.host)
        usual = [s for s in samples if preferences.get(f"lsl host {s.name}", s.host) == s.host]
        return _successor(usual, preferences.get("lsl stream", "")) or next(iter(usual), None)

    def _suggest_markers(self) -> None:
        if stream := self.streams.currentData():
            usual = f"{stream.name}-markers"
            wanted = self._experiment.preferences.get(f"lsl markers {stream.name}", usual)
            choices = [self.markers.itemData(i) for i in range(self.markers.count())]
            host = self._experiment.preferences.get(f"lsl host {wanted.partition('@')[0]}", "")
            _offer(self.markers, choices, _successor(choices[1:], wanted, host))


def _successor(
    streams: list[StreamDescription], address: str, host: str = ""
) -> StreamDescription | None:
    """Return the stream with this address, which changes as namesakes come and go."""
    here = [stream for stream in streams if host in ("", stream.host)]
    same = [stream for stream in here if stream.address == address]
    renamed = [s for s in here if address in (s.name, f"{s.name}@{s.host}")] if host else []
    return next(iter(same or renamed), None)


def _offer(box: ComboBox, streams: list[Any], chosen: StreamDescription | None) -> None:
    box.clear()
    for stream in streams:
        box.addItem(stream.label if stream else "None", stream)
    box.setCurrentIndex(streams.index(chosen) if chosen in streams else -1)


class ReplayPage(Page):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.file = QLineEdit(experiment.preferences.get("replay file", ""))
        self.file.setAccessibleName("File to replay")
        self.file.setPlaceholderText("A recording")
        set_help(self.file, recording_formats())
        self.options = ReadingOptions(experiment)
        self.options.edited.connect(self._reopen)
        self.file.textChanged.connect(self.changed)
        self.file.textChanged.connect(lambda: self.options.show_files([]))
        browse = button("Browse…", self._browse, "Choose a recording, or drop one on this tab.")
        fill_column(self, row(self.file, browse, stretch=0), self.options, spacing=6)

    @property
    def obstacle(self) -> str:
        return "" if self.file.text().strip() else "Choose a file to replay."

    def opener(self) -> Opener:
        path, preferences = Path(self.file.text().strip()), self._experiment.preferences
        preferences.set("replay file", str(path))
        return partial(self._open, recall_file(preferences, path))

    def _open(self, file: RecordingFile) -> Source:
        """This runs on a background thread, so it posts what the widgets should do."""
        post = self._experiment.jobs.post
        try:
            recording = file.read()
        except LeftOpen as error:
            post(partial(self.options.ask, [[file]]))
            wanted = "the sampling rate" if isinstance(error, RateMissing) else "the layout"
            raise BciguiError(f'Give {wanted} of "{file.path.name}" to replay it.') from None
        entry = FileEntry(
            file,
            record=recording.run,
            cue_source=recording.cue_source,
            cue_choices=recording.cue_choices,
        )
        post(partial(self.options.show_files, [entry]))
        return Replay(recording, self._experiment.mode.clock)

    def _reopen(self, files: list[RecordingFile]) -> None:
        """Replay the file from its start, read as the user has chosen."""
        experiment = self._experiment
        if experiment.run or experiment.connection.connecting:
            experiment.messages.refuse("The source cannot be changed just now.")
        elif files:
            remember_file(experiment.preferences, files[0])
            experiment.connection.open(self.opener())

    def _browse(self) -> None:
        if path := Chooser(self, self._experiment.preferences, "recording").one():
            self.file.setText(str(path))


class BoardPage(Page):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self._settings = experiment.preferences.restore("board", brainflow_board.BoardSettings())
        self.boards, self.hint = ComboBox(), Hint()
        self.form = SettingsForm(self._settings, list(vars(self._settings))[1:])
        call_on(self.changed, self.boards.activated, self.form.changed)
        first = Form()
        first.add_row(
            "Board", self.boards, "BrainFlow's name for it. The synthetic board is for testing."
        )
        self.hint.hide()
        fill_column(self, first, self.form, self.hint, spacing=6)

    @property
    def obstacle(self) -> str:
        return "" if self.boards.count() else "BrainFlow is not loaded."

    def opener(self) -> Opener:
        settings = replace(self.form.value(), board=self.boards.currentText())
        self._experiment.preferences.remember("board", settings)
        return partial(brainflow_board.open_board, settings)

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self.boards.count():
            jobs = self._experiment.jobs
            jobs.start(brainflow_board.board_names, self._list, self.hint.show_text)

    def _list(self, names: list[str]) -> None:
        self.boards.clear()
        self.boards.addItems(names)
        self.boards.setCurrentText(self._settings.board)
        self.changed.emit()


class SourcePicker(QWidget):
    changed = Signal()  # by the user
    refreshed = Signal()  # by a scan

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._preferences = experiment.preferences
        self.simulator, self.lsl = SimulatorPage(experiment), LslPage(experiment)
        self.replay, self.board = ReplayPage(experiment), BoardPage(experiment)
        self._pages: dict[str, Page] = {
            "Simulated subject": self.simulator,
            "LSL stream": self.lsl,
            "Replay a file": self.replay,
            "BrainFlow board": self.board,
        }
        self.kind = ComboBox("Kind of source", "Where the samples come from.")
        self.kind.addItems(self._pages)
        self.kind.setCurrentText(experiment.preferences.get("source", ""))
        fill_column(self, self.kind, *self._pages.values(), spacing=6)
        for page in self._pages.values():
            page.changed.connect(self.changed)
        self.lsl.found.connect(self.refreshed)
        self.kind.currentTextChanged.connect(self._turn)
        self._turn()

    @property
    def page(self) -> Page:
        return self._pages[self.kind.currentText()]

    def choose(self, page: Page) -> None:
        self.kind.setCurrentIndex(list(self._pages.values()).index(page))

    def opener(self) -> Opener:
        self._preferences.set("source", self.kind.currentText())
        return self.page.opener()

    def _turn(self) -> None:
        for page in self._pages.values():
            page.setVisible(page is self.page)
        self.changed.emit()

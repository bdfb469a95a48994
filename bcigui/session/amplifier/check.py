"""The check of the connected source: what it sends, and when the photodiode patch is flashed."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from bcigui.analysis import quality
from bcigui.analysis.photodiode import LATEST
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.scenes import Message, Scene
from bcigui.session.amplifier.acquisition import Acquisition
from bcigui.session.amplifier.findings import SECONDS, Examination, Heard
from bcigui.session.amplifier.setup import RememberedSetup
from bcigui.session.changes import Notifier
from bcigui.session.jobs import Jobs
from bcigui.sources.source import Source
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.check_file import CheckReport, keep_check

_BEFORE_FLASHES = 2.0  # s for the stage to open
# s of light and of dark. Each outlasts the search for an edge, and their order is irregular.
_PHASES = (0.7, 0.9)
_TEXT = "Checking the amplifier.\nKeep the photodiode on the flashing corner."


class CheckInProgress:
    """The acquisition thread calls `take`. The stage calls `frame` and `presented`, as in a run."""

    def __init__(self, source: Source, photodiode: int | None) -> None:
        """`photodiode` is the row of its channel, if there is one."""
        self.photodiode = photodiode
        self.heard = Heard(began=source.now())
        self._source = source
        phases = np.random.default_rng(0).uniform(*_PHASES, round(SECONDS / _PHASES[0]))
        switches = _BEFORE_FLASHES + np.cumsum(phases)
        self._switches = switches[: np.sum(switches < SECONDS - LATEST) // 2 * 2]
        self._lit = self._shown_lit = False

    @property
    def elapsed(self) -> float:
        return self._source.now() - self.heard.began

    def take(self, chunk: Chunk) -> None:
        self.heard.markers += chunk.markers
        if len(chunk.times):
            self.heard.times.append(chunk.times)
            self.heard.arrivals.append(self._source.now())
            if self.photodiode is not None:
                self.heard.light.append(chunk.data[self.photodiode].copy())

    def frame(self) -> Scene:
        self._lit = bool(np.searchsorted(self._switches, self.elapsed) % 2)
        return Message(_TEXT, cue=self._lit)

    def presented(self, at: float | None = None) -> None:
        """Take note that the frame reached the screen, `at` a `time.perf_counter` or just now."""
        if self._lit and not self._shown_lit:
            ago = 0.0 if at is None else time.perf_counter() - at
            self.heard.flashes.append(self._source.now() - ago)
        self._shown_lit = self._lit


class Checker:
    """`Connection` tells it of each source, and moves it on."""

    def __init__(self, jobs: Jobs) -> None:
        self.changed = Notifier()  # a check has begun or ended, or its report has come
        self.listening: CheckInProgress | None = None
        self.report: CheckReport | None = None  # of the present connection
        self._jobs = jobs
        self._kept: tuple[str, SessionPath] | None = None  # the time of a report, and where
        self._connected: tuple[Acquisition, RememberedSetup] | None = None

    def follow(self, acquisition: Acquisition | None, setup: RememberedSetup | None) -> None:
        self.cancel()
        self._connected = (acquisition, setup) if acquisition and setup else None
        self.report = None

    def start(self, session: SessionPath, photodiode: str = "") -> None:
        """Listen, and keep the report with `session`. `photodiode` is its channel's name."""
        if not self._connected:
            raise BciguiError("Connect a source first.")
        acquisition, _ = self._connected
        if acquisition.consumers.writer:
            raise BciguiError("The amplifier cannot be checked during a run.")
        names = [channel.name for channel in acquisition.source.info.channels]
        if photodiode and photodiode not in names:
            raise BciguiError(f'There is no channel "{photodiode}". Choose the photodiode\'s.')
        self._session = session
        self.listening = CheckInProgress(
            acquisition.source, names.index(photodiode) if photodiode else None
        )
        acquisition.set_listener(self.listening.take)
        self.changed()

    def cancel(self) -> None:
        if self.listening and self._connected:
            self._connected[0].set_listener(None)
            self.listening = None
            self.changed()

    def advance(self, notices: Sequence[Notice]) -> None:
        """End the check if its time is up. `notices` are the connection's."""
        listening, connected = self.listening, self._connected
        if not (listening and connected) or listening.elapsed < SECONDS:
            return
        (acquisition, setup), session = connected, self._session
        info = acquisition.source.info
        latest, _ = acquisition.ring.latest(round(quality.SECONDS * info.sfreq))
        acquisition.set_listener(None)
        examination = Examination(
            listening.heard, info, setup.settings, notices, latest, listening.photodiode
        )
        self.listening, self.report = None, examination.report()
        self.keep_with(session)
        self.changed()

    def keep_with(self, session: SessionPath) -> None:
        """Keep the report with this session too, as when the subject is named after the check."""
        if self.report and self._kept != (self.report.time, session):
            self._kept = self.report.time, session
            self._jobs.start(partial(keep_check, session, self.report))

"""Starts and ends the check of the connected source, and keeps its result."""

from collections.abc import Sequence
from functools import partial

from bcigui.analysis import quality
from bcigui.errors import BciguiError, Notice
from bcigui.session.amplifier_setup import RememberedSetup
from bcigui.session.changes import Notifier
from bcigui.session.check.findings import Examination
from bcigui.session.check.listening import SECONDS, Listening
from bcigui.session.threads.acquisition import Acquisition
from bcigui.session.threads.jobs import Jobs
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.check_file import CheckReport, keep_check


class Checker:
    """`Connection` tells it of each source, and moves it on."""

    def __init__(self, jobs: Jobs) -> None:
        self.changed = Notifier()  # a check has begun or ended, or its report has come
        self.listening: Listening | None = None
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
        self.listening = Listening(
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

"""The source that is connected, if any."""

import functools
import gc
import sys
from collections.abc import Callable, Sequence

from PyQt6.QtCore import QObject

from bcigui.eeg.channels import Channel
from bcigui.eeg.positions import standard_sites
from bcigui.errors import Notice
from bcigui.session.setup import AmplifierSetup, RememberedSetup
from bcigui.session.threads.acquisition import Acquisition
from bcigui.session.threads.writer import drain
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.preferences import Preferences
from bcigui.ui.signal import Signal
from bcigui.ui.state.jobs import Jobs
from bcigui.ui.state.messages import Messages


class Connection(QObject):
    """With a `clock`, nothing is read until someone pumps the acquisition."""

    changed = Signal()  # connecting, connected or disconnected
    corrected = Signal()  # the channels or the set-up were edited
    noticed = Signal()
    markers = Signal(list)

    def __init__(
        self, jobs: Jobs, messages: Messages, preferences: Preferences, clock: ManualClock | None
    ) -> None:
        super().__init__()
        self.clock = clock
        self.acquisition: Acquisition | None = None
        self.setup: RememberedSetup | None = None
        self.connecting = False
        self.notices: list[Notice] = []
        self._jobs, self._messages, self._preferences = jobs, messages, preferences

    @property
    def info(self) -> SourceInfo | None:
        return self.acquisition.source.info if self.acquisition else None

    @property
    def silent(self) -> bool:
        if not self.acquisition or self.acquisition.source.info.kind == "replay":
            return False
        return self.acquisition.pulse.silent(self.acquisition.source.now())

    def open(self, make_source: Callable[[], Source]) -> None:
        """Replace the present source by the one that `make_source` returns, in the background."""
        old = self._let_go(connecting=True)

        def connect() -> Source:
            if old:
                old.close()
            _warm_up()
            return make_source()

        self._messages.clear()
        self._jobs.start(connect, self._opened, self._failed)

    def close(self) -> None:
        if old := self._let_go(connecting=False):
            self._jobs.start(old.close)

    def correct(self, settings: AmplifierSetup, channels: Sequence[Channel]) -> None:
        if self.setup:
            self.setup.change(settings, channels)
            self.corrected.emit()

    def poll(self) -> None:
        """Pass on the markers that the source has sent."""
        if self.acquisition and self.acquisition.markers:
            self.markers.emit(drain(self.acquisition.markers))

    def check(self) -> None:
        """Pass on what has gone wrong, or has been found out."""
        if self.acquisition:
            for failure in drain(self.acquisition.failures):
                self._messages.refuse(failure)
            if notices := self.acquisition.source.take_notices():
                self.notices += notices
                self.noticed.emit()

    def _let_go(self, connecting: bool) -> Acquisition | None:
        old, self.acquisition, self.setup = self.acquisition, None, None
        self.connecting, self.notices = connecting, []
        self.changed.emit()
        return old

    def _opened(self, source: Source) -> None:
        self.setup = RememberedSetup(source, self._preferences)
        self.acquisition = Acquisition(source)
        self.connecting, self.notices = False, list(source.info.notices)
        if self.setup.is_corrected:
            message = "Your earlier corrections for this amplifier are in force."
            self.notices.append(Notice("setup_remembered", message))
        self.changed.emit()
        if not self.clock:
            self.acquisition.start()

    def _failed(self, message: str) -> None:
        self._let_go(connecting=False)
        self._messages.refuse(message)


@functools.cache
def _warm_up() -> None:
    """Get the process ready for real time, once, after the window has opened."""
    import scipy.signal  # noqa: F401  # now, or the first picture would wait for it
    from threadpoolctl import threadpool_limits

    standard_sites()  # loads MNE
    threadpool_limits(1)  # on our small matrices further threads only spin
    sys.setswitchinterval(0.001)  # no thread keeps the stage waiting for longer
    gc.freeze()  # a collection that went through all the libraries would take several frames

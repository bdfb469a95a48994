"""The source that is connected, if any."""

import functools
import gc
import sys
from collections.abc import Callable, Sequence

from bcigui.eeg.channels import Channel
from bcigui.eeg.positions import standard_sites
from bcigui.errors import Notice
from bcigui.session.amplifier.acquisition import Acquisition
from bcigui.session.amplifier.check import Checker
from bcigui.session.amplifier.setup import AmplifierSetup, RememberedSetup
from bcigui.session.changes import Changes, Messages
from bcigui.session.jobs import Jobs, drain
from bcigui.sources.source import MARKERS_STOPPED, STREAM_CHANGED, Source, SourceInfo
from bcigui.storage.preferences import Preferences


class Connection:
    """Unless it is `threaded`, nothing is read until someone calls `acquisition.pump`."""

    def __init__(
        self, changes: Changes, jobs: Jobs, preferences: Preferences, threaded: bool
    ) -> None:
        self.acquisition: Acquisition | None = None
        self.setup: RememberedSetup | None = None
        self.connecting = False
        self.notices: list[Notice] = []
        self.checker = Checker(jobs)
        self.silence_reason = ""  # why a stream that has appeared in a silence is not used
        self._refused_at = 0  # the number of samples until then
        self._closing: Acquisition | None = None
        self._changes, self._messages = changes, Messages(changes.message)
        self._jobs, self._preferences, self._threaded = jobs, preferences, threaded

    @property
    def info(self) -> SourceInfo | None:
        return self.acquisition.source.info if self.acquisition else None

    @property
    def silent(self) -> bool:
        if not self.acquisition or self.acquisition.source.info.kind == "replay":
            return False
        return self.acquisition.health.silent(self.acquisition.source.now())

    def open(self, make_source: Callable[[], Source]) -> None:
        """Replace the present source by the one that `make_source` returns, in the background."""
        old = self._detach(connecting=True) or self._closing
        self._closing = None

        def connect() -> Source:
            if old:
                old.close()  # waits if that is under way: a board takes one connection at a time
            _prepare_for_real_time()
            return make_source()

        self._messages.clear()
        self._jobs.start(connect, self.attach, self._fail)

    def attach(self, source: Source) -> None:
        """Use a source that is open already, with the corrections remembered for it."""
        self.setup = RememberedSetup(source, self._preferences)
        self.acquisition = Acquisition(source)
        self.connecting, self.notices = False, list(source.info.notices)
        self.checker.follow(self.acquisition, self.setup)
        self.notices += filter(None, [self.setup.notice])
        self._changes.source_changed()
        if self._threaded:
            self.acquisition.start()

    def close(self) -> None:
        if old := self._detach(connecting=False):
            self._closing = old
            self._jobs.start(old.close, self._forget_closed)

    def correct(self, settings: AmplifierSetup, channels: Sequence[Channel]) -> None:
        if self.setup:
            self.setup.change(settings, channels)
            self._changes.channels_changed()

    def report_problems(self) -> None:
        """Pass on the errors and the warnings that reading has brought, and move a check on."""
        if self.acquisition:
            for failure in drain(self.acquisition.failures):
                self._messages.refuse(failure)
            notices = self.acquisition.source.take_notices()
            self._note_refusals(notices)
            self._messages.warn(notice for notice in notices if notice.code == MARKERS_STOPPED)
            if notices:
                self.notices += notices
                self._changes.notices_changed()
            self.checker.advance(self.notices)

    def _note_refusals(self, notices: list[Notice]) -> None:
        """A refusal may come just before the silence counts, so it stands until samples return."""
        count = self.acquisition.ring.count if self.acquisition else 0
        if refusals := [notice.message for notice in notices if notice.code == STREAM_CHANGED]:
            self.silence_reason, self._refused_at = refusals[-1], count
        elif self.silence_reason and count != self._refused_at:
            self.silence_reason = ""
            self.notices = [notice for notice in self.notices if notice.code != STREAM_CHANGED]
            self._changes.notices_changed()

    def _detach(self, connecting: bool) -> Acquisition | None:
        old, self.acquisition, self.setup = self.acquisition, None, None
        self.checker.follow(None, None)
        self.connecting, self.notices, self.silence_reason = connecting, [], ""
        self._changes.source_changed()
        return old

    def _forget_closed(self, _: None) -> None:
        if self._closing and self._closing.closed:
            self._closing = None

    def _fail(self, message: str) -> None:
        self._detach(connecting=False)
        self._messages.refuse(message)


@functools.cache
def _prepare_for_real_time() -> None:
    """Do once, after the window has opened, what would otherwise delay a frame."""
    import scipy.signal  # noqa: F401
    from threadpoolctl import threadpool_limits

    standard_sites()  # loads MNE
    threadpool_limits(1)  # on our small matrices further threads only spin
    sys.setswitchinterval(0.001)  # no thread keeps the stage waiting for longer
    gc.freeze()  # a collection that went through all the libraries would take several frames

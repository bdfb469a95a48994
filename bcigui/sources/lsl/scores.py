"""Another program's scores, as an LSL stream that is laid out like `bcigui-control`."""

import threading
from time import monotonic

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import class_words
from bcigui.eeg.vendors.stream_header import declared_channels
from bcigui.errors import BciguiError, listing
from bcigui.log import log_exception
from bcigui.sources.lsl.discovery import StreamDescription, find, resolve
from bcigui.sources.lsl.inlet import Inlet

_POLL = 0.1  # s
_TIMEOUT = 2.0  # s in which the stream must be found
_STALE = (0.3, 1.0)  # s after which scores are too old: three of their steps, but within these


def may_be_scores(stream: StreamDescription) -> bool:
    return not stream.is_text and 2 <= stream.n_channels <= 4 and stream.type.casefold() != "eeg"


class ScoreStream:
    """A thread of its own keeps the latest scores, and follows a sender that restarts."""

    def __init__(self, wanted: StreamDescription | str) -> None:
        self._inlet = Inlet(find(wanted, resolve(), _TIMEOUT))
        stream = self._inlet.description
        self.name = stream.name
        self._inlet.subscribe()
        labels = [channel.name.strip() for channel in declared_channels(self._inlet.header)]
        self.classes = tuple(min(class_words([label]), default=label) for label in labels)
        if not may_be_scores(stream) or len(set(filter(None, self.classes))) != stream.n_channels:
            found = listing(f'"{label}"' for label in labels if label) or "no labels"
            raise BciguiError(
                f'"{self.name}" has {stream.n_channels} channels, with {found}. A stream of scores '
                "has the type Control, and two to four channels that are labelled with their "
                "classes, such as left and right."
            )
        self._stale = float(np.clip(3 / stream.sfreq, *_STALE)) if stream.sfreq else _STALE[1]
        self._latest = np.zeros(stream.n_channels), -np.inf  # with the time at which they came
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="scores", daemon=True)
        self._thread.start()

    def latest(self) -> tuple[Array, str]:
        """Return the latest scores, and why they cannot be used, if they cannot."""
        scores, arrival = self._latest
        if monotonic() - arrival > self._stale:
            refused = [notice.message for notice in self._inlet.notices.copy()][-1:]
            return scores, " ".join([f'No scores come from the stream "{self.name}".', *refused])
        if not (scores.any() and np.isfinite(scores).all()):
            return scores, f'The stream "{self.name}" sends zeros or NaN, which mean a hold.'
        return scores, ""

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._inlet.close()

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                values, _ = self._inlet.pull(_POLL)
                if len(values):
                    self._latest = np.array(values[-1], float), monotonic()
        except Exception as error:  # the scores grow old, and that holds the output
            log_exception(f'The scores of "{self.name}" are no longer read', error)

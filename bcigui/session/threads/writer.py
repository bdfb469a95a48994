"""The thread that writes a run, so that a slow disk holds nothing else up."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import GAP, Marker
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.storage.bids.recorder import Recorder
from bcigui.storage.model_file import SUFFIX, save_model
from bcigui.storage.trace import trace_header, trace_rows

T = TypeVar("T")
_STALLED = 15.0  # s that one write may take
_EVERY = 0.1  # s; a kill loses no more than this


def drain(queue: deque[T]) -> list[T]:
    """Take what is in a queue now, while another thread may be adding to it."""
    return [queue.popleft() for _ in range(len(queue))]


class Writer:
    """Takes samples, markers and outputs from any thread. After a `failure` it drops them."""

    def __init__(
        self, recorder: Recorder, sfreq: float, model: Model | None = None, prefix: str = ""
    ) -> None:
        """`model` is kept beside the run with its outputs; `prefix` marks the source's markers."""
        self.path: Path = recorder.path
        self._failure = ""
        self._alive_at = time.monotonic()
        self._recorder, self._sfreq, self._model, self._prefix = recorder, sfreq, model, prefix
        self._chunks: deque[Chunk] = deque()
        self._markers: deque[Marker] = deque()
        self._outputs: deque[Output] = deque()
        self._trace: Path | None = None
        self._summary: Mapping[str, Any] = {}
        self._finish = threading.Event()
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    @property
    def n_samples(self) -> int:
        return self._recorder.n_samples

    @property
    def done(self) -> bool:
        return bool(self.failure) or not self._thread.is_alive()

    @property
    def failure(self) -> str:
        """Why the run is no longer being written, if it is not."""
        waited = time.monotonic() - self._alive_at
        if waited > _STALLED and not self._failure and self._thread.is_alive():
            self._failure = (
                f'The drive of "{self.path.parent}" has stopped answering. If it comes back, what '
                "was recorded until now is still written. Choose another folder to go on."
            )
            self.finish({"interrupted": True})
        return self._failure

    def put(self, chunk: Chunk) -> None:
        if not self.failure:
            self._chunks.append(chunk)

    def mark(self, marker: Marker) -> None:
        if not self.failure:
            self._markers.append(marker)

    def put_outputs(self, outputs: Sequence[Output]) -> None:
        if not self.failure:
            self._outputs.extend(outputs)

    def finish(self, summary: Mapping[str, Any]) -> None:
        """Write what is waiting and close the run, in the background."""
        self._summary = summary
        self._finish.set()

    def wait(self) -> None:
        while not self.done:
            self._thread.join(_EVERY)
        self._thread.join(_EVERY)

    def _run(self) -> None:
        try:
            while not self._finish.wait(_EVERY):
                self._write()
            self._write()
            self._recorder.close(self._summary)
        except Exception as error:  # any failure must reach the experimenter at once
            log_exception("The recording has stopped", error)
            self._give_up(error)

    def _write(self) -> None:
        self._alive_at = time.monotonic()
        if chunks := drain(self._chunks):
            markers = tuple(self._labelled(m) for chunk in chunks for m in chunk.markers)
            data = np.hstack([chunk.data for chunk in chunks])
            self._recorder.append(Chunk(data, np.hstack([c.times for c in chunks]), markers))
        for marker in drain(self._markers):
            self._recorder.mark(marker)
        self._recorder.flush()
        if self._model and self._recorder.n_samples:
            self._write_outputs(self._model)

    def _write_outputs(self, model: Model) -> None:
        text = trace_rows(drain(self._outputs), self._sfreq, self.path.name)
        if self._trace is None:
            save_model(self._recorder.companion(f"model{SUFFIX}"), model)
            self._trace = self._recorder.companion("outputs.tsv")
            text = trace_header(model.classes) + text
        with self._trace.open("a", encoding="utf-8", newline="") as file:
            file.write(text)

    def _labelled(self, marker: Marker) -> Marker:
        return marker if marker.label == GAP else replace(marker, label=self._prefix + marker.label)

    def _give_up(self, error: Exception) -> None:
        try:
            self._recorder.close({"interrupted": True})
        except BciguiError as closing:
            error = closing
        self._failure = (
            str(error)
            if isinstance(error, BciguiError)
            else f'The recording has stopped: {error}. What was recorded is kept in "{self.path}". '
            "Choose another folder to go on."
        )
        self._chunks.clear()

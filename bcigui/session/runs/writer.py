"""The thread that writes a run and the files beside it, so that a slow disk holds nothing up."""

import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.eeg.events import GAP, Marker
from bcigui.eeg.run_record import RunRecord
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.session.jobs import drain
from bcigui.sources.source import SourceInfo
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import SUFFIX, save_model
from bcigui.storage.own_words import WORDS_FILE
from bcigui.storage.recording.recorder import Recorder, check_space
from bcigui.storage.recording.trace import trace_header, trace_rows
from bcigui.storage.study.old_runs import TEXT_FILE
from bcigui.storage.study.run_records import record_to_json

_STALLED = 15.0  # s that one write may take
_LAST_TRIES = 5  # at the end of a run, for a side file that is locked
_EVERY = 0.1  # s; a kill loses no more than this


class OutputFiles:
    """What cannot be written now is kept for the next try: these files never stop the EEG."""

    def __init__(
        self, recorder: Recorder, model: Model, sfreq: float, words: Sequence[str]
    ) -> None:
        self.outputs: deque[Output] = deque()  # any thread may add to it
        self.text = self._saved_text = ""  # any thread may replace the first
        self.problem = ""  # why the last try failed, if it did
        self._recorder, self._sfreq = recorder, sfreq
        self._unsaved_model: Model | None = model
        self._unsaved_words = words
        self._unwritten = trace_header(model.classes).encode()
        self._n_written = 0  # bytes

    def write(self) -> None:
        outputs = [self.outputs.popleft() for _ in range(len(self.outputs))]
        self._unwritten += trace_rows(outputs, self._sfreq, self._recorder.path.name).encode()
        try:
            if (text := self.text) != self._saved_text:
                write_atomically(self._recorder.companion(TEXT_FILE), text.encode())
                self._saved_text = text
            if words := self._unsaved_words:
                write_atomically(self._recorder.companion(WORDS_FILE), "\n".join(words).encode())
                self._unsaved_words = ()
            if self._unsaved_model:
                save_model(self._recorder.companion(f"model{SUFFIX}"), self._unsaved_model)
                self._unsaved_model = None
            with self._recorder.companion("outputs.tsv").open("ab") as file:
                file.truncate(self._n_written)  # a try that failed may have left half a line
                file.write(self._unwritten)
        except (OSError, BciguiError) as error:
            self.problem = str(error)
        else:
            self._n_written += len(self._unwritten)
            self._unwritten, self.problem = b"", ""


def open_recorder(
    session: SessionPath,
    task: str,
    info: SourceInfo,
    record: RunRecord,
    seconds: float,
    mains_hz: float | None,
) -> Recorder:
    """Begin a recording of a source, if the drive has room for `seconds` of it."""
    check_space(session.root, len(info.channels), info.sfreq, seconds)
    return Recorder(session, task, info.channels, info.sfreq, record_to_json(record), mains_hz)


class Writer:
    """Takes samples, markers and outputs from any thread. After a `failure` it drops them."""

    def __init__(
        self,
        recorder: Recorder,
        sfreq: float,
        model: Model | None = None,
        prefix: str = "",
        own_words: Sequence[str] = (),
    ) -> None:
        """`model` and `own_words` are kept beside the run; `prefix` marks the source's markers."""
        self.path: Path = recorder.path
        self._failure = ""
        self._alive_at = time.monotonic()
        self._recorder, self._prefix = recorder, prefix
        self._output_files = OutputFiles(recorder, model, sfreq, own_words) if model else None
        self._chunks: deque[Chunk] = deque()
        self._markers: deque[Marker] = deque()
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

    @property
    def warning(self) -> str:
        """What could not be written beside the EEG, if anything."""
        if self._output_files and self._output_files.problem:
            return f"The decoder's outputs are incomplete: {self._output_files.problem}"
        return ""

    def put(self, chunk: Chunk) -> None:
        if not self.failure:
            self._chunks.append(chunk)

    def mark(self, marker: Marker) -> None:
        if not self.failure:
            self._markers.append(marker)

    def put_outputs(self, outputs: Sequence[Output]) -> None:
        if self._output_files and not self.failure:
            self._output_files.outputs.extend(outputs)

    def put_text(self, text: str) -> None:
        """Keep all that the subject has said so far in a file of its own."""
        if self._output_files:
            self._output_files.text = text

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
            for _ in range(_LAST_TRIES):
                if self.warning:
                    time.sleep(_EVERY)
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
        if self._output_files and self._recorder.n_samples:
            self._output_files.write()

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

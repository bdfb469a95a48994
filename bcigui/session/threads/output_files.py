"""The model, the decoder's outputs and the subject's text, which are kept beside a feedback run."""

from collections import deque

from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.recorder import Recorder
from bcigui.storage.bids.said import TEXT_FILE
from bcigui.storage.model_file import SUFFIX, save_model
from bcigui.storage.trace import trace_header, trace_rows


class OutputFiles:
    """What cannot be written now is kept for the next try: these files never stop the EEG."""

    def __init__(self, recorder: Recorder, model: Model, sfreq: float) -> None:
        self.outputs: deque[Output] = deque()  # any thread may add to it
        self.text = self._saved_text = ""  # any thread may replace the first
        self.problem = ""  # why the last try failed, if it did
        self._recorder, self._sfreq = recorder, sfreq
        self._unsaved_model: Model | None = model
        self._unwritten = trace_header(model.classes).encode()
        self._n_written = 0  # bytes

    def write(self) -> None:
        outputs = [self.outputs.popleft() for _ in range(len(self.outputs))]
        self._unwritten += trace_rows(outputs, self._sfreq, self._recorder.path.name).encode()
        try:
            if (text := self.text) != self._saved_text:
                write_atomically(self._recorder.companion(TEXT_FILE), text.encode())
                self._saved_text = text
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

"""The chosen model on the connected source, and its LSL outlet."""

from PyQt6.QtCore import QObject

from bcigui.decoding.model import Model
from bcigui.eeg.channels import index_of
from bcigui.errors import BciguiError, listing
from bcigui.session.threads.acquisition import Taps
from bcigui.session.threads.live_decoder import LiveDecoder, Step, control_outlet
from bcigui.session.threads.writer import drain
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.ui.signal import Signal
from bcigui.ui.state.connection import Connection
from bcigui.ui.state.workspace import ChosenModel, Workspace


class Decoding(QObject):
    """Decodes between runs too. During a run, a newly chosen model waits for its end."""

    changed = Signal()
    stepped = Signal(list)

    def __init__(self, connection: Connection, workspace: Workspace) -> None:
        super().__init__()
        self.chosen: ChosenModel | None = None
        self.model: Model | None = None  # the chosen one, as adapted in the runs so far
        self.problem = ""  # why it does not fit the source
        self.caution = ""
        self.latest: Step | None = None
        self.outlet: ControlOutlet | None = None
        self._publishing = self._lent = False
        self._connection, self._workspace = connection, workspace
        connection.changed.connect(self._start_afresh)
        connection.corrected.connect(self._start_afresh)
        workspace.model_changed.connect(self._start_afresh)

    def poll(self) -> None:
        inference = self._inference()
        if inference and inference.steps:
            steps = drain(inference.steps)
            self.latest = steps[-1]
            self.stepped.emit(steps)

    def publish(self, on: bool) -> None:
        """Switch the LSL outlet. It opens as soon as there is an output."""
        self._publishing, self.outlet = False, None
        acquisition, inference = self._connection.acquisition, self._inference()
        if inference:
            inference.outlet = None  # liblsl withdraws the stream when nothing holds it any more
        if on and acquisition and inference and self.model:
            self.outlet = inference.outlet = control_outlet(self.model, acquisition.source)
        self._publishing = on

    def lend(self) -> None:
        """Leave the source's taps to a run."""
        self._lent = True

    def take_back(self, adapted: Model | None) -> None:
        """Go on after a run, from the model that it ended with if that has adapted."""
        self._lent = False
        if self.chosen is not self._workspace.chosen:
            self._start_afresh()
        else:
            self.model = adapted or self.model
            self._attach()

    def forget_adaptation(self) -> None:
        if self.chosen and not self._lent and self.model is not self.chosen.model:
            self.model = self.chosen.model
            self._attach()

    def _inference(self) -> LiveDecoder | None:
        acquisition = self._connection.acquisition
        return acquisition.taps.inference if acquisition else None

    def _start_afresh(self) -> None:
        if not self._lent:
            self.chosen, self.outlet = self._workspace.chosen, None
            self.model = self.chosen.model if self.chosen else None
            self._attach()

    def _attach(self) -> None:
        self.problem, self.caution, self.latest = "", "", None
        if acquisition := self._connection.acquisition:
            acquisition.set_taps(Taps())
            try:
                if self.model:
                    inference = LiveDecoder(self.model, acquisition.source)
                    inference.outlet = self.outlet
                    self.caution = self._caution(self.model, inference)
                    acquisition.set_taps(Taps(inference))
                    if self._publishing and not self.outlet:
                        self.publish(True)
            except BciguiError as error:
                self.problem = str(error)
        self.changed.emit()

    def _caution(self, model: Model, inference: LiveDecoder) -> str:
        info = self._connection.info
        off = [c.name for c in info.channels if not c.enabled or c.type != "eeg"] if info else []
        cautions = [notice.message for notice in inference.decoder.warnings]
        if used := [name for name in model.channels if index_of(name, off) is not None]:
            cautions.append(
                f"The model still reads {listing(used)}, though switched off or not EEG. "
                'Train again with them under "Leave out".'
            )
        return " ".join(cautions)

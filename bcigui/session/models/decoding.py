"""The model in use on the connected source, and the LSL streams for other programs."""

from bcigui.decoding.live.decoder import STEP
from bcigui.errors import BciguiError
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.plugin_host.faults import PluginError
from bcigui.session.amplifier.acquisition import Consumers
from bcigui.session.amplifier.connection import Connection
from bcigui.session.changes import Messages
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.lsl.outlets import ControlOutlet, MarkerOutlet, lsl_offset
from bcigui.sources.lsl.scores import ScoreStream
from bcigui.sources.source import Source

CONTROL_STREAM = "bcigui-control"
_MISFIT, _NO_PLUGIN = "The model does not fit the source.", "The model's plug-in cannot be used."


class Decoding:
    """Holds the one live decoder, in runs and between them.

    The LSL streams stay open from run to run, so that their listeners stay connected.
    """

    def __init__(self, connection: Connection, messages: Messages) -> None:
        self.decoder: LiveDecoder | None = None
        self.model: ModelInUse | None = None  # what `decoder` was made from
        self.problem = ""  # why the model does not fit the source
        self.obstacle = ""  # that in short, while there is a problem
        self.control_outlet: ControlOutlet | None = None
        self.marker_outlet: MarkerOutlet | None = None
        self._connection, self._messages = connection, messages
        self._control_name: str | None = None
        self._markers_wanted, self._publishes_own = False, True
        self._source: Source | None = None
        self._classes: tuple[str, ...] = ()
        self._scores: ScoreStream | None = None

    def start(self, model: ModelInUse | None, learner: str) -> None:
        """Decode between runs, if there is a model and a source."""
        self.stop()
        self.keep_scores(model.scores if model else None)
        acquisition, decoder = self._connection.acquisition, None
        if acquisition and model:
            try:
                info = acquisition.source.info
                decoder = LiveDecoder(model.current, info, learner, scores=model.scores)
                acquisition.set_consumers(Consumers(analysis=decoder))
            except BciguiError as error:
                self.problem = str(error)
                self.obstacle = _NO_PLUGIN if isinstance(error, PluginError) else _MISFIT
                if model.model.score_stream and not model.scores:
                    self.obstacle = "The model only stands for another program's scores."
        self.follow(decoder, model)

    def keep_scores(self, scores: ScoreStream | None) -> None:
        """Let go of any other program's scores but these."""
        if self._scores and self._scores is not scores:
            self._scores.close()
        self._scores = scores

    def follow(
        self, decoder: LiveDecoder | None, model: ModelInUse | None, own: bool = True
    ) -> None:
        """Publish from a decoder that is on the source already, such as a run's.

        Unless its `own` outputs are what the task gets, the caller publishes with `publish_shown`.
        """
        self._publishes_own = own
        if self.decoder:
            self.decoder.outlet = None
        self.decoder, self.model = decoder, model
        self._update_outlets()

    def stop(self) -> None:
        """Take the decoder off the source, and keep what it has adapted to."""
        if self._connection.acquisition:
            self._connection.acquisition.set_consumers(Consumers())
        if self.decoder and self.model:
            self.decoder.close()
            self.decoder.outlet = None
            self.model.adapted = self.decoder.model
        self.decoder, self.model, self.problem = None, None, ""

    def publish_output(self, stream_name: str | None) -> None:
        """Send the decoder's output over LSL, as soon as there is one. None stops it."""
        self._control_name = stream_name
        self._update_outlets()

    def publish_shown(self, outputs: list[TimedOutput]) -> None:
        if self.control_outlet and not self._publishes_own:
            for output in outputs:
                self.control_outlet.push(output.scores, output.time)

    def publish_markers(self, on: bool) -> None:
        self._markers_wanted = on
        self._update_outlets()

    def _update_outlets(self) -> None:
        """Open and close streams as needed. liblsl withdraws one when nothing refers to it."""
        acquisition, decoder, name = self._connection.acquisition, self.decoder, self._control_name
        source = acquisition.source if acquisition else None
        classes = decoder.classes if decoder else self._classes
        if source is not self._source or not self._markers_wanted:
            self.marker_outlet = None
        if source is not self._source or name is None or classes != self._classes:
            self.control_outlet = None
        self._source, self._classes = source, classes
        with self._messages.refusals():
            if source and self._markers_wanted and not self.marker_outlet:
                self.marker_outlet = MarkerOutlet(offset=lsl_offset(source))
            if source and decoder and name is not None and not self.control_outlet:
                self.control_outlet = ControlOutlet(classes, 1 / STEP, name, lsl_offset(source))
        if decoder:
            decoder.outlet = self.control_outlet if self._publishes_own else None

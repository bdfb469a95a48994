"""The two LSL streams that an experiment can send to other programs."""

from bcigui.decoding.live.decoder import STEP
from bcigui.session.threads.live_decoder import LiveDecoder
from bcigui.sources.lsl.outlets import ControlOutlet, MarkerOutlet, lsl_offset
from bcigui.sources.source import Source

CONTROL_STREAM = "bcigui-control"


class Publishing:
    """Keeps each stream open from run to run, so that its listeners stay connected."""

    def __init__(self) -> None:
        self.control_name: str | None = None  # None while the decoder's output is not wanted
        self.markers_wanted = False
        self.control: ControlOutlet | None = None
        self.markers: MarkerOutlet | None = None
        self._source: Source | None = None
        self._classes: tuple[str, ...] = ()

    def update(self, source: Source | None, decoder: LiveDecoder | None) -> None:
        """Open and close streams as needed. liblsl withdraws one when nothing refers to it."""
        classes = decoder.classes if decoder else self._classes
        if source is not self._source or not self.markers_wanted:
            self.markers = None
        if source is not self._source or self.control_name is None or classes != self._classes:
            self.control = None
        self._source, self._classes = source, classes
        if source and self.markers_wanted and not self.markers:
            self.markers = MarkerOutlet(offset=lsl_offset(source))
        if source and decoder and self.control_name is not None and not self.control:
            self.control = ControlOutlet(classes, 1 / STEP, self.control_name, lsl_offset(source))
        if decoder:
            decoder.outlet = self.control

"""The small view of the signal that stays in sight during a run."""

import time

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QPushButton

from bcigui.analysis import quality
from bcigui.eeg.channels import match_channels
from bcigui.eeg.streaming import RingBuffer
from bcigui.session.amplifier.electrodes import signal_quality
from bcigui.sources.simulator.subject import FAULTS, SimulatedSubject
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import menu_button
from bcigui.ui.controls.containers import Card
from bcigui.ui.plots.quality_map import QualityMap
from bcigui.ui.plots.scope import Scope
from bcigui.ui.signal import call_on

_WIDTH = 270
_MOTOR = ("C3", "Cz", "C4")
_ASSESS_EVERY = 2.0  # s


class SignalCard(Card):
    """A quality map and a few traces. With the simulated subject, also a menu of faults."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__("Signal")
        self._experiment = bridge.experiment
        self._assess_at = 0.0
        self._failed: dict[str, str] = {}
        self._shown: list[str] | None = None
        self.setFixedWidth(_WIDTH)
        self.quality, self.scope = QualityMap(compact=True), Scope(compact=True)
        self.body.addWidget(self.quality, 3)
        self.body.addWidget(self.scope, 2)
        self.faults: dict[str, QAction] = {}
        self._fault_button = self._build_fault_button()
        self.header.addWidget(self._fault_button)
        call_on(self._show_source, bridge.source_changed, bridge.channels_changed)
        bridge.draw.connect(self.scope.refresh)
        bridge.update.connect(self._refresh)
        self._show_source()

    @property
    def _simulator(self) -> SimulatedSubject | None:
        acquisition = self._experiment.connection.acquisition
        source = acquisition.source if acquisition else None
        return source if isinstance(source, SimulatedSubject) else None

    def assess(self) -> None:
        """Bring the quality map up to date, in the background."""
        if acquisition := self._experiment.connection.acquisition:
            self._assess_at = time.monotonic() + _ASSESS_EVERY
            decoder = self._experiment.decoder
            if decoder and decoder.decoder.since_blanked < quality.SECONDS:  # a device was on
                return
            ring, info = acquisition.ring, acquisition.source.info
            n_samples = round(quality.SECONDS * info.sfreq)
            self._experiment.jobs.start(
                lambda: signal_quality(ring.latest(n_samples)[0], info.channels, info.sfreq),
                lambda qualities: self._show_quality(ring, qualities),
            )

    def _build_fault_button(self) -> QPushButton:
        help = "Let the simulated equipment fail, also in mid-run, to practise."
        button, menu = menu_button("Simulate a fault", help)
        for name, title in FAULTS.items():
            self.faults[name] = action = QAction(title, menu)
            action.setCheckable(True)
            action.triggered.connect(self._set_faults)
            menu.addAction(action)
        menu.aboutToShow.connect(self._show_faults)
        return button

    def _show_faults(self) -> None:
        for name, action in self.faults.items():
            action.setChecked(bool(self._simulator and name in self._simulator.faults))

    def _set_faults(self) -> None:
        if self._simulator:
            self._simulator.set_faults(
                [n for n, action in self.faults.items() if action.isChecked()]
            )

    def _show_source(self) -> None:
        connection = self._experiment.connection
        info = connection.info
        ring = connection.acquisition.ring if connection.acquisition else None
        channels = info.channels if info else ()
        self._assess_at, self._failed, self._shown = 0.0, {}, None
        self.scope.set_source(ring, channels, info.sfreq if info else 1)
        self.quality.set_channels(channels)
        self._show_traces()
        self._fault_button.setVisible(self._simulator is not None)

    def _show_traces(self) -> None:
        """Show the motor electrodes, and one other that is failing."""
        info = self._experiment.connection.info
        names = [channel.name for channel in info.channels] if info else []
        shown = [names[i] for i in match_channels(_MOTOR, names) if i is not None]
        shown += [name for name in self._failed if name not in shown][:1]
        if shown != self._shown:
            self._shown = shown
            self.scope.show_only(shown)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        if time.monotonic() >= self._assess_at:
            self.assess()
        run, decoder = self._experiment.run, self._experiment.decoder
        failed = dict(run.failed_electrodes if run else decoder.failed if decoder else {})
        if failed != self._failed:
            self._failed = failed
            self.quality.set_failed(failed)
            self._show_traces()

    def _show_quality(self, ring: RingBuffer, qualities: list[quality.Quality]) -> None:
        connection = self._experiment.connection
        if connection.acquisition and ring is connection.acquisition.ring:
            self.quality.set_quality(() if connection.silent else qualities)

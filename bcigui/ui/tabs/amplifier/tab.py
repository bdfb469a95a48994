"""The first tab: connect a source, look at its signals, name its channels, and check it."""

import time
from dataclasses import replace
from pathlib import Path

from PyQt6.QtWidgets import QTabWidget, QWidget

from bcigui.analysis import quality
from bcigui.analysis.scope import ScopeSettings
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.streaming import RingBuffer
from bcigui.eeg.timing import BURSTS
from bcigui.session.amplifier.electrodes import signal_quality
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.session.study.steps import next_step
from bcigui.sources.source import MARKERS_STOPPED, STREAM_CHANGED
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, button
from bcigui.ui.controls.containers import Card, Collapsible, Placeholder
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.labels import Banner, Label, set_available, warnings_entry
from bcigui.ui.controls.layouts import GAP, fill_column, fill_row
from bcigui.ui.plots.quality_map import QualityMap
from bcigui.ui.plots.scope import Scope
from bcigui.ui.plots.spectrum import LiveSpectrum
from bcigui.ui.signal import call_on
from bcigui.ui.tabs.amplifier.channel_editor import ChannelEditor
from bcigui.ui.tabs.amplifier.check_view import CheckView
from bcigui.ui.tabs.amplifier.source_picker import SourcePicker
from bcigui.ui.tabs.tab import Tab

_ASSESS_EVERY = (1.0, 3.0)  # s between two checks of the signal: outside a run, and during one
_SWITCH_HELP = (
    "A channel that is off is still recorded. Training leaves it out, and a running decoder "
    "estimates it from the other channels."
)
_GRAVE = (BURSTS, STREAM_CHANGED, MARKERS_STOPPED, "rate_changed", "source_id_changed")
_Assessment = tuple[RingBuffer, list[quality.Quality], tuple[Array, Array]]


class AmplifierTab(Tab):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge)
        self._connection = self._experiment.connection
        self._chose_another = False
        self._assess_at = 0.0
        self._selected = ""  # the channel that was clicked last
        self._build_side_bar()
        self._build_page()
        bridge.source_changed.connect(self._show_source)
        bridge.channels_changed.connect(self._show_channels)
        bridge.notices_changed.connect(self._show_notices)
        bridge.markers.connect(self.scope.add_markers)
        call_on(self._offer, bridge.notices_changed, bridge.run_changed)
        call_on(self._offer, bridge.plan_changed, bridge.decoder_changed)
        self._connection.checker.changed.connect(self._offer)
        bridge.draw.connect(self.scope.refresh)
        bridge.update.connect(self._assess_if_due)
        self._show_source()

    def connect_source(self) -> None:
        with self._experiment.messages.refusals():
            self._chose_another = False
            self._connection.open(self.picker.opener())

    def replay(self, path: Path) -> None:
        if self._experiment.run or self._connection.connecting:
            self._experiment.messages.refuse("The source cannot be changed just now.")
            return
        self.picker.choose(self.picker.replay)
        self.picker.replay.file.setText(str(path))
        self.connect_source()

    def _build_side_bar(self) -> None:
        self.picker = SourcePicker(self._experiment)
        self.picker.changed.connect(self._note_choice)
        self.picker.refreshed.connect(self._offer)
        self.display = SettingsForm(self._experiment.preferences.restore("scope", ScopeSettings()))
        self.display.changed.connect(self._change_display)
        self.corrections = SettingsForm(AmplifierSetup())
        self.corrections.changed.connect(self._correct)
        self.side.add_section("Source", self.picker)
        self.side.add_section("Display", self.display)
        self.side.body.addWidget(Collapsible("Unit, latency and mains", self.corrections))

    def _build_page(self) -> None:
        self.notices, self.scope, self.channels = Banner(), Scope(), ChannelEditor(self._bridge)
        self.scope.set_settings(self.display.value())
        self.quality, self.spectrum = QualityMap(), LiveSpectrum()
        call_on(self._select, self.quality.channel_clicked, self.scope.channel_clicked)
        self.switch = button("Switch off", self._switch_selected, _SWITCH_HELP)
        self.switch.setObjectName("onPlot")
        spectrum = Card("Spectrum", self.spectrum)
        self._click_hint = Label("Click a channel", "hint")
        spectrum.header.addWidget(self._click_hint)
        spectrum.header.addWidget(self.switch)
        self.views = QTabWidget()
        self.views.setAccessibleName("Signals, channels or check")
        self.views.addTab(self.scope, "Signals")
        self.views.addTab(self.channels, "Channels")
        self.check = CheckView(self._bridge)
        self.views.addTab(self.check, "Check")
        quality_card = Card("Signal quality", self.quality)
        right = fill_column(None, (quality_card, 3), (spectrum, 2), spacing=GAP)
        live = QWidget()
        fill_row(live, (Card("", self.views), 5), (right, 3))
        self._placeholder = Placeholder("", live)
        self.page.addWidget(self.notices)
        self.page.addWidget(self._placeholder, 1)

    def _start_check(self) -> None:
        self.views.setCurrentWidget(self.check)
        self.check.start()

    def _note_choice(self) -> None:
        self._chose_another = True
        self._offer()

    def _offer(self) -> None:
        connection = self._connection
        busy = self._experiment.lock_reason() or ("Connecting…" if connection.connecting else "")
        connect = Action("Connect", self.connect_source, busy or self.picker.page.obstacle)
        disconnect = Action("Disconnect", connection.close, busy)
        check = Action("Check", self._start_check, busy)
        if connection.checker.listening:
            check = Action("Stop check", connection.checker.cancel)
        if not connection.acquisition:
            self.bar.offer(connect)
        elif self._chose_another or connection.silence_reason:
            self.bar.offer(connect, disconnect, check)
        else:
            self.bar.offer(self.next_action(next_step(self._experiment).title), disconnect, check)
        set_available(self.picker, busy)
        for editor in (self.channels, self.corrections):
            set_available(editor, busy or ("" if connection.setup else "Connect a source first."))
        set_available(self.switch, busy)

    def _show_source(self) -> None:
        if self._connection.acquisition:
            self._placeholder.show_content()
        elif self._connection.connecting:
            self._placeholder.show_sentence("Connecting…")
        else:
            self._placeholder.show_sentence(
                "Choose a source and press Connect.\n"
                "The simulated subject needs no hardware. To replay a recording, drop it here."
            )
        self._show_channels()
        self._show_notices()
        self._offer()

    def _show_channels(self) -> None:
        connection = self._connection
        info, setup = connection.info, connection.setup
        ring = connection.acquisition.ring if connection.acquisition else None
        channels = info.channels if info else ()
        self.scope.set_source(ring, channels, info.sfreq if info else 1)
        self.quality.set_channels(channels)
        self.spectrum.set_channels(channels)
        self._offer_switch()
        if setup and setup.settings != self.corrections.value():
            self.corrections.set_value(setup.settings)
        self._assess_at = 0.0

    def _show_notices(self) -> None:
        notices = self._connection.notices
        grave = [notice for notice in notices if notice.code in _GRAVE]
        others = [notice for notice in notices if notice not in grave]
        lines = (" ".join(n.message for n in part) for part in (grave[-3:], others[-6:]))
        self.notices.show_message(
            "\n".join(filter(None, lines)),
            "warning" if grave else "info",
            entry=warnings_entry(notice.code for notice in (*grave, *others)),
        )

    def _change_display(self) -> None:
        with self._experiment.messages.refusals():
            self.scope.set_settings(self.display.value())
            self._experiment.preferences.remember("scope", self.display.value())

    def _correct(self) -> None:
        setup, info = self._connection.setup, self._connection.info
        if not (setup and info):
            return
        settings = self.corrections.value()
        if settings.scale and not setup.settings.scale:  # start from what was inferred
            settings = replace(settings, scale=info.microvolts_per_value)
        self._connection.correct(settings, info.channels)

    def _select(self, name: str) -> None:
        self.spectrum.select(name)
        self.scope.show_channel(name)
        self.channels.select(name)
        self._selected = name
        self._offer_switch()

    def _selected_channel(self) -> Channel | None:
        channels = self._connection.info.channels if self._connection.info else ()
        return next((channel for channel in channels if channel.name == self._selected), None)

    def _offer_switch(self) -> None:
        channel = self._selected_channel()
        self.switch.setVisible(channel is not None)
        self._click_hint.setVisible(channel is None)
        if channel:
            name = channel.name[:16].replace("&", "&&")
            self.switch.setText(f"Switch {name} {'off' if channel.enabled else 'on'}")

    def _switch_selected(self) -> None:
        if channel := self._selected_channel():
            self.channels.switch(channel.name, not channel.enabled)

    def _assess_if_due(self) -> None:
        if self.isVisible() and time.monotonic() >= self._assess_at:
            self.assess()

    def assess(self) -> None:
        """Bring the quality map and the spectrum up to date, in the background."""
        if not (acquisition := self._connection.acquisition):
            return
        self._assess_at = time.monotonic() + _ASSESS_EVERY[bool(self._experiment.run)]
        ring, info = acquisition.ring, acquisition.source.info

        def assess() -> _Assessment:
            data, _ = ring.latest(round(quality.SECONDS * info.sfreq))
            qualities = signal_quality(data, info.channels, info.sfreq)
            return ring, qualities, quality.spectrum(data, info.sfreq)

        self._experiment.jobs.start(assess, self._show_assessment)

    def _show_assessment(self, assessment: _Assessment) -> None:
        ring, qualities, spectrum = assessment
        if self._connection.acquisition and ring is self._connection.acquisition.ring:
            self.quality.set_quality(() if self._connection.silent else qualities)
            self.spectrum.set_spectrum(*spectrum)

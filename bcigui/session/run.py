"""One run: a paradigm between a source, a recording and, for feedback, a decoder."""

import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcigui.decoding.live.decoder import STEP
from bcigui.decoding.model import Model
from bcigui.eeg.events import GAP, TRIAL_END, Marker
from bcigui.eeg.intent import Press
from bcigui.paradigms import codes
from bcigui.paradigms.scenes import Scene
from bcigui.session.plan import Plan
from bcigui.session.setup import AmplifierSetup
from bcigui.session.threads.acquisition import Acquisition, Taps
from bcigui.session.threads.live_decoder import LiveDecoder, Step
from bcigui.session.threads.writer import Writer
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recorder import Recorder, check_space

SILENT = "The amplifier is silent."
NOT_RECORDING = "The run cannot be written."
# The source's own markers could pass for trials of ours, so they get this in front.
FOREIGN = "source/"


class Run:
    """Driven from one thread: `frame`, then `presented`, for each frame of the stage."""

    def __init__(
        self,
        acquisition: Acquisition,
        setup: AmplifierSetup,
        plan: Plan,
        place: SessionPath,
        outlet: ControlOutlet | None = None,
    ) -> None:
        self.plan = plan
        self.machine = plan.machine()
        self.adapt = False  # may change at any time
        self.on_marker: Callable[[Marker], object] = lambda marker: None
        self.inference: LiveDecoder | None = None
        self.lags: deque[float] = deque(maxlen=25_000)  # s from newest sample to painted frame
        self.n_frames = self.n_late = 0
        self._acquisition, self._source, self._setup = acquisition, acquisition.source, setup
        self._held: list[Marker] = []  # until the frame that shows them is presented
        self._step: Step | None = None
        self._step_shown = True
        self._control_start: float | None = None
        self._ended = False
        self._attach(place, plan.model, outlet, rewind=plan.follows_cues)

    @property
    def path(self) -> Path:
        return self.writer.path

    @property
    def done(self) -> bool:
        """Whether the run is over and its files are closed."""
        return self._ended and self.writer.done

    @property
    def adapted_model(self) -> Model | None:
        return self.inference.decoder.model if self.inference else None

    def now(self) -> float:
        """Return the timestamp that a sample showing the present moment will have."""
        return self._source.now() + self._setup.latency / 1000

    def take_steps(self, steps: list[Step]) -> None:
        for step in steps:
            self.machine.observe(step.time, step.scores)
            self._step, self._step_shown = step, False

    def take_source_markers(self, markers: list[Marker]) -> None:
        for marker in markers:
            if marker.label == GAP:
                self._control_start = None  # a trial with a gap is nothing to adapt to
            elif self.plan.follows_cues:
                self.machine.cue(self.plan.cued_class(marker.label), marker.time)

    def frame(self) -> Scene:
        """Move the paradigm on to now, and return what the stage should show."""
        self._watch()
        source = self._source
        if isinstance(source, SimulatedSubject):
            for press in source.take_presses():
                self.machine.press(press)
        fresh = self._step if not self._acquisition.pulse.stale(source.now()) else None
        scene = self.machine.update(self.now(), fresh.scores if fresh else None)
        if isinstance(source, SimulatedSubject):
            source.intend(self.machine.intent)
        self._collect_markers()
        return scene

    def presented(self, at: float | None = None, late: bool = False) -> None:
        """Take note that the frame reached the screen, `at` a `time.perf_counter` or just now."""
        moment = self.now() if at is None else self._from_counter(at)
        self.machine.presented(moment)
        for marker in self._held:
            self._send(replace(marker, time=moment))
        self._held.clear()
        self.n_frames += 1
        if late and not self.machine.paused:
            self.n_late += 1
            self.writer.mark(Marker(moment, codes.LATE_FRAME))  # drawing it would cause more
        if self._step and not self._step_shown:
            self._step_shown = True
            self.lags.append(moment - self._step.time)
        if self.machine.finished:
            self._end()

    def press(self, press: Press) -> None:
        """Take a key whose time is on `time.perf_counter`."""
        self.machine.press(replace(press, time=self._from_counter(press.time)))

    def pause(self, reason: str = "") -> None:
        self.machine.pause(self.now(), reason)

    def resume(self) -> None:
        if not self.obstacle:
            self.machine.resume(self.now())

    def skip(self) -> None:
        self.machine.skip(self.now())

    def abort(self) -> None:
        if not self._ended:
            try:
                self.machine.abort(self.now())
                self.frame()
                self.presented()
            finally:  # also a paradigm that fails must let its recording be closed
                self._end()

    @property
    def obstacle(self) -> str:
        """Why the run cannot go on now, if anything stands in its way."""
        if self.writer.failure:
            return NOT_RECORDING
        silent = self._acquisition.pulse.silent(self._source.now())
        return SILENT if silent and not self._source.finished else ""

    def continue_in(self, place: SessionPath) -> None:
        """After a failure to write, record the rest of the run in a new file."""
        outlet = self.inference.outlet if self.inference else None
        self._attach(place, self.adapted_model, outlet, rewind=False)
        self.resume()

    def summary(self) -> dict[str, Any]:
        summary = {
            **self.machine.summary(),
            "n_frames": self.n_frames,
            "n_late_frames": self.n_late,
        }
        return summary | ({"median_lag": statistics.median(self.lags)} if self.lags else {})

    def _attach(
        self, place: SessionPath, model: Model | None, outlet: ControlOutlet | None, rewind: bool
    ) -> None:
        """Start a recording and a decoder on the same sample, so that a replay gives the same."""
        info, plan = self._source.info, self.plan
        check_space(place.root, len(info.channels), info.sfreq, plan.protocol.duration)
        inference = LiveDecoder(model, self._source) if model else None
        about = plan.description(info, self._setup)
        recorder = Recorder(
            place, plan.task, info.channels, info.sfreq, about, self._setup.mains_hz
        )
        self.writer = Writer(recorder, info.sfreq, model, FOREIGN)
        if inference:
            inference.outlet, inference.writer = outlet, self.writer
        self.inference = inference
        self._acquisition.set_taps(Taps(inference, self.writer), rewind)

    def _watch(self) -> None:
        if obstacle := self.obstacle:
            self.pause(obstacle)
        elif self.machine.pause_reason == SILENT:
            self.resume()
        elif self._acquisition.at_end:
            self.machine.abort(self.now())

    def _collect_markers(self) -> None:
        for marker in self.machine.take_markers():
            if marker.visible:
                self._held.append(marker)
            else:
                self._send(marker)

    def _send(self, marker: Marker) -> None:
        self.writer.mark(marker)
        self.on_marker(marker)
        if marker.label == codes.CONTROL_START:
            self._control_start = marker.time
        elif marker.label == TRIAL_END and self.adapt and self.inference:
            if self.plan.paradigm != "cursor":  # the one output that predicted the key
                stop = marker.time - self.plan.lead
                self.inference.adapt(stop - STEP, stop)
            elif self._control_start is not None:
                self.inference.adapt(self._control_start, marker.time)

    def _from_counter(self, moment: float) -> float:
        return self.now() - (time.perf_counter() - moment)

    def _end(self) -> None:
        if not self._ended:
            self._ended = True
            self._acquisition.set_taps(Taps())
            self.writer.finish(self.summary())

"""The fourth tab: the subject steers, and the experimenter tunes."""

import itertools
import statistics
from dataclasses import replace

from PyQt6.QtWidgets import QCheckBox

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.feedback.cursor import CursorProtocol
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.plan import Plan
from bcigui.session.threads.live_decoder import CONTROL_STREAM, Step
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.labels import Banner, Label
from bcigui.ui.controls.layouts import row
from bcigui.ui.model_actions import ModelActions
from bcigui.ui.plots.output_trace import OutputTrace
from bcigui.ui.signal import Signal
from bcigui.ui.state.lab import Lab
from bcigui.ui.tabs.protocol_editor import ProtocolEditor
from bcigui.ui.tabs.running import RunningTab, minutes

_RESULTS = ("Hits", "Hit rate", "Bits per minute")


class FeedbackTab(RunningTab):
    retrain_requested = Signal()

    def __init__(self, lab: Lab, model_actions: ModelActions) -> None:
        super().__init__(lab)
        self._decoding = lab.decoding
        self._unseen: list[tuple[Step, str]] = []  # outputs that the trace has yet to draw
        self._build_side_bar(model_actions)
        self.caution, self.trace = Banner(), OutputTrace()
        self._trace_area = Placeholder("", self.trace)
        self.view.body.addWidget(self.tiles)
        self.page.addWidget(self.caution)
        self.page.addWidget(self.view, 7)
        self.page.addWidget(Card("Decoder output", self._trace_area), 3)
        self._decoding.changed.connect(self._show_model)
        self._decoding.stepped.connect(self._take_steps)
        lab.draw.connect(self._draw)
        for signal in (
            lab.update,
            lab.conductor.changed,
            lab.workspace.overview_changed,
            self.editor.changed,
        ):
            signal.connect(self._refresh)
        self._show_model()

    def start(self) -> None:
        chosen, model = self._decoding.chosen, self._decoding.model
        if chosen and model:
            with self._lab.messages.refusals():
                index = len(self._lab.workspace.overview.runs)
                plan = Plan(self.editor.value(), self._lab.new_seed(), index, model, chosen.name)
                self.follow(self._conductor.start(plan))
                self._tune()
                self._refresh()

    def _build_side_bar(self, model_actions: ModelActions) -> None:
        self._model_label = Label(wrap=True)
        self.editor = ProtocolEditor(self._lab, "feedback", ("cursor",))
        self.editor.changed.connect(self._allow_trial_settings)
        self.editor.set_paradigm("cursor")
        self.tuning = SettingsForm(Tuning())
        self.tuning.changed.connect(self._tune)
        self.adapt, self.publish = QCheckBox("Adapt to drift"), QCheckBox("Publish over LSL")
        self.adapt.setChecked(self._lab.preferences.get("adapt", True))
        self.adapt.toggled.connect(self._tune)
        self.publish.toggled.connect(self._publish)
        set_help(
            self.adapt, "After each trial, move the decoder's centre a little, without labels."
        )
        set_help(self.publish, f"Send the output to other programs as the stream {CONTROL_STREAM}.")
        load = model_actions.load_button()
        self.side.add_section("Model", row(self._model_label, load, stretch=0))
        self.side.add_section("Output", self.tuning, row(self.adapt, self.publish))
        self._task = self.side.add_section("Task", self.editor)

    def _allow_trial_settings(self) -> None:
        form = self.editor.form
        if form and not self.editor.problem:
            reason = "" if form.value().n_trials else "This mode has no planned trials."
            for name in ("trials", "break_every") if self.editor.paradigm == "cursor" else ():
                set_available(form.control(name), reason)

    def _tune(self) -> None:
        self._lab.preferences.set("adapt", self.adapt.isChecked())
        if self.run:
            self.run.machine.tuning, self.run.adapt = self.tuning.value(), self.adapt.isChecked()
        elif not self.adapt.isChecked():
            self._decoding.forget_adaptation()

    def _publish(self, on: bool) -> None:
        try:
            self._decoding.publish(on)
        except BciguiError as error:
            self.publish.setChecked(False)
            self._lab.messages.refuse(str(error))

    def _show_model(self) -> None:
        decoding, model = self._decoding, self._decoding.model
        self._unseen.clear()
        if decoding.chosen and model:
            self.editor.paradigms = (PARADIGMS[model.paradigm].feedback,)
            self.editor.set_paradigm(self.editor.paradigms[0])
            self.trace.set_classes(model.classes)
        if text := decoding.problem or decoding.caution:
            self.caution.show_message(text, "error" if decoding.problem else "warning")
        else:
            self.caution.clear()
        if model and self._lab.connection.acquisition and not decoding.problem:
            self._trace_area.show_content()
        else:
            self._trace_area.show_sentence("The output shows once a model meets a source.")
        self._suit_source()
        self._refresh()

    def _suit_source(self) -> None:
        """A replay cannot follow new targets, and the simulated subject brings no cues."""
        info = self._lab.connection.info
        if not info or self.editor.problem:
            return
        protocol = self.editor.value()
        change = {("replay", "targets"): "cues", ("simulator", "cues"): "targets"}
        if isinstance(protocol, CursorProtocol) and (info.kind, protocol.mode) in change:
            self.editor.set_value(replace(protocol, mode=change[info.kind, protocol.mode]))

    def _take_steps(self, steps: list[Step]) -> None:
        if self.isVisible():
            target = self.run.machine.intent.task if self.run else ""
            self._unseen += [(step, target) for step in steps]

    def _draw(self) -> None:
        for step, target in self._unseen:
            self.trace.set_target(step.time, target)
            self.trace.add(step.time, step.scores)
        self._unseen.clear()

    def _refresh(self) -> None:
        self._show_statistics()
        chosen, workspace = self._decoding.chosen, self._lab.workspace
        self._model_label.setText(chosen.describe(workspace.place) if chosen else "None yet")
        set_available(self._task, self._conductor.lock_reason())
        if self.run:
            self.offer_controls(self.run)
            return
        reason = self._conductor.obstacle or self.editor.problem
        if workspace.training:
            reason = "A new model is being trained."
        elif not self._decoding.model:
            reason = "Train or load a model first."
        elif self._decoding.problem:
            reason = "The model does not fit the source."
        actions = [Action("Start", self.start, reason)]
        if any(
            run.kind == "feedback" and run.n_trials for run in self._lab.workspace.overview.runs
        ):
            actions.append(Action("Retrain with the feedback runs", self.retrain_requested.emit))
        self.bar.offer(*actions, hint="" if reason else self._outlook())

    def _outlook(self) -> str:
        protocol = self.editor.value()
        if protocol.n_trials:
            return f"{protocol.n_trials} trials take up to {minutes(protocol.duration)}."
        return "The run goes on until you stop it."

    def _show_statistics(self) -> None:
        run, acquisition, latest = (
            self.last_run,
            self._lab.connection.acquisition,
            self._decoding.latest,
        )
        known = dict(run.machine.statistics()) if run else {}
        figures = [(caption, known.get(caption, "")) for caption in (*_RESULTS, "Trials")]
        age = acquisition.source.now() - latest.time if acquisition and latest else None
        recent = list(itertools.islice(reversed(run.lags), 25)) if run else []
        lag = statistics.median(recent) if recent else None
        self.show_figures(
            [*figures, ("Age of data", _delay(age)), ("Sample to screen", _delay(lag))]
        )


def _delay(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{1000 * max(0, seconds):.0f} ms" if seconds < 1 else f"{seconds:.1f} s"

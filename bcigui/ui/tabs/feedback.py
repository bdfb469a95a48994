"""The fourth tab: the subject steers, and the experimenter tunes."""

import itertools
import statistics

from PyQt6.QtWidgets import QCheckBox

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.paradigms.catalogue import PARADIGMS, applications_for
from bcigui.paradigms.feedback.steering import Feedback
from bcigui.session.plan import feedback_from
from bcigui.session.publishing import CONTROL_STREAM
from bcigui.session.threads.live_decoder import TimedOutput
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.forms import Form, SettingsForm
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Banner, Label
from bcigui.ui.controls.layouts import row
from bcigui.ui.model_actions import ModelActions
from bcigui.ui.plots.output_trace import OutputTrace
from bcigui.ui.signal import Signal
from bcigui.ui.tabs.protocol_editor import ProtocolEditor
from bcigui.ui.tabs.running import RunningTab, minutes

_RESULTS = ("Hits", "Hit rate", "Bits per minute")


class FeedbackTab(RunningTab):
    retrain_requested = Signal()

    def __init__(self, bridge: Bridge, model_actions: ModelActions) -> None:
        super().__init__(bridge)
        self._unseen: list[tuple[TimedOutput, str]] = []  # what the trace has yet to draw
        self._feedback = Feedback(("left", "right"))  # stands in until there is a model
        self._build_side_bar(model_actions)
        self.caution, self.trace = Banner(), OutputTrace()
        self._trace_area = Placeholder("", self.trace)
        self.view.body.addWidget(self.tiles)
        self.page.addWidget(self.caution)
        self.page.addWidget(self.view, 7)
        self.page.addWidget(Card("Decoder output", self._trace_area), 3)
        bridge.decoder_changed.connect(self._show_model)
        bridge.subject_changed.connect(self._show_tuning)
        bridge.outputs.connect(self._take_outputs)
        bridge.draw.connect(self._draw)
        for signal in (
            bridge.update,
            bridge.run_changed,
            bridge.overview_changed,
            bridge.training_changed,
            self.editor.changed,
        ):
            signal.connect(self._refresh)
        self._show_model()

    def start(self) -> None:
        with self._experiment.messages.refusals():
            self.follow(self._experiment.start_feedback(self.editor.value()))
            self._refresh()

    def _build_side_bar(self, model_actions: ModelActions) -> None:
        experiment = self._experiment
        self._model_label = Label(wrap=True)
        self.application = ComboBox()
        self.application.setAccessibleName("Feedback application")
        set_help(self.application, "What the subject does with the decoder's output.")
        self.application.activated.connect(self._choose_application)
        self.editor = ProtocolEditor(experiment, "feedback", ())
        self.tuning = SettingsForm(experiment.subject.tuning)
        self.tuning.changed.connect(lambda: experiment.tune(self.tuning.value()))
        self.learner, self.publish = ComboBox(), QCheckBox("Publish over LSL")
        for name, learner in LEARNERS.items():
            self.learner.addItem(learner.title, name)
        self.learner.setCurrentIndex(self.learner.findData(experiment.learner))
        self.learner.activated.connect(lambda: experiment.set_learner(self.learner.currentData()))
        learning = Form()
        help = " ".join(f"{learner.title}: {learner.help}" for learner in LEARNERS.values())
        learning.add_row("While in use", self.learner, help)
        self.publish.toggled.connect(
            lambda on: experiment.publish_output(CONTROL_STREAM if on else None)
        )
        set_help(self.publish, f"Send the output to other programs as the stream {CONTROL_STREAM}.")
        load = model_actions.load_button()
        self.side.add_section("Model", row(self._model_label, load, stretch=0), learning)
        self.side.add_section("Output", self.tuning, self.publish)
        self._task = self.side.add_section("Task", self.application, self.editor)

    def _show_tuning(self) -> None:
        self.tuning.set_value(self._experiment.subject.tuning)

    def _show_model(self) -> None:
        experiment, decoder = self._experiment, self._experiment.decoder
        self._unseen.clear()
        if experiment.model:
            self._feedback = feedback_from(experiment.model.model)
            self.trace.set_classes(self._feedback.classes)
        if experiment.decoder_problem:
            self.caution.show_message(experiment.decoder_problem, "error")
        elif decoder and decoder.decoder.warnings:
            self.caution.show_message(
                " ".join(w.message for w in decoder.decoder.warnings), "warning"
            )
        else:
            self.caution.clear()
        if decoder:
            self._trace_area.show_content()
        else:
            self._trace_area.show_sentence("The output shows once a model meets a source.")
        self._list_applications()

    def _list_applications(self) -> None:
        names = applications_for(self._feedback)
        if names and names != self.editor.paradigms:
            self.editor.paradigms = names
            self.application.clear()
            for name in names:
                self.application.addItem(PARADIGMS[name].title, name)
            self.application.setVisible(len(names) > 1)
        self._choose_application()

    def _choose_application(self) -> None:
        name, info = self.application.currentData(), self._experiment.connection.info
        suited = PARADIGMS[name].machine.suited
        self.editor.set_paradigm(
            name, lambda p: suited(p, self._feedback, info.kind if info else "")
        )

    def _take_outputs(self, outputs: list[TimedOutput]) -> None:
        if self.isVisible():
            target = self.run.machine.intent.task if self.run else ""
            self._unseen += [(output, target) for output in outputs]

    def _draw(self) -> None:
        for output, target in self._unseen:
            self.trace.set_target(output.time, target)
            self.trace.add(output.time, output.scores)
        self._unseen.clear()

    def _refresh(self) -> None:
        self._show_statistics()
        experiment = self._experiment
        model = self.run.plan.model if self.run else experiment.model
        self._model_label.setText(model.describe(experiment.session.path) if model else "None yet")
        set_available(self._task, experiment.lock_reason())
        if self.run:
            self.offer_controls(self.run)
            return
        reason = experiment.feedback_obstacle or self.editor.problem
        actions = [Action("Start", self.start, reason)]
        if any(
            run.kind == "feedback" and run.n_trials
            for run in self._experiment.session.overview.runs
        ):
            actions.append(Action("Retrain with the feedback runs", self.retrain_requested.emit))
        self.bar.offer(*actions, hint="" if reason else self._outlook())

    def _outlook(self) -> str:
        protocol = self.editor.value()
        if protocol.n_trials:
            return f"{protocol.n_trials} trials take up to {minutes(protocol.duration)}."
        return "The run goes on until you stop it."

    def _show_statistics(self) -> None:
        run, decoder = self.last_run, self._experiment.decoder
        acquisition, latest = self._experiment.connection.acquisition, decoder and decoder.latest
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

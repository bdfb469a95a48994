"""The third tab: train a decoder, and see the evidence for it."""

import contextlib
from dataclasses import replace
from pathlib import Path

from PyQt6.QtWidgets import QProgressBar

from bcigui.analysis.outcome import COMPARE
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.threads.trainer import Request
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.help import set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Label
from bcigui.ui.controls.layouts import row
from bcigui.ui.model_actions import ModelActions
from bcigui.ui.tabs.event_table import EventTable
from bcigui.ui.tabs.recording_list import RecordingList
from bcigui.ui.tabs.results import ResultsView
from bcigui.ui.tabs.tab import Tab


class TrainingTab(Tab):
    def __init__(self, bridge: Bridge, model_actions: ModelActions) -> None:
        super().__init__()
        self._bridge, self._experiment = bridge, bridge.experiment
        self._training = self._experiment.training
        self._retraining = False
        self._build_side_bar()
        self.title = Label(role="heading", wrap=True)
        self.page.addWidget(row(self.title, *model_actions.buttons(), stretch=0))
        self.results = ResultsView()
        self.results.compare_requested.connect(lambda: self.train(compare=True))
        self.results.failed.connect(bridge.experiment.messages.refuse)
        self.page.addWidget(self.results, 1)
        self.recordings.changed.connect(self._show_events)
        self.recordings.read.connect(self._go_on_retraining)
        for signal in (self.events.changed, self.settings.changed, self.method.currentIndexChanged):
            signal.connect(self._offer)
        self.settings.changed.connect(self._note_settings)
        self.method.activated.connect(self._note_settings)
        bridge.subject_changed.connect(self._show_settings)
        bridge.model_changed.connect(self._show_model)
        bridge.training_changed.connect(self._offer)
        self._show_settings()
        self._show_events()

    def train(self, compare: bool = False) -> None:
        if reason := self._obstacle:
            self._experiment.messages.refuse(reason)
            return
        model = self._experiment.model
        # Comparing adds evidence to the model that is shown, and makes no second copy of it.
        path = model.path if model and compare and self._is_current else None
        self._experiment.train(replace(self._request(), compare=compare), path)

    def retrain_with_feedback(self) -> None:
        if self._experiment.model:
            model = self._experiment.model.model
            sources = [(Path(a), b and Path(b)) for a, b in model.summary.get("sources", ())]
            self._retraining = True
            self._experiment.adopt_model_settings()
            self._show_settings()
            self.events.overrule(model.events)
            self.recordings.tick_for_retraining(sources, model.paradigm)

    def _go_on_retraining(self, all_read: bool) -> None:
        retraining, self._retraining = self._retraining, False
        if not (retraining and all_read):
            return
        if any(entry.kind != "feedback" for entry in self.recordings.ticked):
            self.train()
        else:
            self._experiment.messages.inform(
                "Only feedback runs are ticked. Add the model's calibration, or press Train to "
                "use them alone."
            )

    def _build_side_bar(self) -> None:
        self.recordings = RecordingList(self._bridge)
        self.events, self.method = EventTable(), ComboBox()
        self.settings = SettingsForm(TrainingSettings())
        self.method.setAccessibleName("Method")
        set_help(self.method, "Automatic averages the methods that suit the paradigm.")
        for name, method in METHODS.items():
            self.method.addItem(method.title, name)
        self.side.add_section("Recordings", self.recordings)
        self.guess = Label(
            "These classes are a guess from the numbers. Check them.", "warning", True
        )
        self._event_section = self.side.add_section("Classes", self.guess, self.events)
        self.side.add_section("Method", self.method, Collapsible("Settings", self.settings))
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress of the training")
        self.side.footer.insertWidget(0, self.progress)

    def _show_settings(self) -> None:
        settings = self._experiment.subject.training_settings
        self.settings.set_value(settings)
        self.method.setCurrentIndex(max(0, self.method.findData(settings.method)))

    def _note_settings(self) -> None:
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong with them
            self._experiment.subject.training_settings = self._settings()

    def _settings(self) -> TrainingSettings:
        return replace(self.settings.value(), method=self.method.currentData())

    def _request(self) -> Request:
        # Left to guess for itself, the training keeps a warning of that with the model.
        classes = None if self.events.is_guess else self.events.mapping()
        return Request(self.recordings.files(), classes, self._settings())

    @property
    def _obstacle(self) -> str:
        run = self._experiment.run
        if self._training.running or self.recordings.reading:
            return "A training is in progress." if self._training.running else "Reading the files…"
        if not self.recordings.ticked:
            return "There is no recording to train on yet."
        if run and any(entry.path == run.path for entry in self.recordings.ticked):
            return "One of the ticked runs is still being recorded."
        if len(set(self.events.mapping().values())) < 2:
            return "Give two or more events a class each."
        try:
            self.settings.value()
        except BciguiError as error:
            return str(error)
        return ""

    @property
    def _step(self) -> str:
        return f"{self._training.step}…"

    @property
    def _is_current(self) -> bool:
        """Whether the chosen model came from just what the side bar shows."""
        if self._obstacle or not self._training.latest:
            return False
        request, model = self._training.latest
        return (
            model is self._experiment.model and replace(request, compare=False) == self._request()
        )

    def _offer(self) -> None:
        self.progress.setVisible(self._training.running)
        self.progress.setValue(round(100 * self._training.share))
        self.guess.setVisible(self.events.is_guess)
        self.recordings.show_counts(self.events.mapping())
        self._name_model()
        self.results.set_compare_available(self._obstacle)
        onward = self.next_action("Feedback")
        if self._training.running:
            self.bar.offer(
                Action("Train", self.train, self._step),
                Action("Cancel", self._training.cancel),
            )
        elif self._is_current or (self._experiment.model and not self.recordings.ticked):
            self.bar.offer(onward, Action("Train again", self.train, self._obstacle))
        else:
            train = Action("Train", self.train, self._obstacle)
            self.bar.offer(train, *[onward] * bool(self._experiment.model))

    def _name_model(self) -> None:
        chosen, results = self._experiment.model, self.results.placeholder
        title = chosen.describe(self._experiment.session.path) if chosen else "No model yet"
        if chosen and self.recordings.ticked and not self._from_ticked_files(chosen.model):
            title = f"From other recordings: {title}"
        self.title.setText("Training…" if self._training.running else title)
        if self._training.running or not chosen:
            results.show_sentence(
                self._step if self._training.running else "Choose the runs and press Train."
            )
        else:
            results.show_content()

    def _from_ticked_files(self, model: Model) -> bool:
        """A ticked file without trials leaves no trace in a model."""
        ticked, used = self.recordings.ticked, set(model.summary.get("files", ()))
        return {e.path.name for e in ticked if e.n_trials} <= used <= {e.path.name for e in ticked}

    def _show_events(self) -> None:
        self.events.show_events(self.recordings.ticked)
        self._event_section.setVisible(bool(self.events.boxes))
        self._offer()

    def _show_model(self) -> None:
        if chosen := self._experiment.model:
            self.results.set_result(chosen.model, chosen.evidence)
            if chosen.evidence and any(f.title == COMPARE for f in chosen.evidence.figures):
                self.results.show_figure(COMPARE)
        else:
            self.results.clear()
        self._offer()

"""The third tab: train a decoder, and see the evidence for it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QProgressBar

from bcigui.analysis.outcome import COMPARE, Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.training_job import TrainingJob
from bcigui.storage.bids.paths import SessionPath
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.buttons import Action
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.help import set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Label
from bcigui.ui.controls.layouts import row
from bcigui.ui.model_actions import ModelActions
from bcigui.ui.state.lab import Lab
from bcigui.ui.tabs.event_table import EventTable
from bcigui.ui.tabs.recording_list import RecordingList
from bcigui.ui.tabs.results import ResultsView
from bcigui.ui.tabs.tab import Tab


class TrainingTab(Tab):
    def __init__(self, lab: Lab, model_actions: ModelActions) -> None:
        super().__init__()
        self._lab, self._workspace = lab, lab.workspace
        self._job: TrainingJob | None = None
        self._stage = ""
        self._trained: tuple[Request, Model] | None = None  # the latest training here
        self._retraining = False
        self._build_side_bar()
        self.title = Label(role="heading", wrap=True)
        self.page.addWidget(row(self.title, *model_actions.buttons(), stretch=0))
        self.results = ResultsView()
        self.results.compare_requested.connect(lambda: self.train(compare=True))
        self.results.failed.connect(lab.messages.refuse)
        self.page.addWidget(self.results, 1)
        self.recordings.changed.connect(self._show_events)
        self.recordings.read.connect(self._go_on_retraining)
        for signal in (self.events.changed, self.settings.changed, self.method.currentIndexChanged):
            signal.connect(self._offer)
        self._workspace.model_changed.connect(self._show_model)
        self._show_events()

    @property
    def training(self) -> bool:
        return self._job is not None

    def train(self, compare: bool = False) -> None:
        if reason := self._obstacle:
            self._lab.messages.refuse(reason)
            return
        with self._lab.messages.refusals():
            request, chosen = self._request(), self._workspace.chosen
            # Comparing adds evidence to the model that is shown, and makes no second copy of it.
            path = chosen.path if chosen and compare and self._is_current else None
            self._lab.messages.clear()
            self._lab.preferences.remember("training", request.settings)
            self._job = TrainingJob(replace(request, compare=compare))
            self._show_progress(0, "Starting")
            self._lab.jobs.start(
                partial(self._job.run, self._post_progress),
                partial(self._finish, request, self._workspace.place, path),
                self._fail,
            )

    def retrain_with_feedback(self) -> None:
        if self._workspace.chosen:
            model = self._workspace.chosen.model
            sources = [(Path(a), b and Path(b)) for a, b in model.summary.get("sources", ())]
            self._retraining = True
            self.events.overrule(model.events)
            self.recordings.tick_for_retraining(sources, model.paradigm)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _go_on_retraining(self, all_read: bool) -> None:
        retraining, self._retraining = self._retraining, False
        if not (retraining and all_read):
            return
        if any(entry.kind != "feedback" for entry in self.recordings.ticked):
            self.train()
        else:
            self._lab.messages.inform(
                "Only feedback runs are ticked. Add the model's calibration, or press Train to "
                "use them alone."
            )

    def _build_side_bar(self) -> None:
        self.recordings = RecordingList(self._lab)
        self.events, self.method = EventTable(), ComboBox()
        # Band, window and dropped channels belong to one subject; the rest is the lab's habit.
        stored = self._lab.preferences.restore("training", TrainingSettings())
        self.settings = SettingsForm(
            replace(stored, band=None, window=None, exclude="", paradigm="auto")
        )
        self.method.setAccessibleName("Method")
        set_help(self.method, "Automatic averages the methods that suit the paradigm.")
        for name, method in METHODS.items():
            self.method.addItem(method.title, name)
        self.method.setCurrentIndex(max(0, self.method.findData(stored.method)))
        self.side.add_section("Recordings", self.recordings)
        self.guess = Label(
            "These classes are a guess from the numbers. Check them.", "warning", True
        )
        self._event_section = self.side.add_section("Classes", self.guess, self.events)
        self.side.add_section("Method", self.method, Collapsible("Settings", self.settings))
        self.progress = QProgressBar()
        self.progress.setAccessibleName("Progress of the training")
        self.side.footer.insertWidget(0, self.progress)

    def _request(self) -> Request:
        settings = replace(self.settings.value(), method=self.method.currentData())
        # Left to guess for itself, the training keeps a warning of that with the model.
        classes = None if self.events.is_guess else self.events.mapping()
        return Request(self.recordings.files(), classes, settings)

    @property
    def _obstacle(self) -> str:
        run = self._lab.conductor.run
        if self._job or self.recordings.reading:
            return "A training is in progress." if self._job else "Reading the files…"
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
    def _is_current(self) -> bool:
        """Whether the chosen model came from just what the side bar shows."""
        chosen = self._workspace.chosen
        if self._obstacle or not (chosen and self._trained):
            return False
        return self._trained[1] is chosen.model and self._trained[0] == self._request()

    def _offer(self) -> None:
        self._workspace.training = self.training
        self.progress.setVisible(self.training)
        self.guess.setVisible(self.events.is_guess)
        self.recordings.show_counts(self.events.mapping())
        self._name_model()
        self.results.set_compare_available(self._obstacle)
        onward = self.next_action("Feedback")
        if self._job:
            self.bar.offer(Action("Train", self.train, self._stage), Action("Cancel", self.cancel))
        elif self._is_current or (self._workspace.chosen and not self.recordings.ticked):
            self.bar.offer(onward, Action("Train again", self.train, self._obstacle))
        else:
            train = Action("Train", self.train, self._obstacle)
            self.bar.offer(train, *[onward] * bool(self._workspace.chosen))

    def _name_model(self) -> None:
        chosen, results = self._workspace.chosen, self.results.placeholder
        title = chosen.describe(self._workspace.place) if chosen else "No model yet"
        if chosen and self.recordings.ticked and not self._from_ticked_files(chosen.model):
            title = f"From other recordings: {title}"
        self.title.setText("Training…" if self._job else title)
        if self._job or not chosen:
            results.show_sentence(self._stage if self._job else "Choose the runs and press Train.")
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

    def _post_progress(self, share: float, text: str) -> None:
        self._lab.jobs.post(partial(self._show_progress, share, text))

    def _show_progress(self, share: float, text: str) -> None:
        self._stage = f"{text}…"
        self.progress.setValue(round(100 * share))
        self._offer()

    def _finish(
        self,
        request: Request,
        place: SessionPath,
        path: Path | None,
        result: tuple[Model, Outcome] | None,
    ) -> None:
        self._job = None
        if result:
            self._trained = (request, result[0])
            self._workspace.keep(*result, place, path)
        self._offer()

    def _fail(self, message: str) -> None:
        self._job = None
        self._lab.messages.refuse(message)
        self._offer()

    def _show_model(self) -> None:
        if chosen := self._workspace.chosen:
            self.results.set_result(chosen.model, chosen.evidence)
            if chosen.evidence and any(f.title == COMPARE for f in chosen.evidence.figures):
                self.results.show_figure(COMPARE)
        else:
            self.results.clear()
        self._offer()

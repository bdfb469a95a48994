"""Plays one session of a rehearsal in the window, and says what came of it."""

from dataclasses import dataclass, replace
from pathlib import Path

from bcigui.analysis.skill.assessment import assess_runs, shown_hit_rate
from bcigui.analysis.skill.measures import MeasureResult, summarise
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.catalogue import (
    USUAL_CLASSES,
    applications_for,
    paradigm_named,
    paradigm_of,
)
from bcigui.paradigms.description import DEMO, ModelInfo
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.session.runs.run import Run
from bcigui.session.study.groups import without_results
from bcigui.ui.rehearsal.driver import Driver
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings
from bcigui.ui.tabs.running import RunningTab

_RUNS = 3  # enough to validate by leaving one out
_FEEDBACK_TRIALS = 60


@dataclass(frozen=True)
class Script:
    """What is rehearsed."""

    paradigm: str = "imagery"
    subject: str = "good"
    seed: int = 0
    fault: str | None = None  # a key of the simulator's `FAULTS`
    calibration: bool = True
    plan: Path | None = None
    task: str | None = None  # the feedback application; None for the usual one
    method: str = "auto"
    design: Path | None = None
    people: int | None = None  # whom a design enrols
    sessions: int | None = None  # and how many sessions each has
    language: str | None = None  # of the stage; None for the subject's own
    given_classes: tuple[str, ...] | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        """Those given, else left and right, unless the task needs others that imagery records."""
        if self.given_classes:
            return self.given_classes
        is_free = self.task and self.calibration and self.paradigm == "imagery"
        takes = (
            c for c in USUAL_CLASSES if is_free and self.task in applications_for(ModelInfo(c))
        )
        return next(takes, USUAL_CLASSES[0])


@dataclass(frozen=True)
class Rehearsed:
    accuracy: float | None  # without calibration: of the trials, each before it was learned from
    above_chance: bool
    verdict: str
    hit_rate: float | None  # of the last feedback run; None if a plan has none
    n_feedback_trials: int
    n_void: int
    bits_per_minute: float | None
    warnings: tuple[Notice, ...]
    recordings: Path
    model: Path | None
    pictures: Path
    text: str | None = None  # from the speller or the menu
    characters_per_minute: float | None = None
    deviations: tuple[str, ...] = ()  # of the last feedback run
    measures: tuple[MeasureResult, ...] = ()  # of that run, if its task has no hits
    shown_hit_rate: float | None = None  # under a design, `hit_rate` is the subject's own
    detection_rate: float | None = None  # in the attempt task
    false_detection_rate: float | None = None
    feedback_above_chance: bool | None = None


class Rehearsal:
    def __init__(self, driver: Driver, pictures: Path) -> None:
        self._driver, self._window, self._pictures = driver, driver.window, pictures

    def run(self, script: Script) -> Run:
        window = self._window
        if script.calibration:
            self._calibrate(script)
            window.training.form.method.setCurrentIndex(
                window.training.form.method.findData(script.method)
            )
            self._driver.press("Train")
            self._photograph("3-training")
        window.tabs.setCurrentWidget(window.feedback)
        run = self._steer(script)
        if not script.calibration:
            window.tabs.setCurrentWidget(window.training)
            self._photograph("5-learned-model")
        return run

    def walk(self) -> Run | None:
        """Press the blue button until the plan is complete. Return its last feedback run."""
        driver, walk, last = self._driver, self._driver.experiment.progress, None
        while step := walk.step:
            place = walk.place
            driver.press(walk.title)
            if step.kind == "form":
                driver.fill_in_form(self._pictures / f"step-{place + 1:02d}-form-question.png")
            driver.finish_listening()
            last = driver.experiment.run if step.kind == "feedback" else last
            driver.finish_run()
            self._photograph(f"step-{place + 1:02d}-{step.kind}")
            if walk.place == place:
                raise BciguiError(f"Step {place + 1} of the plan, {step.title}, was not completed.")
        return last

    def result(self, run: Run | None) -> Rehearsed:
        experiment, record = self._driver.experiment, run.record if run else RunRecord()
        chosen = experiment.model
        model = chosen and chosen.model
        model = without_results(model) if model and experiment.design.hides(model) else model
        score = model.assessment if model else None
        own = assess_runs([record])
        of_signal = run.decoder.decoder.warnings if run and run.decoder else ()
        return Rehearsed(
            score.accuracy if score else None,
            bool(score and score.above_chance),
            model.verdict if model else "No model was made.",
            own.accuracy if own else record.details.get("hit_rate"),
            record.n_trials or 0,
            record.n_void or 0,
            record.bits_per_minute,
            (
                *(model.warnings if model else ()),
                *of_signal,
                *(run.scoring_notices if run else ()),
            ),
            experiment.session.path.folder,
            chosen.path if chosen else None,
            self._pictures,
            record.text,
            record.characters_per_minute,
            record.deviations,
            tuple(summarise([record])),
            shown_hit_rate([record]),
            *(own.detection_rates if own else (None, None)),
            own.above_chance if own else None,
        )

    def connect(self, settings: SimulatorSettings, plan: SessionPlan | None) -> None:
        experiment = self._driver.experiment
        self._driver.settle()
        if plan or experiment.progress.plan:
            experiment.progress.follow(plan)
        if not plan:  # an earlier rehearsal of this subject has left its model and its learner
            experiment.models.use(None)
            experiment.set_learner("adapt")
        self.put_cap_on(settings)

    def put_cap_on(self, settings: SimulatorSettings) -> None:
        self._window.tabs.setCurrentWidget(self._window.amplifier)
        if self._driver.experiment.connection.acquisition:
            self._driver.press("Disconnect")
        self._window.amplifier.picker.simulator.form.set_value(settings)
        self._driver.press("Connect")
        self._driver.play(10)
        self._window.amplifier.assess()
        self._photograph("1-amplifier")
        self._driver.press("Next")

    def _calibrate(self, script: Script) -> None:
        tab, protocol = self._window.calibration, paradigm_named(script.paradigm).preset(DEMO)
        if script.classes != USUAL_CLASSES[0]:
            protocol = replace(protocol, classes=script.classes)
        self._window.tabs.setCurrentWidget(tab)  # a returning subject's day leads to feedback
        tab.editor.set_value(replace(protocol, runs=_RUNS, practice_trials=2))
        for number in range(_RUNS):
            self._driver.press("Start")
            if not number:
                self._photograph_run(tab, "2-calibration")
            self._driver.finish_run()
        self._driver.press("Next")

    def _steer(self, script: Script) -> Run:
        tab, driver = self._window.feedback, self._driver
        if script.task:
            tab.application.buttons[script.task].click()
        if hasattr(protocol := tab.editor.value(), "trials") and paradigm_of(protocol).has_targets:
            tab.editor.set_value(replace(protocol, trials=_FEEDBACK_TRIALS))  # type: ignore[call-arg]
        if not script.calibration:
            tab.with_foot.setChecked("foot" in script.classes)
            tab.with_hands.setChecked("hands" in script.classes)
        driver.press("Start" if script.calibration else "Start without calibration")
        driver.finish_listening()
        run = tab.run
        assert run
        if script.fault:
            n_before = run.machine.protocol.n_trials // 6
            driver.play_until(lambda: run.machine.n_done >= n_before or run.machine.finished)
            tab.signal.faults[script.fault].trigger()
        self._photograph_run(tab, "4-feedback")
        driver.finish_run()
        return run

    def _photograph_run(self, tab: RunningTab, name: str) -> None:
        """Take the tab and the stage in mid-run, while the subject is at work."""
        assert tab.run
        machine, driver = tab.run.machine, self._driver
        half = machine.protocol.n_trials // 2
        driver.play_until(lambda: machine.n_done >= half or machine.finished)
        if machine.text is not None:
            driver.play_until(lambda: len(machine.text or "") >= 4 or machine.finished)
            driver.play_until(lambda: machine.steering or machine.finished)
        elif machine.intent.action != "type":
            driver.play_until(lambda: machine.intent.action == "rest" or machine.finished)
            driver.play_until(lambda: machine.intent.task or machine.steering or machine.finished)
        driver.play(1.8 if machine.intent.action == "imagine" else 0.2)
        tab.signal.assess()
        self._photograph(name)
        driver.photograph(driver.bridge.stage.window, self._pictures / f"{name}-stage.png")

    def _photograph(self, name: str) -> None:
        self._driver.photograph(self._window, self._pictures / f"{name}.png")

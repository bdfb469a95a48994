"""The routes of `false_verdicts.py` on which a hopeful experimenter helps a feedback run along.

The real cursor task is steered by a starter's outputs on EEG with no task in it. Its records then
go into the study's table.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcigui.analysis.skill.assessment import assess
from bcigui.decoding.model import Model
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import CLASS_LABELS, Trial
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.cursor import CursorProtocol, CursorTask
from bcigui.paradigms.feedback.steering import TimedOutput, Tuning
from bcigui.paradigms.scenes import Cursor
from bcigui.session.files.entries import FileEntry, with_copies_marked
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.study.table import Cell, pooled
from bcigui.training.applying import apply_model
from bcigui.training.history import seen_in_training
from bcigui.training.settings import TrainingSettings
from bcigui.training.starter import starter_model
from bcigui.training.train import Extras, train
from benchmarks.no_task import HANDS, Called, NoTask

_PROTOCOL = CursorProtocol(
    trials=40,
    instructions_time=0,
    countdown=0,
    break_every=0,
    blank_time=0.2,
    target_time=0.2,
    control_time=1.2,
    result_time=0.1,
    end_time=0,
)
_RECORD = RunRecord("feedback", "cursor", classes=HANDS, learner="adapt", started="2026-01-01")
_LATE = 1.1  # s into the control; by then the experimenter can see how the trial will end
_GAZE = 40.0  # µV at the outer frontal electrodes


@functools.lru_cache(1)
def _outputs(person: NoTask) -> list[Array]:
    runs = person.runs()
    model = starter_model(runs[0])
    return [each.scores for run in runs for each in apply_model(model, run, adapt=True).outputs]


def _frames(person: NoTask, machine: CursorTask) -> Iterator[tuple[float, float | None]]:
    """Play a run. Yield each frame's time and, late in a trial, the ball's way to its target."""
    outputs, began = _outputs(person), 0.0
    for step in itertools.count(int(person.rng.integers(len(outputs)))):
        now = step * STEP
        machine.control.put(TimedOutput(now, outputs[step % len(outputs)]))
        scene = machine.update(now)
        if machine.finished:
            return
        began = began if machine.steering else now
        is_late = isinstance(scene, Cursor) and now - began >= _LATE
        yield now, _side(machine) * scene.position[0] if is_late else None


def _side(machine: CursorTask) -> int:
    return {"left": -1, "right": 1}.get(machine.cued_class, 0)


def _task(person: NoTask, **settings: object) -> CursorTask:
    seed = int(person.rng.integers(2**31))
    return CursorTask(replace(_PROTOCOL, **settings), seed, 0, ModelInfo(HANDS))


def _left_alone(person: NoTask, **settings: object) -> RunRecord:
    machine = _task(person, **settings)
    for _ in _frames(person, machine):
        pass
    return machine.result(_RECORD)


def _cells(records: Sequence[RunRecord]) -> tuple[Cell, ...]:
    files = (RecordingFile(Path(f"run-{number}")) for number in itertools.count())
    entries = [FileEntry(file, record=each) for each, file in zip(records, files, strict=False)]
    return pooled(with_copies_marked(entries))


def _passes(*records: RunRecord) -> bool:
    return any(cell.assessment.above_chance for cell in _cells(records))


def _beside_skill(person: NoTask) -> Called:
    """The run shares its session with one in which the subject did have control."""
    own = _left_alone(person)
    skilled = replace(own, trials=tuple(Trial(t.label, t.label) for t in own.trials))
    others = replace(skilled, paradigm="bar"), replace(skilled, learner="learn")
    cells = (cell for cell in _cells([own, *others]) if any(r.record is own for r in cell.runs))
    yield "beside good runs of another task and learner", next(cells).assessment.above_chance


def _tuning(person: NoTask) -> Called:
    machine = _task(person)
    for _ in _frames(person, machine):
        machine.tuning = Tuning(bias=2.0 * _side(machine)) if _side(machine) else machine.tuning
    yield "Bias moved towards each target", _passes(machine.result(_RECORD))

    machine = _task(person)
    for _, way in _frames(person, machine):
        if not machine.steering:
            machine.tuning = Tuning()
        elif way is not None and way < 0:
            machine.tuning = Tuning(gain=10, bias=2.0 * _side(machine), smoothing=0)
    yield "Gain and Bias raised whenever a trial goes wrong", _passes(machine.result(_RECORD))


def _counting(person: NoTask) -> Called:
    """Between trials, Bias is turned to the class that has come less often in this run."""
    records = []
    for number in range(5):
        machine = _task(person, trials=24)
        machine.tuning = Tuning(gain=10, bias=2.0)
        for _ in _frames(person, machine):
            (n_left, _), (n_right, _) = machine.progress().values()
            if n_left != n_right:
                machine.tuning = Tuning(gain=10, bias=2.0 if n_left > n_right else -2.0)
        records.append(machine.result(replace(_RECORD, started=str(number))))
    yield "Bias moved between trials, towards the class that is due", _passes(*records)


def _pauses(person: NoTask) -> Called:
    for most, route in (
        (200, "paused whenever a trial goes wrong"),
        (1, "paused once, in such a trial"),
    ):
        machine = _task(person)
        for now, way in _frames(person, machine):
            if way is not None and way < 0 and machine.board.n_void < most:
                machine.pause(now)
                machine.resume(now)
        yield route, _passes(machine.result(_RECORD))


def _unticked(person: NoTask) -> Called:
    runs = [replace(_left_alone(person, trials=6), seed=n, started=str(n)) for n in range(20)]
    runs.sort(key=lambda run: run.details["hits"])
    worst = (run.deviating("excluded") for run in runs[:14])
    yield "the worst 14 of 20 runs unticked", _passes(*worst, *runs[14:])


def _copied(person: NoTask) -> Called:
    yield "a run's files copied twice", _passes(*[_left_alone(person, trials=12)] * 3)


def _stopped(person: NoTask) -> Called:
    """The targets follow the source's cues, and the run is stopped as soon as it looks good."""
    machine, cues = _task(person, mode="cues"), list(person.rng.permutation(HANDS * 30))
    next_cue = n_seen = 0
    for now, _ in _frames(person, machine):
        trials = machine.board.trials
        if len(trials) > n_seen:
            n_seen, score = len(trials), assess(trials, HANDS)
            if not cues or (score and score.above_chance):
                machine.stop(now)
        if now >= next_cue and cues:
            machine.cue(str(cues.pop()), now + STEP)
            next_cue = now + _PROTOCOL.trial_time
    stopped = machine.result(_RECORD)
    yield "following cues, stopped when it looks good", _passes(stopped)
    yield "the same, and then a run of two trials", _passes(stopped, _left_alone(person, trials=2))


def _driven(model: Model, recording: Recording, *deviations: str) -> RunRecord:
    trials = tuple(apply_model(model, recording).predictions)
    return replace(_RECORD, trials=trials, completed=True).deviating(*model.artifacts, *deviations)


def _eyes(person: NoTask) -> Called:
    """The subject only looks at the cued side, and the model reads slow potentials."""
    *calibration, feedback = map(_with_gaze, person.runs())
    settings = TrainingSettings("lrp", use_channels="all", regress_eog=False, cv="none")
    model = train(calibration, None, settings, Extras(figures=False)).model
    yield "the eyes steer the cursor", _passes(_driven(model, feedback))


def _with_gaze(run: Recording) -> Recording:
    gaze = np.zeros(run.n_samples)
    for cue, after in itertools.pairwise([*run.events, None]):
        side = 1 if cue.label == CLASS_LABELS["right"] else -1
        gaze[cue.sample : after and after.sample - round(0.2 * run.sfreq)] = side * _GAZE
    reach = [1.0 if c.type == "eog" else c.position[0] if c.position else 0.0 for c in run.channels]
    return replace(run, data=(run.data + np.outer(reach, gaze)).astype(np.float32))


def _streamed(person: NoTask) -> Called:
    """A run that the model was trained on comes again, from its second second and renamed."""
    runs = person.runs()
    model = train(
        runs[:2], None, TrainingSettings("riemann", cv="none"), Extras(figures=False)
    ).model
    late = round(runs[0].sfreq) + 3
    events = tuple(replace(event, sample=event.sample - late) for event in runs[0].events)
    again = replace(runs[0], name="streamed", data=runs[0].data[:, late:], events=events)
    found = (notice.code for notice in seen_in_training(model, again))
    yield "its own training run, as a stream", _passes(_driven(model, again, *found))


ROUTES: dict[str, Callable[[NoTask], Called]] = {
    "pooling": _beside_skill,
    "tuning": _tuning,
    "pauses": _pauses,
    "unticked": _unticked,
    "copied": _copied,
    "stopped": _stopped,
    "eyes": _eyes,
    "streamed": _streamed,
    "counting": _counting,
}

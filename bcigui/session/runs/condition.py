"""A feedback run under a design: what the task is given, and what counts as the subject's own."""

from dataclasses import dataclass, replace

from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, VOID, Marker
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.feedback.own_trials import OwnTrials
from bcigui.paradigms.feedback.sham import Donor, Yoke
from bcigui.paradigms.feedback.steering import TimedOutput

_OF_THE_STAGE = ("hits", "hit_rate", "n_disturbed")  # keys of `details`


@dataclass(frozen=True)
class Condition:
    feedback: str  # real, sham or none
    scored: tuple[float, float]
    is_blind: bool
    donor: Donor  # found for every group, so that none takes longer to start


class Delivery:
    """Stands between the decoder and the task, for one file of a run."""

    def __init__(self, condition: Condition, classes: tuple[str, ...]) -> None:
        self.own = OwnTrials(classes, condition.scored)
        self._condition, self._yoke = condition, Yoke(condition.donor, classes)
        self._targets = {CLASS_LABELS.get(name, name): name for name in classes}

    @property
    def ending(self) -> tuple[float, bool] | None:
        """With sham, how the donor's trial ended."""
        return self._yoke.ending if self._condition.feedback == "sham" else None

    def follow(self, marker: Marker) -> None:
        if target := self._targets.get(marker.label):
            self.own.cue(target, marker.time)
            self._yoke.begin(target)
        elif marker.label in (TRIAL_END, VOID):
            self._yoke.end()
            if marker.details.get("cause") == "interrupted":
                self.own.interrupt()

    def shown(self, output: TimedOutput) -> TimedOutput:
        """Take one of the subject's own outputs, and return what the task and all others get."""
        self.own.put(output)
        yoked = self._yoke.shown(output.scores, output.on_hold)
        scores = {"real": output.scores, "sham": yoked, "none": 0 * output.scores}
        return output._replace(scores=scores[self._condition.feedback])

    def result(self, record: RunRecord, is_over: bool) -> RunRecord:
        """Return the task's `record` with its trials as the shown ones, and the subject's own."""
        kind, donor = self._condition.feedback, self._condition.donor
        drawn = {"seed": donor.seed, "hit_rate": donor.hit_rate, "trials": self._yoke.trials}
        return replace(
            record,
            feedback=kind,
            scored=self._condition.scored,
            shown=() if kind == "none" else record.trials,
            trials=self.own.trials(is_over),
            yoking={"donor": donor.name, **drawn} if kind == "sham" else None,
            bits_per_minute=None,
            details={k: v for k, v in record.details.items() if k not in _OF_THE_STAGE},
        )

"""Every trial of a run, void ones too, and the figures that they give."""

from dataclasses import replace

from bcigui.analysis.skill.assessment import assess, bits_per_minute
from bcigui.analysis.skill.wording import percent
from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import RunRecord

_DETECTIONS = ("Detections", "False detections")


class Scoreboard:
    """Unless it `is_scored`, as in a calibration, the trials are only counted."""

    def __init__(self, classes: tuple[str, ...], is_scored: bool = True) -> None:
        self.classes, self.is_scored = classes, is_scored
        self.limb = ""  # whose attempts are to be detected, in such a task
        self.trials: list[Trial] = []
        self.n_void = self.n_hits = self.n_counted = 0  # disturbed trials count, as misses
        self._seconds = [0.0]  # what the trials had taken after each, with the time between them

    def add(self, trial: Trial, seconds: float) -> None:
        """Count a trial. All trials so far took `seconds`."""
        counts = trial.void != "interrupted"
        self.trials.append(trial)
        self.n_void += bool(trial.void)
        self.n_hits += trial.hit
        self.n_counted += counts
        self._seconds.append(seconds if counts else self._seconds[-1])

    def statistics(self) -> list[tuple[str, str]]:
        if not self.is_scored:
            return []
        score = assess(self.trials, self.classes, limb=self.limb)
        if self.limb:
            pairs = score.detections if score and score.detections else ((0, 0),) * 2
            return [(k, "{} of {}".format(*v)) for k, v in zip(_DETECTIONS, pairs, strict=True)]
        if not score:
            return [("Hits", "0 of 0"), ("Hit rate", "–"), ("Bits per minute", "–")]
        return [
            ("Hits", f"{score.hits} of {score.n_trials}"),
            ("Hit rate", percent(score.accuracy)),
            ("Bits per minute", f"{bits_per_minute(score, self._seconds[-1]):.1f}"),
        ]

    def result(self, record: RunRecord, first: int = 0) -> RunRecord:
        """Return `record` with the trials from the index `first` on."""
        trials, seconds = self.trials[first:], self._seconds[-1] - self._seconds[first]
        whole = [trial.label for trial in trials if not trial.void]
        details = {**record.details, "trials_per_class": {c: whole.count(c) for c in self.classes}}
        record = replace(
            record, n_trials=len(whole), n_void=len(trials) - len(whole), details=details
        )
        if not self.is_scored:
            return record
        score = assess(trials, self.classes, limb=self.limb)
        figures = {  # for those who read the sidecar; bcigui goes by the trials
            "n_disturbed": score.n_disturbed if score else 0,
            "hits": score.hits if score else 0,
            "hit_rate": score.accuracy if score else 0.0,
        }
        bits = bits_per_minute(score, seconds) if score else 0.0
        return replace(
            record, trials=tuple(trials), bits_per_minute=bits, details=details | figures
        )

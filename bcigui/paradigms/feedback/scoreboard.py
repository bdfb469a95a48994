"""Every trial's outcome in a feedback run, void ones too."""

from typing import Any

from bcigui.analysis.outcome import percent
from bcigui.analysis.skill.assessment import Assessment, TrialOutcome, assess, bits_per_minute


class Scoreboard:
    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        self.outcomes: list[TrialOutcome] = []
        self.assessment: Assessment | None = None
        self._judged: dict[str, Assessment | None] = {}
        self._times: list[float] = []
        self._seconds = [0.0]  # what the trials had taken after each, with the time between them

    def add(self, time: float, outcome: TrialOutcome, seconds: float) -> None:
        """Count a trial. All trials so far took `seconds`."""
        self.outcomes.append(outcome)
        self._times.append(time)
        self._seconds.append(self._seconds[-1] if outcome.void == "interrupted" else seconds)
        self.assessment, self._judged = assess(self.outcomes, self.classes), {}

    def judged(self, scheme: str) -> Assessment | None:
        """Return the assessment under another scheme, which changes the verdict and no count."""
        if scheme not in self._judged:
            self._judged[scheme] = assess(self.outcomes, self.classes, scheme)
        return self._judged[scheme]

    def statistics(self) -> list[tuple[str, str]]:
        if not (result := self.assessment):
            return [("Hits", "0 of 0"), ("Hit rate", "–"), ("Bits per minute", "–")]
        return [
            ("Hits", f"{result.hits} of {result.n_trials}"),
            ("Hit rate", percent(result.accuracy)),
            ("Bits per minute", f"{bits_per_minute(result, self._seconds[-1]):.1f}"),
        ]

    def summary(self, first: int = 0) -> dict[str, Any]:
        """Return the results from the trial `first` on.

        `n_trials` are those that ran to their end; `hit_rate` also counts the disturbed ones.
        """
        outcomes, seconds = self.outcomes[first:], self._seconds[-1] - self._seconds[first]
        result = assess(outcomes, self.classes) if first else self.assessment
        return {
            "n_trials": sum(not outcome.void for outcome in outcomes),
            "n_void": sum(bool(outcome.void) for outcome in outcomes),
            "n_disturbed": result.n_disturbed if result else 0,
            "hits": result.hits if result else 0,
            "hit_rate": result.accuracy if result else 0.0,
            "bits_per_minute": bits_per_minute(result, seconds) if result else 0.0,
            "outcomes": [
                {"time": time, **outcome._asdict(), "hit": outcome.hit}
                for time, outcome in zip(self._times[first:], outcomes, strict=True)
            ],
        }

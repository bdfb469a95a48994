"""Hits and information transfer rate of a feedback run."""

import math
from dataclasses import dataclass, field
from typing import Any


def bits_per_trial(hit_rate: float, n_classes: int) -> float:
    """Return Wolpaw's B = log₂N + p·log₂p + (1−p)·log₂((1−p)/(N−1)); 0 at or below chance."""
    if hit_rate <= 1 / n_classes:
        return 0.0
    miss_rate = 1 - hit_rate
    misses = miss_rate * math.log2(miss_rate / (n_classes - 1)) if miss_rate else 0.0
    return math.log2(n_classes) + hit_rate * math.log2(hit_rate) + misses


@dataclass
class Scoreboard:
    n_classes: int
    outcomes: list[dict[str, Any]] = field(default_factory=list)
    hits: int = 0
    seconds: float = 0.0  # what the trials took, with the time between them

    def add(self, time: float, target: str, predicted: str, seconds: float) -> bool:
        """Count a trial, and return whether it is a hit. All trials so far took `seconds`."""
        hit = predicted == target
        self.outcomes.append({"time": time, "target": target, "predicted": predicted, "hit": hit})
        self.hits += hit
        self.seconds = seconds
        return hit

    @property
    def hit_rate(self) -> float:
        return self.hits / len(self.outcomes) if self.outcomes else 0.0

    @property
    def bits_per_minute(self) -> float:
        bits = bits_per_trial(self.hit_rate, self.n_classes) * len(self.outcomes)
        return 60 * bits / self.seconds if self.seconds else 0.0

    def statistics(self) -> list[tuple[str, str]]:
        return [
            ("Hits", f"{self.hits} of {len(self.outcomes)}"),
            ("Hit rate", f"{100 * self.hit_rate:.0f} %" if self.outcomes else "–"),
            ("Bits per minute", f"{self.bits_per_minute:.1f}" if self.outcomes else "–"),
        ]

    def summary(self) -> dict[str, Any]:
        return {
            "n_trials": len(self.outcomes),
            "hits": self.hits,
            "hit_rate": self.hit_rate,
            "bits_per_minute": self.bits_per_minute,
            "outcomes": list(self.outcomes),
        }

"""What a subject is told at the end of a run. It goes by the hits that the stage has shown."""

from dataclasses import dataclass

from bcigui.paradigms import protocol as declare
from bcigui.paradigms.scenes import Result
from bcigui.settings import setting

FEWEST_FOR_A_BEST = 10  # trials
_GOOD = 0.5  # of the way from guessing to every trial
_AT_THE_END = "Shown at the end of a run."


@dataclass(frozen=True, kw_only=True)
class Encouraging(declare.ClassNames):
    shows_result: bool = setting(
        True, "Show the hits", "Count them on the stage, and end with the result, the subject's "
        "best and a kind word.", advanced=True, formerly=False,
    )  # fmt: skip
    hits_text: str = declare.words("Hits: {hits}", "Hits text", "Shown during a run.")
    result_text: str = declare.words("Hits: {hits} of {trials}", "Result text", _AT_THE_END)
    best_text: str = declare.words("Your best so far: {best} %", "Best text", _AT_THE_END)
    record_text: str = declare.words("Your best run yet!", "After a new best", _AT_THE_END)
    praise_text: str = declare.words("Well done!", "After a good run", _AT_THE_END)
    comfort_text: str = declare.words(
        "This takes practice. Thank you for keeping at it.", "After a hard run", _AT_THE_END
    )

    def result(self, hits: int, trials: int, n_classes: int, best: float | None) -> Result:
        """`best` is the subject's highest share of hits before this run."""
        share, chance = hits / trials, 1 / n_classes
        word = self.praise_text if share >= chance + _GOOD * (1 - chance) else self.comfort_text
        if best is not None and share > best and trials >= FEWEST_FOR_A_BEST:
            best, word = share, self.record_text if share > chance else word
        return Result(
            declare.filled(self.result_text, hits=hits, trials=trials) + f"  ({100 * share:.0f} %)",
            share,
            "" if best is None else declare.filled(self.best_text, best=round(100 * best)),
            word,
            self.end_text,
        )

"""A guided practice before the speller or the menu. The chooser never hears of it."""

from collections.abc import Sequence

import numpy as np

from bcigui.paradigms.scenes import Option


class Practice:
    """The subject follows one marked option: in the first half alone, then among all signs."""

    def __init__(
        self, labels: Sequence[str], classes: Sequence[str], n_questions: int, seed: int
    ) -> None:
        self._labels, self._classes, self._rng = labels, classes, np.random.default_rng(seed)
        self._marked = len(labels) // 3
        rounds = [self._rng.permutation(len(classes)) for _ in range(n_questions)]
        self.left = [classes[k] for each in rounds for k in each][:n_questions]  # still to ask
        self._n_questions, self._n_right = n_questions, 0

    @property
    def is_guided(self) -> bool:
        return 2 * len(self.left) > self._n_questions

    def options(self, with_signs: bool) -> tuple[Option, ...]:
        sides = [""] * len(self._labels)
        if with_signs:
            if not self.is_guided:
                order = self._rng.permutation(len(sides))
                sides = [self._classes[k % len(self._classes)] for k in order]
            sides[self._marked] = self.left[0]
        progress = self._n_right / self._n_questions
        return tuple(
            Option(label, side, progress * (index == self._marked), index == self._marked)
            for index, (label, side) in enumerate(zip(self._labels, sides, strict=True))
        )

    def take(self, answered: str) -> None:
        """Move on. The marked option's bar grows with a right answer, and never shrinks."""
        self._n_right += answered == self.left.pop(0)

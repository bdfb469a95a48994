"""Writing, letter by letter, after Omar and others (2011) and Higger and others (2017).

A letter is typed well before it is certain. The doubt that remains becomes the weight of
"delete", and deleting brings back the weights that the other letters had. So no answer is lost.
"""

import numpy as np

from bcigui.decoding.choosing.chooser import SLEEP, Chooser, Setup
from bcigui.decoding.choosing.letters import Letters
from bcigui.eeg.arrays import Array

DELETE = "\b"
_DELETE_WEIGHT, _SLEEP_WEIGHT = 0.03, 0.002  # before any answer, beside 1 for all letters
# Any answers spell something, so each letter raises the odds that nobody is answering.
_LEAVING = 0.1
_SURE_OF_OFFENCE = 0.97  # for a letter that leads to a word that would offend


class Speller(Chooser):
    """Its options are the letters, `DELETE` and `SLEEP`, in this order."""

    _SURE, _FOR_A_CHOICE, _FOR_SLEEP = 0.7, 0.6, 4.0

    def __init__(self, setup: Setup, letters: Letters) -> None:
        self.text, self._letters = "", letters
        self._options = (*letters.alphabet, DELETE, SLEEP)
        # For each letter of the text: how the rest of the weight was shared at that moment.
        self._passed_over: list[Array] = []
        self._n_meant = 0  # letters of the text from before sleep began to gain
        super().__init__(setup)

    def sleep(self) -> None:
        self._n_meant = len(self.text)
        super().sleep()

    def _prior(self) -> Array:
        delete = _DELETE_WEIGHT if self.text else 0.0
        weights = np.r_[self._letters.after(self.text), delete, _SLEEP_WEIGHT]
        return weights / weights.sum()

    def _sure(self, option: str) -> float:
        return _SURE_OF_OFFENCE if self._may_offend(option) else super()._sure(option)

    def _may_follow(self, chosen: str, option: str) -> bool:
        """A common, harmless word completes by itself. Ending it, or deleting, takes a question."""
        is_letter = chosen != DELETE and len(option) == 1 and option.isalpha()
        is_common = is_letter and self._letters.is_common(self.text + option)
        return is_common and not self._may_offend(option)

    def _may_offend(self, option: str) -> bool:
        return len(option) == 1 and self._letters.may_offend(self.text + option)

    def _choose(self, index: int) -> None:
        if self._options[index] == DELETE:
            self._delete()
        else:
            self._type(index)

    def _take_back(self) -> list[str]:
        n_unmeant = max(0, len(self.text) - self._n_meant)
        for _ in range(n_unmeant):
            self._delete()
        return [DELETE] * n_unmeant

    def _type(self, index: int) -> None:
        others, sleep = self._weights[:, :-1].copy(), self._weights[:, -1]
        others[:, index] = 0.0
        doubt = others.sum(axis=1)
        self._passed_over.append(others / np.maximum(doubt, 1e-300)[:, None])
        self.text += self._options[index]
        letters = np.outer(self._weights[:, index], self._letters.after(self.text))
        if sleep.sum() < _SLEEP_WEIGHT:  # the subject may want it after any letter
            sleep, self._n_meant = _SLEEP_WEIGHT * self._weights.sum(axis=1), len(self.text)
        self._weights = np.c_[letters, doubt, sleep]
        self._weights /= self._weights.sum()
        self._nobody += _LEAVING

    def _delete(self) -> None:
        still, doubt, sleep = self._weights[:, :-2].sum(axis=1), *self._weights[:, -2:].T
        letter, self.text = self.text[-1], self.text[:-1]
        self._weights = np.c_[doubt[:, None] * self._passed_over.pop(), sleep]
        self._weights[:, self._options.index(letter)] = still
        self._n_meant = min(self._n_meant, len(self.text))

"""Choosing one of a few commands."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.choosing.chooser import SLEEP, WAKE, Chooser, Setup
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError

MOST_OPTIONS = 12
_SLEEP_WEIGHT = 0.1  # beside 1 for a command


class Menu(Chooser):
    """Every command starts from scratch, and so does the doubt whether anybody wants one."""

    _SURE, _FOR_A_CHOICE, _FOR_SLEEP = 0.95, 1 / 3, 10.0

    def __init__(self, setup: Setup, options: Sequence[str]) -> None:
        self._options = tuple(options)
        super().__init__(setup)

    def _prior(self) -> Array:
        weights = np.array([_SLEEP_WEIGHT if name == SLEEP else 1.0 for name in self._options])
        return weights / weights.sum()

    def _choose(self, index: int) -> None:
        self._weights = np.outer(self._weights.sum(axis=1), self._prior())
        self._nobody = 1.0  # a subject who has been heard may well rest now


def check_options(options: Sequence[str]) -> None:
    if isinstance(options, str) or not all(isinstance(name, str) for name in options):
        raise BciguiError('Give the options as a list of texts, such as ["yes", "no"].')
    if not 2 <= len(options) <= MOST_OPTIONS:
        raise BciguiError(f"A menu has 2 to {MOST_OPTIONS} options, and this has {len(options)}.")
    for name in options:
        if not name.strip() or name == WAKE:
            raise BciguiError(f'An option cannot be called "{name}". Give it another name.')
        if options.count(name) > 1:
            raise BciguiError(f'The menu has the option "{name}" twice. Remove one.')

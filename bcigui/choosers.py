"""The public speller, menu and trigger, which `bcigui` exports. Their members are a promise."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bcigui.decoding.choosing import menu, speller
from bcigui.decoding.choosing.chooser import Chooser, Setup
from bcigui.decoding.choosing.letters import Letters
from bcigui.decoding.choosing.trigger import ENOUGH_REST, Threshold, limb_of
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, listing


class _Asker:
    _chooser: Chooser

    @property
    def awake(self) -> bool:
        """False at first, and whenever it is in standby. Its only option is then "wake"."""
        return self._chooser.awake

    @property
    def question(self) -> dict[str, str]:
        """Every option, with the class that the subject should imagine to get it."""
        return self._chooser.question

    @property
    def question_time(self) -> float:
        """The seconds for which the subject imagines."""
        return self._chooser.question_time

    @property
    def pause_time(self) -> float:
        """The seconds of rest before the next question."""
        return self._chooser.pause_time

    def answer(self, scores: ArrayLike) -> list[str]:
        """Weigh the answer to `question`, and move on to the next question.

        Parameters
        ----------
        scores : array, shape (n_steps, n_classes)
            The decoder's scores from the question's start to its end, one row for every 40 ms.
            If a row is zero, as on hold, or over a fifth of them is missing, it counts for nothing.

        Returns
        -------
        chosen : list of str
            The options that have now been chosen, usually none. On waking it is ["wake"].
        """
        return self._chooser.answer(scores)


class Speller(_Asker):
    """Writes text from a decoder that is often wrong, and stays quiet at rest.

    Its options are the language's letters in lower case, digits, punctuation, " ", "\\b" for
    delete, and "sleep".

    Parameters
    ----------
    model : Model
        Of two to four classes. Its validation says how far to trust an answer.
    language : str
        A code of wordfreq, such as "en", "de" or "ru".
    seed : int | None
        Makes the questions repeatable.
    own_words : iterable of str
        The person's own words and names, which then take fewer questions.
    """

    _chooser: speller.Speller

    def __init__(
        self,
        model: Model,
        language: str = "en",
        seed: int | None = None,
        *,
        own_words: Iterable[str] = (),
    ) -> None:
        words = [own_words] if isinstance(own_words, str) else own_words
        self._chooser = speller.Speller(_setup(model, seed), Letters(language, words))

    @property
    def text(self) -> str:
        """What has been written so far."""
        return self._chooser.text


class Menu(_Asker):
    """Chooses among a few commands with a decoder that is often wrong, and stays quiet at rest.

    Parameters
    ----------
    model : Model
        Of two to four classes. Its validation says how far to trust an answer.
    options : sequence of str
        Two to twelve. An option called "sleep" puts the menu into standby.
    seed : int | None
        Makes the questions repeatable.
    """

    def __init__(self, model: Model, options: Sequence[str], seed: int | None = None) -> None:
        options = options if isinstance(options, str) else list(options)
        menu.check_options(options)
        self._chooser = menu.Menu(_setup(model, seed), options)

    @property
    def text(self) -> str:
        """Always empty: `answer` returns the commands."""
        return ""


def _setup(model: Model, seed: int | None) -> Setup:
    if not isinstance(model, Model):
        raise BciguiError("Give a model, such as `bcigui.train` or `bcigui.load_model` returns.")
    if model.before_key:
        raise BciguiError(
            f"A model of {model.paradigm} predicts key presses, and cannot answer questions. Train "
            "one on imagery or on mental tasks."
        )
    return Setup(model.classes, model.answers, seed=seed)


class Trigger:
    """Detects an attempted movement after a cue, and seldom fires at rest.

    Its threshold comes from the rest trials of the model's validation, and from those that you add.

    Parameters
    ----------
    model : Model
        Of one limb against rest.
    limb : str
        That class: "left", "right" or "foot".
    false_rate : float
        The share of rest trials in which it may fire, above 0 and up to 0.5.
    """

    def __init__(self, model: Model, limb: str, false_rate: float = 0.1) -> None:
        if not limb or limb_of(model.classes) != limb:
            raise BciguiError(
                f'This needs a model of "{limb}" against rest, with left, right or foot as the '
                f"limb. The classes of this one are {listing(model.classes)}."
            )
        if not 0 < false_rate <= 0.5:
            raise BciguiError(f"false_rate is {false_rate}. Give a share above 0, such as 0.1.")
        self._threshold = Threshold(model.classes.index(limb), false_rate, model.answers)

    @property
    def cautious(self) -> bool:
        """Whether it knows under ten rest trials, so that its threshold is higher than need be."""
        return self._threshold.n_rest < ENOUGH_REST

    def first(self, scores: ArrayLike) -> int | None:
        """Say when it fires in a trial. It looks at no row after that one, and remembers nothing.

        Parameters
        ----------
        scores : array, shape (n_steps, n_classes)
            The decoder's scores from the cue on, one row for every 40 ms. After a row of zeros, as
            on hold, it no longer fires.

        Returns
        -------
        step : int or None
            The index of the row at which it fires, or None if it does not.
        """
        steps = np.flatnonzero(self._threshold.evidence(_two_columns(scores)) >= 1)
        return int(steps[0]) if len(steps) else None

    def add_rest(self, scores: ArrayLike) -> None:
        """Let the threshold follow a rest trial of today.

        Parameters
        ----------
        scores : array, shape (n_steps, n_classes)
            As for `first`, of a whole trial in which the subject was told to rest.
        """
        self._threshold.add_rest(_two_columns(scores))


def _two_columns(scores: ArrayLike) -> Array:
    rows = np.asarray(scores, float)
    if rows.size and (rows.ndim != 2 or rows.shape[1] != 2):
        raise BciguiError(f"The scores have the shape {rows.shape}. Give steps × 2 classes.")
    return rows.reshape(-1, 2)

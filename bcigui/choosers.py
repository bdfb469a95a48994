"""The public speller and menu, which `bcigui` exports. Their members are a promise."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from bcigui.decoding.choosing import menu, speller
from bcigui.decoding.choosing.chooser import Chooser, Setup
from bcigui.decoding.choosing.letters import Letters
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError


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
        Of two or three classes. Its validation says how far to trust an answer.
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
        Of two or three classes. Its validation says how far to trust an answer.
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

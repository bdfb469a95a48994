"""The speller: free writing, or copying a text."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

from bcigui.decoding.choosing.chooser import Setup
from bcigui.decoding.choosing.letters import (
    LANGUAGES,
    FirstLetters,
    Letters,
    alphabet,
    as_typed,
    ended_word,
)
from bcigui.decoding.choosing.speller import DELETE, Speller
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, listing
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.choosing.selection import (
    HOW_TO_ANSWER,
    SelectionProtocol,
    SelectionTask,
    can_answer,
)
from bcigui.paradigms.description import DEMO, ModelInfo, Paradigm
from bcigui.paradigms.scenes import Option, Options
from bcigui.settings import setting

NAMES = {" ": "space", DELETE: "delete"}  # in events, and for other programs


@dataclass(frozen=True, kw_only=True)
class SpellerProtocol(SelectionProtocol):
    mode: str = setting(
        "free",
        "Mode",
        "The subject writes what they like, or copies a text so that speed and errors are known.",
        choices=("free", "copy"),
        titles=("free writing", "copy a text"),
    )
    text: str = setting(
        "we can talk", "Text to copy", "The simulated subject writes this in free writing too."
    )
    language: str = setting(
        "en",
        "Language",
        "Its letters are shown, and its common words take fewer questions. English gives way to "
        "the subject's own language, unless they copy a text of yours.",
        choices=tuple(LANGUAGES),
        titles=tuple(language.name for language in LANGUAGES.values()),
    )
    instructions: str = declare.instructions_setting(
        f"Watch only the letter that you want next. {HOW_TO_ANSWER} After a wrong letter, watch "
        "Delete."
    )
    space_text: str = declare.words("Space", "Name, space", "The option that ends a word.")
    delete_text: str = declare.words("Delete", "Name, delete", "The option that takes one back.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode != "copy":
            return
        if not self.goal:
            raise BciguiError("There is no text to copy. Write one, or choose free writing.")
        if missing := sorted(set(self.goal) - set(alphabet(self.language))):
            raise BciguiError(
                f"The speller for {LANGUAGES[self.language].name} has no {listing(missing)}. "
                "Change the text to copy, or the language."
            )

    def in_language(self, texts: dict[str, str], speller: str) -> dict[str, Any]:
        """The subject's letters take the place of the English ones, unless the lab set a text."""
        is_ours = self.text == SpellerProtocol.text != texts["text"]  # and it is translated
        if self.language in ("en", speller) and (is_ours or self.mode == "free"):
            return texts | {"language": speller}
        return texts | {"text": self.text}

    @property
    def goal(self) -> str:
        return as_typed(self.text, self.language)


class SpellerTask(SelectionTask[SpellerProtocol]):
    chooser: Speller

    @property
    def text(self) -> str:
        return self._text

    @property
    def is_scored(self) -> bool:
        return self.protocol.mode == "copy"

    def details(self) -> dict[str, Any]:
        copying = {"copied": self.protocol.goal, "n_errors_left": len(self._text) - self._n_right}
        return super().details() | (copying if self.is_scored else {})

    def result(self, record: RunRecord, first: int = 0) -> RunRecord:
        record = replace(super().result(record, first), characters_per_minute=self._speed)
        if not self.is_scored:
            return record
        record = replace(record, n_errors=self._n_errors)
        return record if self._is_done else record.deviating("unfinished")

    def statistics(self) -> list[tuple[str, str]]:
        speed = (
            "Right characters/min" if self.is_scored else "Characters/min",
            f"{self._speed:.1f}",
        )
        errors = [("Errors", str(self._n_errors))] if self.is_scored else []
        return [speed, *errors, *super().statistics()]

    @property
    def _n_right(self) -> int:
        pairs = zip(self._text, self.protocol.goal, strict=False)
        return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))

    @property
    def _speed(self) -> float:
        """Characters a minute, with standby and the pauses. In copying, only the right ones."""
        n_characters = self._n_right if self.is_scored else len(self._text)
        return 60 * n_characters / self._work_time if self._work_time else 0.0

    @property
    def _is_done(self) -> bool:
        return self.is_scored and self._text == self.protocol.goal

    def abort(self, now: float) -> None:
        was_over = self.status == "end"
        super().abort(now)
        self.aborted = self.is_scored and not (was_over or self._is_done)

    def _new_chooser(self, setup: Setup, model: ModelInfo) -> Speller:
        self._text, self._n_errors = "", 0
        letters = FirstLetters if self._rules == 1 else Letters
        return Speller(setup, letters(self.protocol.language, model.own_words))

    def _wanted(self) -> str:
        goal, n_right = self.protocol.goal, self._n_right
        return DELETE if n_right < len(self._text) else goal[n_right : n_right + 1]

    def _take(self, option: str) -> None:
        if self._is_done:  # a likely letter followed the last one by itself
            return
        self._n_errors += option != self._wanted()
        word = ended_word(self._text, option)
        details: dict[str, Any] = {"word": word} if word else {}
        self._text = self._text[:-1] if option == DELETE else self._text + option
        self._mark(codes.CHOICE, self._onset, option=NAMES.get(option, option), **details)

    def _label(self, option: str) -> str:
        names = {" ": self.protocol.space_text, DELETE: self.protocol.delete_text}
        return names.get(option) or super()._label(option)

    def _scene(self, options: tuple[Option, ...], **shared: Any) -> Options:
        is_wrong = self.is_scored and self._n_right < len(self._text)
        return Options(
            options,
            written=self._text,
            goal=self.protocol.goal if self.is_scored else "",
            first_wrong=self._n_right if is_wrong else None,
            right_to_left=LANGUAGES[self.protocol.language].right_to_left,
            **shared,
        )


SPELLER = Paradigm(
    "speller",
    "Speller",
    SpellerProtocol,
    SpellerTask,
    presets={
        DEMO: {
            "mode": "copy",
            "time_limit": 420.0,
            "instructions_time": 5.0,
            "countdown": 0,
            "guided_questions": 0,
        }
    },
    takes=can_answer,
    pooled_by=None,  # its questions are shorter than other trials, and as long as suits the subject
    sends="letter",
)

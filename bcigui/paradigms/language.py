"""The subject's language, and a protocol in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.protocol import Protocol
from bcigui.settings import describe

P = TypeVar("P", bound=Protocol)
_BETWEEN = re.compile(r"(\n|(?<=[.!?]) )")  # sentences, or lines


@dataclass(frozen=True)
class Language:
    code: str = "en"  # the name of its file
    name: str = "English"
    phrases: Mapping[str, str] = field(default_factory=dict)  # by their English wording
    letters: Mapping[str, str] = field(default_factory=dict)  # of the cues, by their setting
    own: Mapping[str, str] = field(default_factory=dict)  # the same for a lab's own texts
    missing: tuple[str, ...] = ()  # the keys of the phrases that stay English
    speller: str = "en"  # the speller's language for this subject

    def say(self, text: str) -> str:
        """Return one of bcigui's texts in this language. Any other text stays as it is."""
        if text in self.own:
            return self.own[text]
        parts, said = _BETWEEN.split(text), ""
        while parts:  # a phrase may have several sentences, so the longest is tried first
            starts = ("".join(parts[:n]) for n in range(len(parts), 0, -2))
            if not (known := next(filter(self.phrases.__contains__, starts), "")):
                return text
            n_parts = len(_BETWEEN.split(known))
            said += self.phrases[known]
            between, parts = "".join(parts[n_parts : n_parts + 1]), parts[n_parts + 1 :]
            said += between.strip(" ") if said.endswith(("。", "！", "？")) else between
        return said

    def say_beside(self, lead: str, text: str) -> str:
        """Translate a question's choice or the like. In a lab's own, "Back" may be a body part."""
        return self.say(text) if lead in self.phrases else self.own.get(text, text)

    def _say_own(self, name: str, text: str) -> str:
        """A menu is translated line by line, and by our phrases only if they complete it."""
        if name != "options":
            return self.own.get(text, text)
        lines = [line.strip() for line in text.split("\n")]
        is_known = all(line in self.own or line in self.phrases for line in lines if line)
        said = [self.say(line) if is_known else self.own.get(line, line) for line in lines]
        return text if said == lines else "\n".join(said)

    def protocol(self, protocol: P) -> P:
        """Translate what the subject sees of a protocol, except what the lab has reworded."""
        paradigm = paradigm_of(protocol)
        texts = {name: getattr(protocol, name) for name in worded(type(protocol))}
        ours = [type(protocol), *map(paradigm.preset, paradigm.presets)]
        stock = {name for name in texts for each in ours if texts[name] == getattr(each, name)}
        if letters := {name for name in texts if name.startswith("letter_")}:
            stock -= set() if letters <= stock else letters  # mixed, two could be the same
        stock |= {
            name for name in texts if name.endswith("instructions")
        }  # of these, bcigui has several
        said = {
            name: (self.letters.get(name) or self.say(text))
            if name in stock
            else self._say_own(name, text)
            for name, text in texts.items()
        }
        try:
            return replace(protocol, **protocol.in_language(said, self.speller))
        except BciguiError as error:
            raise BciguiError(f"In {self.name}, this protocol cannot run. {error}") from error


def worded(kind: type[Protocol]) -> list[str]:
    """Return the settings of a protocol that hold words for the subject."""
    return [
        name
        for name, about in describe(kind).items()
        if isinstance(getattr(kind, name, None), str)
        and not (about.choices or name.startswith("key_") or name == "pictures")
    ]

"""The languages that can be spelled, and how likely each letter is to come next in them."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bcigui.decoding.choosing.words import Words, joined_share, word_list
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, listing

_LATIN = "abcdefghijklmnopqrstuvwxyz"

DIGITS = "0123456789"
_ENDINGS = {" ": 0.92, ".": 0.04, ",": 0.025, "?": 0.01, "!": 0.005}  # of a word
_WITHIN_WORDS = "'-"
_MOST_LETTERS = 100  # more would be too small to read on the stage
# Shares kept for words that are on no list: by the letters' frequencies, and equal for all.
_UNLISTED, _FLAT = 0.015, 0.01
# Frequencies, where "water" has 0.0003: of each own word, of them all, and of each word written.
_OWN_WORD, _ALL_OWN_WORDS, _WRITTEN_WORD = 0.002, 0.2, 0.0005
# The list lacks rare words. So the rarer a beginning, the likelier an unlisted word: up to this
# share more, and half of that where the listed words that begin so have this frequency.
_MORE_UNLISTED, _RARE = 0.3, 5e-6
_COMMON = 3e-5  # words that are rarer than this do not complete by themselves
_AFTER_UNLISTED = 1e-9  # the frequency of a word that is on no list, before a hyphen or apostrophe
_WORD = re.compile(r"[^\s.,?!]+")
_LAST_WORD = re.compile(r"[^\s.,?!]*$")


class Language(NamedTuple):
    name: str
    letters: str  # in lower case, in the order in which the stage shows them
    right_to_left: bool = False


LANGUAGES = {  # those of wordfreq that have an alphabet
    "ar": Language("Arabic", "ابتثجحخدذرزسشصضطظعغفقكلمنهويءآأإؤئةى", True),
    "bg": Language("Bulgarian", "абвгдежзийклмнопрстуфхцчшщъьюяѝ"),
    "ca": Language("Catalan", _LATIN + "àçéèíïóòúü·"),
    "cs": Language("Czech", _LATIN + "áčďéěíňóřšťúůýž"),
    "da": Language("Danish", _LATIN + "æøåé"),
    "nl": Language("Dutch", _LATIN + "éèëïóöü"),
    "en": Language("English", _LATIN),
    "fil": Language("Filipino", _LATIN + "ñ"),
    "fi": Language("Finnish", _LATIN + "åäö"),
    "fr": Language("French", _LATIN + "àâæçéèêëîïôœùûüÿ"),
    "de": Language("German", _LATIN + "äöüß"),
    "el": Language("Greek", "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ"),
    "he": Language("Hebrew", "אבגדהוזחטיכךלמםנןסעפףצץקרשת", True),
    "hu": Language("Hungarian", _LATIN + "áéíóöőúüű"),
    "is": Language("Icelandic", _LATIN + "áðéíóúýþæö"),
    "id": Language("Indonesian", _LATIN),
    "it": Language("Italian", _LATIN + "àèéìòù"),
    "lv": Language("Latvian", _LATIN + "āčēģīķļņšūž"),
    "lt": Language("Lithuanian", _LATIN + "ąčęėįšųūž"),
    "mk": Language("Macedonian", "абвгдѓежзѕијклљмнњопрстќуфхцчџшѐѝ"),
    "ms": Language("Malay", _LATIN),
    "nb": Language("Norwegian", _LATIN + "æøåé"),
    "fa": Language("Persian", "اآبپتثجچحخدذرزژسشصضطظعغفقکگلمنوهیءأؤئ", True),
    "pl": Language("Polish", _LATIN + "ąćęłńóśźż"),
    "pt": Language("Portuguese", _LATIN + "áàâãçéêíóôõú"),
    "ro": Language("Romanian", _LATIN + "ăâîșț"),
    "ru": Language("Russian", "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"),
    "sh": Language("Serbo-Croatian", _LATIN + "čćđšž"),
    "sk": Language("Slovak", _LATIN + "áäčďéíĺľňóôŕšťúýž"),
    "sl": Language("Slovenian", _LATIN + "čšž"),
    "es": Language("Spanish", _LATIN + "ñáéíóúü"),
    "sv": Language("Swedish", _LATIN + "åäöé"),
    "tr": Language("Turkish", _LATIN + "çğıöşüâîû"),
    "uk": Language("Ukrainian", "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя"),
    "ur": Language("Urdu", "اآبپتٹثجچحخدڈذرڑزژسشصضطظعغفقکگلمنںوہھءیےؤئ", True),
    "vi": Language(
        "Vietnamese",
        _LATIN + "đàáảãạăằắẳẵặâầấẩẫậèéẻẽẹêềếểễệìíỉĩịòóỏõọôồốổỗộơờớởỡợùúủũụưừứửữựỳýỷỹỵ",
    ),
}
_OTHER_CODES = {"no": "nb", "bs": "sh", "hr": "sh", "sr": "sh", "tl": "fil"}


def language_code(text: str) -> str:
    """Return the key of `LANGUAGES` for "de", "de-AT", "de_DE" or "German"."""
    plain = str(text).strip().casefold()
    names = {language.name.casefold(): code for code, language in LANGUAGES.items()}
    code = names.get(plain) or plain.replace("_", "-").partition("-")[0]
    if (code := _OTHER_CODES.get(code, code)) not in LANGUAGES:
        raise BciguiError(
            f'There is no speller for the language "{text}". It needs an alphabet, and word '
            f"frequencies: {listing(sorted(LANGUAGES), most=len(LANGUAGES))}."
        )
    return code


class Letters:
    """A language's alphabet and word frequencies, with a person's own words among them.

    A letter is as likely as the words that it continues are frequent.
    """

    _WITH_SHARP_S = True

    def __init__(self, language: str, own_words: Iterable[str] = ()) -> None:
        self.language = language_code(language)
        own = words_in(" ".join(own_words), self.language)
        self.alphabet = alphabet(self.language, own)
        self._listed, self._offensive, counts = word_list(self.language, self._WITH_SHARP_S)
        each = min(_OWN_WORD, _ALL_OWN_WORDS / max(1, len(own)))
        self._own = Words({self._folded(word): each for word in own})
        usual = np.array([counts[letter] + _ENDINGS.get(letter, 0.0) for letter in self.alphabet])
        self._usual = usual / usual.sum()
        self.after = functools.lru_cache(maxsize=64)(self._after)

    def is_common(self, text: str) -> bool:
        """Say whether the word that `text` ends in begins like a common one, or like an own one."""
        prefix, lists = self._begun(text)
        parts = self._parts(prefix, lists)
        return any(words.starting(part) >= _COMMON for part in parts for words in lists)

    def may_offend(self, text: str) -> bool:
        """Say whether the word that `text` ends in would most likely become an offensive one."""
        part = re.split("['-]", self._begun(text)[0])[-1]
        lists = self._listed, self._own  # not the words so far, which may hold it by mistake
        return 2 * self._offensive.starting(part) > sum(words.starting(part) for words in lists)

    def _after(self, text: str) -> Array:
        """Return the probability of each character of the alphabet to follow `text`."""
        unlisted = _UNLISTED
        if text[-1:] in tuple(".,?!"):
            weights = np.array([float(letter == " ") for letter in self.alphabet])
        elif text[-1:].isdigit():
            weights = np.array([_ENDINGS.get(c, 0.1 * c.isdigit()) for c in self.alphabet])
        else:
            weights, unlisted = self._continuations(*self._begun(text))
        likely = weights / weights.sum() if weights.sum() > 0 else self._usual
        flat = _FLAT / len(self.alphabet)
        return (1 - unlisted - _FLAT) * likely + unlisted * self._usual + flat

    def _begun(self, text: str) -> tuple[str, list[Words]]:
        """Return the last word's beginning, and the words that it may become."""
        begun = _LAST_WORD.search(text)
        assert begun
        written = dict.fromkeys(_WORD.findall(self._folded(text[: begun.start()])), _WRITTEN_WORD)
        return self._folded(begun[0]), [self._listed, self._own, Words(written)]

    def _continuations(self, prefix: str, lists: list[Words]) -> tuple[Array, float]:
        """Return the weight of each character after `prefix`, and the share of unlisted words."""
        weights, parts = np.zeros(len(self.alphabet)), self._parts(prefix, lists)
        for part, share in parts.items():
            joined = {joint: self._joined(part, joint, lists) for joint in _WITHIN_WORDS}
            ending = 1 - sum(joined_share(self.language, part, joint) for joint in joined)
            for index, letter in enumerate(self.alphabet):
                weight = sum(_weight(words, part, self._folded(letter), letter) for words in lists)
                weight *= ending if letter in _ENDINGS else 1.0
                weights[index] += share * (weight + joined.get(letter, 0.0))
        frequency = max(words.starting(part) for part in parts for words in lists)
        return weights, _UNLISTED + _MORE_UNLISTED * _RARE / (_RARE + frequency)

    def _parts(self, prefix: str, lists: list[Words]) -> dict[str, float]:
        """Return where a listed word may have begun in `prefix`, with the weight of each reading.

        "l'heu" may begin one word, or be "l" and the beginning of another: "l'heu" and "heu".
        """
        parts = {"": 1.0}
        for letter in prefix:
            before, parts = parts, {part + letter: share for part, share in parts.items()}
            if letter in _WITHIN_WORDS:
                joined = sum(s * self._joined(part, letter, lists) for part, s in before.items())
                parts[""] = max(joined, _AFTER_UNLISTED)
        return parts

    def _joined(self, word: str, joint: str, lists: list[Words]) -> float:
        """Return the frequency of `word` and this apostrophe or hyphen, before any listed word."""
        frequency = sum(words.exactly(word) for words in lists)
        # Since "dell'anno" is listed, "dell'" may also come before a word with which it is not.
        alike = _UNLISTED * self._listed.starting(word + joint)
        return joined_share(self.language, word, joint) * frequency + alike

    @staticmethod
    def _folded(text: str) -> str:
        """Return a text as the lists write it."""
        return "ß".join(part.casefold() for part in text.split("ß"))


class FirstLetters(Letters):
    """The probabilities of the first rules, without which their runs would not replay."""

    _WITH_SHARP_S = False

    @staticmethod
    def _folded(text: str) -> str:
        return text.casefold()

    def is_common(self, text: str) -> bool:
        return True

    def may_offend(self, text: str) -> bool:
        return False

    def _continuations(self, prefix: str, lists: list[Words]) -> tuple[Array, float]:
        weights = [
            sum(_weight(w, prefix, c.casefold(), c) * (0.3 if c == "ß" else 1.0) for w in lists)
            for c in self.alphabet
        ]
        return np.array(weights), _UNLISTED


def alphabet(language: str, own_words: Iterable[str] = ()) -> tuple[str, ...]:
    """Return all that can be typed. Letters of own words that the language lacks are added."""
    usual = LANGUAGES[language].letters
    letters = usual + "".join(sorted({c for c in "".join(own_words) if c.isalpha()} - set(usual)))
    if len(letters) > _MOST_LETTERS:
        raise BciguiError(
            f"The own words bring the alphabet to {len(letters)} letters, and {_MOST_LETTERS} fit "
            "on the stage. Remove those in other scripts, or choose another language."
        )
    return (*letters, *DIGITS, *_WITHIN_WORDS, *list(_ENDINGS)[1:], " ")


def as_typed(text: str, language: str) -> str:
    """Return a text as the speller writes it: in lower case, on one line."""
    if language == "tr":
        text = text.replace("I", "ı").replace("İ", "i")
    plain = unicodedata.normalize("NFC", text.lower()).replace("’", "'")
    return " ".join(plain.split())


def ended_word(text: str, letter: str) -> str:
    """Return the word that `letter` ends, if it is typed after `text`; else ""."""
    last = _LAST_WORD.search(text)
    return last[0] if last and letter in _ENDINGS else ""


def words_in(text: str, language: str) -> list[str]:
    """Return the different words of a text, whatever stands between them."""
    found = re.findall(r"\w+(?:['-]\w+)*", as_typed(text, language).replace("_", " "))
    return list(dict.fromkeys(found))


def _weight(words: Words, prefix: str, folded: str, letter: str) -> float:
    """Return the frequency of the words in which `letter`, listed as `folded`, follows `prefix`."""
    if letter in _ENDINGS:
        return _ENDINGS[letter] * words.exactly(prefix)
    longer = prefix + folded
    if letter in "σς":  # wordfreq writes both as σ; ς ends a word
        at_end = words.exactly(longer)
        return at_end if letter == "ς" else max(0.0, words.starting(longer) - at_end)
    return words.starting(longer)

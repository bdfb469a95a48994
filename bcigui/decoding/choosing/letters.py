"""The languages that can be spelled, and how likely each letter is to come next in them."""

import bisect
import functools
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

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
_SHARP_S = 0.3  # wordfreq writes ß as ss; this is how often it is meant, roughly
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


class _Words:
    """Words in their sorted order, in which all that begin alike are neighbours."""

    def __init__(self, frequencies: Mapping[str, float]) -> None:
        self._words = sorted(frequencies)
        self._sums = np.cumsum([0.0, *(frequencies[word] for word in self._words)])

    def starting(self, prefix: str) -> float:
        return self._between(prefix, prefix + chr(0x10FFFF))

    def exactly(self, word: str) -> float:
        return self._between(word, word + chr(0))

    def _between(self, first: str, stop: str) -> float:
        low, high = (bisect.bisect_left(self._words, each) for each in (first, stop))
        return float(self._sums[high] - self._sums[low])


class Letters:
    """A language's alphabet and word frequencies, with a person's own words among them.

    A letter is as likely as the words that it continues are frequent.
    """

    def __init__(self, language: str, own_words: Iterable[str] = ()) -> None:
        self.language = language_code(language)
        own = words_in(" ".join(own_words), self.language)
        self.alphabet = alphabet(self.language, own)
        self._listed, counts = _word_list(self.language)
        each = min(_OWN_WORD, _ALL_OWN_WORDS / max(1, len(own)))
        self._own = _Words({word.casefold(): each for word in own})
        usual = np.array([counts[letter] + _ENDINGS.get(letter, 0.0) for letter in self.alphabet])
        self._usual = usual / usual.sum()
        self.after = functools.lru_cache(maxsize=64)(self._after)

    def _after(self, text: str) -> Array:
        """Return the probability of each character of the alphabet to follow `text`."""
        begun = _LAST_WORD.search(text)
        assert begun
        prefix = begun[0].casefold()
        written = dict.fromkeys(_WORD.findall(text[: begun.start()].casefold()), _WRITTEN_WORD)
        lists = (self._listed, self._own, _Words(written))
        if text[-1:] in tuple(".,?!"):
            weights = np.array([float(letter == " ") for letter in self.alphabet])
        elif text[-1:].isdigit():
            weights = np.array([_ENDINGS.get(c, 0.1 * c.isdigit()) for c in self.alphabet])
        else:
            weights = np.array([sum(_weight(w, prefix, c) for w in lists) for c in self.alphabet])
        likely = weights / weights.sum() if weights.sum() > 0 else self._usual
        flat = _FLAT / len(self.alphabet)
        return (1 - _UNLISTED - _FLAT) * likely + _UNLISTED * self._usual + flat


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


def _weight(words: _Words, prefix: str, letter: str) -> float:
    """Return the frequency of the words in which `letter` follows `prefix`."""
    if letter in _ENDINGS:
        return _ENDINGS[letter] * words.exactly(prefix)
    longer = prefix + letter.casefold()
    if letter in "σς":  # wordfreq writes both as σ; ς ends a word
        at_end = words.exactly(longer)
        return at_end if letter == "ς" else max(0.0, words.starting(longer) - at_end)
    return words.starting(longer) * (_SHARP_S if letter == "ß" else 1.0)


@functools.lru_cache(maxsize=2)
def _word_list(language: str) -> tuple[_Words, Mapping[str, float]]:
    """Return wordfreq's words, and how often each letter comes in a word, on average."""
    import wordfreq

    frequencies = wordfreq.get_frequency_dict(language, "small")
    # It writes every longer number with zeros, and the Persian half-space is not typed here.
    plain: dict[str, float] = defaultdict(float)
    for word, frequency in frequencies.items():
        if not any(map(str.isdigit, word)):
            plain[word.replace("\u200c", "")] += frequency
    counts: dict[str, float] = defaultdict(float)
    for word, frequency in itertools.islice(plain.items(), 3000):  # the commonest
        for letter in word:
            counts[letter] += frequency
    return _Words(plain), counts

"""wordfreq's lists of words, with what they lose or do not say: ß, elisions, and what offends."""

import bisect
import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# wordfreq splits at every hyphen, and after one or two letters with an apostrophe before a vowel.
# So it lists "l" and "heure", but "don't" and "dell'anno". These are the shares of a listed word
# that are joined to the next one, roughly.
_ELISIONS = {
    "fr": dict.fromkeys(("c", "d", "j", "l", "m", "n", "qu", "s", "t"), 0.9),
    "it": dict.fromkeys(("c", "d", "l", "m", "n", "s", "t", "v"), 0.9) | {"un": 0.08},
    "ca": dict.fromkeys(("d", "l", "m", "n", "s", "t"), 0.9),
}
_APOSTROPHE, _HYPHEN = 0.002, 0.02
_MORE_HYPHENS = dict.fromkeys(("ca", "fr", "pt", "ro"), 0.06)  # they join pronouns to verbs

# It also writes ß as ss. German has ß after a diphthong, and after a long vowel as in these stems.
_SHARP_S = re.compile(
    r"(ie|ei|eu|äu|au(?=sse[nr])|stra|spa|ma(?=ss(?![aei]))|mä|blo|st[oö]|gr[oöuü]|f[uü]|sü)"
    r"ss(?!ch|p)"
)
_SWISS, _OLD_SPELLING = 0.1, 0.02  # the shares of ss for ß, and of ß for ss

# Insults, slurs and obscenities. A language model wrote these down, and they are not complete.
_OFFENSIVE = {
    "en": r"ass|asses|(ass|arse)hole.*|arse|bastard.*|bitch.*|bollocks|cocks?|cunt.*|dicks?|"
    r"dickhead.*|dyke.*|fags?|faggot.*|.*fuck.*|idiots?|morons?|nigg.*|piss.*|pricks?|puss(y|ies)|"
    r"rap(e|ed|es|ist)|retard(s|ed)?|.*shit.*|slut.*|tits|twat.*|wank.*|whore.*",
    "de": r"arsch.*|bastard.*|(ge|ver)?fick.*|fotze.*|huren?|hurens.*|idiot(en)?|kack.*|kanake.*|"
    r"krüppel|miststück|neger.*|nutten?|schei(ss|ß).*|schlampen?|schwuchtel.*|titten|wichs.*",
    "fr": r"bâtard.*|bites?|chier|cons?|conn(ard|asse|erie|e)s?|couill.*|cul|encul.*|enfoiré.*|"
    r"(em)?merd.*|nègre.*|nique.*|pédés?|putains?|putes?|salauds?|salop.*",
    "es": r"bastard.*|cabr[oó]n.*|cojones|coño|culos?|foll(ar|ando).*|gilipoll.*|idiotas?|"
    r"imbécil.*|jod[ei].*|maric(a|ón|on).*|mierdas?|pendej.*|pollas?|put[ao]s?|vergas?|zorras?",
    "it": r"bastard.*|cazz.*|coglion.*|culo|fic?ga|froci.*|merd.*|minchia|puttan.*|stronz.*|"
    r"troi[ae]|(vaf)?fanculo",
    "nl": r"godverdomme|hoer|hoeren|klootzak.*|kut.*|lul|neger.*|neuk.*|slet",
    "pt": r"bosta|buceta|caralho|cu|fod[aei].*|idiotas?|merdas?|porra|put[ao]s?|viado.*",
}


class Words:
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


class WordList(NamedTuple):
    words: Words
    offensive: Words  # some of them
    letter_counts: Mapping[str, float]  # how often each letter comes in a word, on average


def joined_share(language: str, word: str, joint: str) -> float:
    """Return how often this apostrophe or hyphen joins `word` to another listed word."""
    if joint == "-":
        return _MORE_HYPHENS.get(language, _HYPHEN)
    return _ELISIONS.get(language, {}).get(word, _APOSTROPHE)


@functools.lru_cache(maxsize=2)
def word_list(language: str, with_sharp_s: bool) -> WordList:
    import wordfreq

    # It writes every longer number with zeros, and the Persian half-space is not typed here.
    plain: dict[str, float] = defaultdict(float)
    for word, frequency in wordfreq.get_frequency_dict(language, "small").items():
        if not any(map(str.isdigit, word)):
            is_respelled = with_sharp_s and language == "de" and "ss" in word
            for spelling, share in _spellings(word) if is_respelled else [(word, 1.0)]:
                plain[spelling.replace("\u200c", "")] += share * frequency
    counts: dict[str, float] = defaultdict(float)
    for word, frequency in itertools.islice(plain.items(), 3000):  # the commonest
        for letter in word:
            counts[letter] += frequency
    pattern = re.compile(_OFFENSIVE.get(language, ""))
    offensive = {word: plain[word] for word in filter(pattern.fullmatch, plain)}
    return WordList(Words(plain), Words(offensive), counts)


def _spellings(word: str) -> list[tuple[str, float]]:
    """Return the ways to write a German word that is listed with ss, and their shares."""
    if (sharp := _SHARP_S.sub(r"\1ß", word)) != word:
        return [(sharp, 1 - _SWISS), (word, _SWISS)]
    return [(word, 1 - _OLD_SPELLING), (word.replace("ss", "ß"), _OLD_SPELLING)]

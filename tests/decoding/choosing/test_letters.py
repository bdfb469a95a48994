import numpy as np
import pytest
import wordfreq

from bcigui.decoding.choosing.letters import LANGUAGES, Letters, as_typed, language_code
from bcigui.errors import BciguiError


def bits(letters, text):
    shares = [letters.after(text[:i])[letters.alphabet.index(c)] for i, c in enumerate(text)]
    return -np.mean(np.log2(shares))


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "i don't want that, thank you."),
        ("de", "die straße ist schön"),
        ("el", "ο κόσμος είναι μικρός"),
        ("ru", "я хочу воды"),
        ("tr", as_typed("IŞIK İÇİN", "tr")),
        ("he", "אני רוצה מים"),
    ],
)
def test_ordinary_text_takes_few_bits_in_its_own_letters(language, text):
    assert bits(Letters(language), text) < 2.9


@pytest.mark.parametrize(
    ("language", "text", "most"),
    [("fr", "j'ai soif, c'est l'heure", 1), ("it", "l'acqua", 1), ("fr", "peut-être", 1.25)],
)
def test_apostrophes_and_hyphens_cost_about_as_much_as_spaces(language, text, most):
    letters = Letters(language)
    assert bits(letters, text) < most * bits(letters, text.replace("'", " ").replace("-", " "))


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_alphabet_spells_the_common_words(language):
    known = {*Letters(language).alphabet, "\u200c"}
    words = wordfreq.top_n_list(language, 500)
    assert np.mean([set(word) <= known for word in words]) > 0.96


@pytest.mark.parametrize("text", ["", "th", "xqz", "a 4", "end.", "-'"])
def test_every_character_can_always_follow(text):
    shares = Letters("en").after(text)
    assert shares.sum() == pytest.approx(1) and shares.min() > 1e-4


def test_own_words_and_words_already_written_get_cheaper():
    plain, own = Letters("en"), Letters("en", ["Tx'Zoë,", "Ngozi"])
    assert "ë" in own.alphabet and "ë" not in plain.alphabet
    assert bits(own, "ngozi ") < 0.5 * bits(plain, "ngozi ")
    assert bits(plain, "ngozi ngozi ") < 0.8 * bits(plain, "ngozi ")


def test_languages_are_found_by_code_or_name_and_others_are_refused():
    assert {language_code(text) for text in ("de", "DE", "de_AT", "German")} == {"de"}
    with pytest.raises(BciguiError, match=r'"zh". It needs an alphabet.* en, '):
        Letters("zh")

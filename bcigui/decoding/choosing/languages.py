"""The languages that can be spelled: those of wordfreq that have an alphabet."""

from typing import NamedTuple

from bcigui.errors import BciguiError, listing

_LATIN = "abcdefghijklmnopqrstuvwxyz"


class Language(NamedTuple):
    name: str
    letters: str  # in lower case, in the order in which the stage shows them
    right_to_left: bool = False


LANGUAGES = {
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
_ALSO = {"no": "nb", "bs": "sh", "hr": "sh", "sr": "sh", "tl": "fil"}


def language_code(text: str) -> str:
    """Return the key of `LANGUAGES` for "de", "de-AT", "de_DE" or "German"."""
    plain = str(text).strip().casefold()
    names = {language.name.casefold(): code for code, language in LANGUAGES.items()}
    code = names.get(plain) or plain.replace("_", "-").partition("-")[0]
    if (code := _ALSO.get(code, code)) not in LANGUAGES:
        raise BciguiError(
            f'There is no speller for the language "{text}". It needs an alphabet, and word '
            f"frequencies: {listing(sorted(LANGUAGES), most=len(LANGUAGES))}."
        )
    return code

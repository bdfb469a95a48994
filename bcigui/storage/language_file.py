"""Languages as TOML files. A lab's file with the name of one of ours corrects that one."""

from collections.abc import Mapping
from pathlib import Path
from string import Formatter
from typing import Any

from bcigui.decoding.choosing.letters import LANGUAGES
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.language import Language
from bcigui.paths import home, resource
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.protocol_file import check_format
from bcigui.storage.toml_tables import folded, one, reading

FORMAT = 1
_KEYS = ("format", "name", "speller", "phrases", "own")


def language_files(root: Path) -> dict[str, list[Path]]:
    """Return each language's files: ours, then this computer's, then the study's."""
    files: dict[str, list[Path]] = {}
    for top in (resource(""), home(), root / EXTRAS):
        for path in sorted((top / "languages").glob("[!.]*.[tT][oO][mM][lL]")):
            files.setdefault(path.stem.casefold(), []).append(path)
    return files


def language_names(root: Path) -> dict[str, str]:
    """Return code → name. A file that is amiss is listed too, and says why when it is chosen."""
    names = {}
    for code in dict.fromkeys(["en", *language_files(root)]):
        try:
            names[code] = load_language(code, root).name
        except BciguiError:
            names[code] = code
    return names


def load_language(code: str, root: Path) -> Language:
    files = language_files(root)
    if code not in files:
        raise BciguiError(
            f'There is no language "{code}", only {listing(files, 20)}. Put {code}.toml into '
            f'"{root / EXTRAS / "languages"}", or choose another under Study…, Edit subject….'
        )
    with reading(files["en"][0], "language") as mapping:
        english: dict[str, str] = mapping["phrases"]
    name, speller = code, code if code in LANGUAGES else "en"
    said, own = dict[str, str](), dict[str, str]()
    for path in files[code]:
        with reading(path, "language") as mapping:
            check_format(folded(mapping).get("format", FORMAT), FORMAT)
            values = folded(mapping, _KEYS)
            name = one(values, "name", name) or name
            speller = one(values, "speller", speller).casefold()
            if speller not in LANGUAGES:
                raise BciguiError(f'The speller has no "{speller}", only {listing(LANGUAGES, 50)}.')
            said |= _texts(folded(values.get("phrases", {}), english), english)
            folded(values.get("own", {}))
            own |= _texts(values.get("own", {}), {})
    letters = {key: said.get(key, english[key]) for key in english if key.startswith("letter_")}
    phrases = {text: said.get(key, text) for key, text in english.items() if key not in letters}
    missing = tuple(key for key in english if key not in said)
    return Language(code, name, phrases, letters, own, missing, speller)


def _texts(table: Mapping[str, Any], english: Mapping[str, str]) -> dict[str, str]:
    """An empty text counts as missing."""
    texts = {key: text for key in table if (text := one(table, key, ""))}
    for key, text in texts.items():
        places = (f"{{{name}}}" for _, name, *_ in Formatter().parse(english.get(key, "")) if name)
        if lacking := [place for place in places if place not in text]:
            raise BciguiError(f"{key} needs {listing(lacking)}, where a figure goes.")
    return texts

"""Forms of ratings as TOML files, and as the plain mapping that a plan keeps."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.questions import Question, Questionnaire
from bcigui.paths import resource
from bcigui.storage.protocol_file import check_format
from bcigui.storage.toml_tables import at, folded, one, reading, several, tables

FORMAT = 1


def form_files(folders: Iterable[Path]) -> dict[str, Path]:
    """Return stem → file, for the forms in these folders and those that come with bcigui."""
    files: dict[str, Path] = {}
    for folder in (*folders, resource("forms")):
        for path in sorted(folder.glob("*.toml")):
            files.setdefault(path.stem, path)
    return files


def load_form(path: Path) -> Questionnaire:
    with reading(path, "form") as mapping:
        return form_from_mapping(
            {"name": "".join(filter(str.isalnum, path.stem)), **folded(mapping)}
        )


def form_named(stem: str, folders: Iterable[Path]) -> Questionnaire:
    if stem not in (files := form_files(folders)):
        raise BciguiError(f'There is no form "{stem}". The forms are {listing(files, 20)}.')
    return load_form(files[stem])


def form_to_mapping(form: Questionnaire) -> dict[str, Any]:
    questions = [
        {key: list(v) if isinstance(v, tuple) else v for key, v in asdict(each).items() if v}
        for each in form.questions
    ]
    return {"format": FORMAT, **asdict(form), "questions": questions}


def form_from_mapping(mapping: Any) -> Questionnaire:
    values = folded(mapping, ("format", "name", "title", "answered_by", "questions"))
    check_format(values.get("format", FORMAT), FORMAT)
    questions = []
    for number, each in tables(values, "questions"):
        with at(f"Question {number}:"):
            questions.append(_question(each))
    name = one(values, "name", "")
    title, answerer = one(values, "title", "") or name, one(values, "answered_by", "subject")
    return Questionnaire(name, title, tuple(questions), answerer.casefold())


def _question(mapping: Any) -> Question:
    values = folded(mapping, ("name", "text", "kind", "limits", "ends", "choices", "unit"))
    return Question(
        one(values, "name", ""),
        one(values, "text", ""),
        one(values, "kind", "choice" if "choices" in values else "scale").casefold(),
        several(values, "limits", float),
        several(values, "ends", str),
        several(values, "choices", str),
        one(values, "unit", ""),
    )

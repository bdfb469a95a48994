"""The answers to a form, as a BIDS table of behaviour. It is written anew after each answer."""

import contextlib
import datetime
import itertools
import json
import re
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.paradigms.language import Language
from bcigui.paradigms.questions import Answer, Question, Questionnaire
from bcigui.storage.atomic import editing, write_atomically
from bcigui.storage.bids.own_sidecar import RUN_KEY
from bcigui.storage.bids.paths import SessionPath, json_bytes
from bcigui.storage.form_file import form_to_mapping
from bcigui.storage.study.sessions import prepare_study
from bcigui.storage.text import as_spreadsheet_text, escape, read_text

FORMAT = 1
_NAME = re.compile(r"sub-\w+_ses-\w+_(task-[A-Za-z0-9]+)_run-\d+_beh\.json")


class AnswerSheet:
    """One filling-in of a form. If that step of the plan was left half done, it goes on."""

    def __init__(
        self, session: SessionPath, form: Questionnaire, plan_step: int, language: Language
    ) -> None:
        self.language = language  # the table keeps a choice as the form has it, so that it pools
        self.form, self.answers = form, dict[str, Answer]()
        self.path: Path | None = None  # of its table, once there is an answer
        self._session, self._started = session, datetime.datetime.now().astimezone().isoformat()
        self._identity = {"plan_step": plan_step, "form": form_to_mapping(form)}
        for file in sheets_of(session):
            with contextlib.suppress(BciguiError, ValueError, KeyError, TypeError):
                own = json.loads(read_text(file))[RUN_KEY]
                if not own["completed"] and all(own[k] == v for k, v in self._identity.items()):
                    self.answers, self._started = dict(own["answers"]), own["started"]
                    self.path = file.with_suffix(".tsv")

    @property
    def next_question(self) -> int:
        """The index of the first question that has been neither answered nor left out."""
        is_done = [question.name in self.answers for question in self.form.questions]
        return [*is_done, False].index(False)

    def answer(self, question: Question, answer: Answer) -> None:
        self.answers[question.name] = answer
        self._write(completed=False)

    def finish(self) -> None:
        self._write(completed=True)

    def _write(self, completed: bool) -> None:
        questions = self.form.questions
        own = {"format": FORMAT, **self._identity, "started": self._started, "completed": completed}
        pairs = (
            (q.text, text) for q in questions for text in (q.text, *q.ends, *q.choices, q.unit)
        )
        shown = {p[1]: said for p in pairs if (said := self.language.say_beside(*p)) != p[1]}
        own |= {"language": self.language.code, "shown": shown}
        sidecar = {
            "TaskName": self.form.name,
            "TaskDescription": f"{self.form.title}. Answered by the {self.form.answered_by}.",
            **{question.name: _column(question) for question in questions},
            RUN_KEY: own | {"answers": self.answers},
        }
        rows = [[q.name for q in questions], [_cell(self.answers.get(q.name)) for q in questions]]
        prepare_study(self._session)
        with editing(_folder(self._session) / "answers"):
            path = self.path or free_place(self._session, f"task-{self.form.name}")
            write_atomically(path.with_suffix(".json"), json_bytes(sidecar))
            self.path = path
            write_atomically(path, "".join("\t".join(row) + "\n" for row in rows).encode())


def sheets_of(session: SessionPath) -> list[Path]:
    """Return the sidecar of each form that was filled in during a session."""
    return sorted(file for file in _folder(session).glob("*.json") if _NAME.fullmatch(file.name))


def move_sheets(source: SessionPath, target: SessionPath) -> None:
    for file in sheets_of(source):
        place = free_place(target, _NAME.sub(r"\1", file.name))
        place.parent.mkdir(parents=True, exist_ok=True)
        for suffix in (".tsv", ".json"):
            if file.with_suffix(suffix).exists():
                file.with_suffix(suffix).replace(place.with_suffix(suffix))
    with contextlib.suppress(OSError):  # it holds something else
        _folder(source).rmdir()


def free_place(session: SessionPath, task: str) -> Path:
    start = f"sub-{session.subject_label}_ses-{session.session_label}_{task}"
    places = (_folder(session) / f"{start}_run-{n:02d}_beh.tsv" for n in itertools.count(1))
    return next(path for path in places if not path.with_suffix(".json").exists())


def _folder(session: SessionPath) -> Path:
    return session.folder.with_name("beh")


def _column(question: Question) -> dict[str, Any]:
    column: dict[str, Any] = {"Description": question.text}
    if question.options:
        ends = dict(
            zip(question.options[:: len(question.options) - 1], question.ends, strict=False)
        )
        column["Levels"] = {_cell(each): ends.get(each, str(each)) for each in question.options}
    return column | ({"Units": question.unit} if question.unit else {})


def _cell(answer: Answer) -> str:
    if not isinstance(answer, str):
        return "n/a" if answer is None else str(answer)
    return as_spreadsheet_text(escape(answer).replace('"', "''"))  # a quote would open a cell

"""Who is under the cap: opens their session, and keeps what is theirs on the disk."""

import datetime
from dataclasses import replace

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paradigms.language import Language
from bcigui.session.changes import Changes, Messages
from bcigui.session.files.entries import read_runs
from bcigui.session.jobs import Jobs
from bcigui.session.study.open_session import OpenSession
from bcigui.session.study.subject import Subject, shared_training_defaults
from bcigui.session.study.table import list_subjects
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.language_file import load_language
from bcigui.storage.preferences import Preferences
from bcigui.storage.recording.recovery import recover
from bcigui.storage.study.moving import finish_moves
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.people import store_study_id
from bcigui.storage.study.sessions import (
    file_named,
    is_used,
    list_sessions,
    name_in,
    next_session,
    prepare_study,
    read_record,
    removed_subjects,
    subject_file,
    update_record,
)
from bcigui.storage.study.survey import survey
from bcigui.training.settings import TrainingSettings

_LONGEST_BREAK = datetime.timedelta(hours=8)  # after this, the cap has been off


class Roster:
    """`subject` is always the person of the open session."""

    def __init__(
        self, changes: Changes, jobs: Jobs, session: OpenSession, preferences: Preferences
    ) -> None:
        self.subject: Subject
        self._path = session.path
        self.subjects: dict[str, str] = {}  # label → name, of everyone in the study
        self.sessions: list[SessionPath] = []  # the subject's
        self._changes, self._jobs, self._session = changes, jobs, session
        self._messages, self._preferences = Messages(changes.message), preferences
        self._load_subject(first=True)
        changes.session_changed.connect(self._follow_session)
        changes.overview_changed.connect(self.refresh)

    def resume(self, last: SessionPath) -> None:
        """Open a session again or, on a later day, the subject's next one."""
        began = last_start(last)
        is_over = began and datetime.datetime.now().astimezone() - began > _LONGEST_BREAK
        self.open(path := next_session(last) if is_over else last)
        if is_over:
            self._messages.inform(
                f"Session {last.session} of subject {path.subject} was on an earlier day, so "
                f"this is session {path.session}."
            )

    def add(self, name: str, participant: Participant) -> None:
        """List a new subject in the study, and go to their first session."""
        path = replace(self._session.path, subject=name.strip(), session="01")
        if path.subject_label.casefold() in map(str.casefold, list_subjects(path.root)):
            raise BciguiError(f'The study already has a subject "{name}". Choose another code.')
        prepare_study(path, participant)
        update_record(subject_file(path), {"name": path.subject})  # their folder's may differ
        self.open(path)

    def open(self, path: SessionPath) -> None:
        """Go to a session, new or old."""
        if not (path.subject.strip() and path.session.strip()):
            raise BciguiError("Subject and session each need a name, such as 01.")
        is_return = path.folder != self._session.path.folder and is_used(path)
        self._messages.clear()
        self._session.move(path)
        self.subject.check = None

        def recovered(notices: list[Notice]) -> None:
            self._messages.warn(notices)
            self._session.refresh()

        def tidy() -> list[Notice]:
            finish_moves(path.root)
            return [*recover(path.root), *survey(path.root, path.subject_label)]

        self._jobs.start(tidy, recovered)
        if is_return:
            self._messages.inform(
                f"Session {path.session} of subject {path.subject} has been recorded in before. "
                "New runs are added to it. File › New session begins another."
            )

    def remember_training(self, settings: TrainingSettings) -> None:
        """Keep the settings for this subject, and what suits anybody for the next one too."""
        self.subject.training_settings = settings
        self._preferences.remember("training", shared_training_defaults(settings))
        self.save()

    def language(self) -> Language:
        """Return the subject's language as its files are now, and warn of what it lacks."""
        language = load_language(self.subject.language, self._path.root)
        if language.missing:
            text = (
                f"The language {language.name} lacks {listing(language.missing, 3)}, so the stage "
                f"says that in English. Add it to {language.code}.toml."
            )
            self._messages.warn([Notice("phrases_missing", text)])
        return language

    def language_of(self, label: str) -> str:
        path = replace(self._path, subject=label)
        return str(read_record(subject_file(path)).get("language") or "en")

    def set_language(self, label: str, code: str) -> None:
        """Choose a subject's language. It is offered first for the next new subject."""
        path = replace(self._path, subject=label)
        load_language(code, path.root)
        update_record(subject_file(path), {"language": code})
        self._preferences.set("language", code)
        if subject_file(path) == subject_file(self._path):
            self.subject.language = self._saved["language"] = code

    def remember_learner(self, name: str) -> None:
        """Keeping or adapting is the lab's habit. Learning is chosen for one person."""
        self.subject.learner = name
        self._preferences.set("learner", "adapt" if LEARNERS[name].uses_labels else name)

    def save(self) -> None:
        """Write those of the subject's settings that have changed here, and no others."""
        record = self.subject.as_record()
        if changed := {key: value for key, value in record.items() if value != self._saved[key]}:
            self.store(changed)

    def refresh(self) -> None:
        """List the study's subjects and the subject's sessions again, in the background."""
        path = self._session.path

        def show(found: tuple[dict[str, str], list[SessionPath]]) -> None:
            if path == self._session.path and found != (self.subjects, self.sessions):
                self.subjects, self.sessions = found
                self._changes.roster_changed()

        self._jobs.start(
            lambda: (list_subjects(path.root), list_sessions(path.root, path.subject_label)), show
        )

    def store(self, values: dict[str, object]) -> None:
        """Keep these values in the subject's file."""
        with self._messages.refusals():
            self._refuse_if_removed()
            store_study_id(self._path.root)
            update_record(subject_file(self._path), values)
            self._saved |= {key: values[key] for key in self._saved.keys() & values.keys()}

    def catch_up(self) -> None:
        """Refuse to record on where another instance has removed the subject or moved the runs."""
        path, runs = self._session.path, self._session.overview.runs
        self._refuse_if_removed()
        if runs and not any(run.path.exists() for run in runs) and list_sessions(path.root):
            self.reload()
            self.open(path)
            raise BciguiError(
                f"The runs of subject {path.subject}, session {path.session}, have been moved or "
                "deleted by somebody else. Check who is under the cap, and press again."
            )

    def _refuse_if_removed(self) -> None:
        root, label = self._path.root, self._path.subject_label
        if label in removed_subjects(root) and label not in list_subjects(root):
            raise BciguiError(f"Subject {label} has been removed from the study. Choose another.")

    def _follow_session(self) -> None:
        path = self._session.path
        if not self._session.is_new_person:
            if self._path.session_label != self._session.path.session_label:
                self.subject.session_tuning = None
            self._path = self._session.path
            return
        self.save()
        if self._path.root != path.root:
            self.subjects = {}
        self.reload()

    def reload(self) -> None:
        """Take the subject from the disk, and forget what is known of them here."""
        self.sessions = []
        self._load_subject()
        self._changes.subject_changed()
        self._changes.model_changed()

    def _load_subject(self, first: bool = False) -> None:
        """Start from the lab's habits, and take what the subject's file says over those."""
        preferences, self._path = self._preferences, self._session.path
        settings = shared_training_defaults(preferences.restore("training", TrainingSettings()))
        # As earlier releases have it. Their "learn" was the choice for the subject that was open.
        usual = "adapt" if preferences.get("adapt", True) else "keep"
        learner = preferences.get("learner", usual)
        if learner not in LEARNERS or (LEARNERS[learner].uses_labels and not first):
            learner = "adapt"
        self.subject = Subject(settings, learner)
        with self._messages.refusals():
            self.subject.restore(read_record(subject_file(self._path)))
        self._saved = self.subject.as_record()
        if words := self.subject.own_words:  # so that it moves with the study from now on
            self.subject.own_words = name_in(self._path.root, file_named(self._path.root, words))


def latest_session(path: SessionPath) -> SessionPath:
    """Return the subject's session with the latest run, or else their next one."""
    starts = _last_starts(path)
    return replace(path, session=max(starts)[1]) if starts else next_session(path)


def session_of_the_day(path: SessionPath, time: datetime.datetime | None) -> SessionPath:
    """Return the subject's session that went on around that time, or else their next one."""
    near = (name for last, name in _last_starts(path) if time and abs(time - last) < _LONGEST_BREAK)
    return replace(path, session=next(near, next_session(path).session))


def _last_starts(path: SessionPath) -> list[tuple[datetime.datetime, str]]:
    sessions = list_sessions(path.root, path.subject_label)
    return [(start, each.session) for each in sessions if (start := last_start(each))]


def last_start(session: SessionPath) -> datetime.datetime | None:
    return max(filter(None, (run.record.local_start for run in read_runs(session))), default=None)

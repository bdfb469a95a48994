"""The session that runs are recorded into: its details, its cap, and the list of what it holds."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paths import data_folder
from bcigui.session.amplifier.connection import Connection
from bcigui.session.changes import Changes, Messages
from bcigui.session.files.entries import Overview, read_overview
from bcigui.session.jobs import Jobs
from bcigui.settings import setting
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.preferences import Preferences, restored
from bcigui.storage.study.people import person_of, store_study_id
from bcigui.storage.study.sessions import Record, read_record, session_file, update_record
from bcigui.training.history import Owner

_CAP = ("reference", "ground")
# Earlier releases kept this with the amplifier. What they left goes to the session that was open.
_BY_SESSION = "channels are switched off by session"


@dataclass(frozen=True)
class SessionDetails:
    reference: str = setting("", "Reference", "Where the reference electrode is, such as FCz.")
    ground: str = setting("", "Ground", "Where the ground electrode is, such as AFz.")
    notes: str = setting("", "Notes", "Anything worth knowing of this session.", multiline=True)


class OpenSession:
    """It begins as the session that was open last time."""

    def __init__(self, changes: Changes, jobs: Jobs, preferences: Preferences) -> None:
        self.path = SessionPath(
            Path(preferences.get("folder", "") or data_folder()),
            preferences.get("subject", "").strip() or "01",
            preferences.get("session", "").strip() or "01",
        )
        self.person = person_of(self.path)
        self.owner = Owner(self.person, self.path.session_label)  # of a model that is made now
        self.is_new_person = False  # whether the latest move was to another subject
        self.overview = Overview()
        self.record: Record = {}  # what its file holds
        self._unsaved: Record = {}
        self._changes, self._jobs, self._preferences = changes, jobs, preferences
        self._messages = Messages(changes.message)
        self._n_readings = 0

    @property
    def details(self) -> SessionDetails:
        usual = SessionDetails(*(self._preferences.get(key, "") for key in _CAP))
        return restored(SessionDetails() if self.overview.runs else usual, self.record)

    def move(self, path: SessionPath) -> None:
        """Record into another folder from now on."""
        # The study's id may have been stored since, or its folder may have failed.
        before = [self.person, person_of(self.path)]
        self.path, self.overview, self.record, self._unsaved = path, Overview(), {}, {}
        self._identify()
        self.is_new_person = all(map(self.person.differs_from, before))
        self.reload()
        self.remember()
        self._changes.session_changed()
        self._changes.overview_changed()

    def reload(self) -> None:
        """Read the session's file again. Another computer may have changed it."""
        with self._messages.refusals():
            self.record = read_record(session_file(self.path)) | self._unsaved

    def remember(self) -> None:
        """Have the next start begin here, even after a crash."""
        self._preferences.set("folder", str(self.path.root))
        self._preferences.set("subject", self.path.subject)
        self._preferences.set("session", self.path.session)
        with self._messages.refusals():
            self._preferences.save()

    def establish(self) -> None:
        """Give a new study its id. Call this before anything names the subject in a file."""
        with contextlib.suppress(BciguiError, OSError):  # what is written next will say why
            store_study_id(self.path.root)
        self._identify()

    def _identify(self) -> None:
        self.person = person_of(self.path)
        self.owner = Owner(self.person, self.path.session_label)

    def store(self, changes: Callable[[Record], Record]) -> None:
        """Change the session's file, by a function of what it holds now.

        If that fails, the changes hold while the session is open, and are saved with the next.
        """

        def with_unsaved(stored: Record) -> Record:
            return {"name": self.path.session} | self._unsaved | changes(stored | self._unsaved)

        self.establish()
        try:
            self.record, self._unsaved = update_record(session_file(self.path), with_unsaved), {}
        except BciguiError as error:
            self._unsaved |= changes(self.record)
            self.record |= self._unsaved
            self._messages.refuse(str(error))

    def describe(self, details: SessionDetails, before: SessionDetails) -> None:
        """Store what the user has changed. Reference and ground also go into the runs so far."""
        changed = {key: new for key, new in asdict(details).items() if new != getattr(before, key)}
        cap = {key: changed[key] for key in _CAP if key in changed}

        def merged(stored: Record) -> Record:
            theirs = str(stored.get("notes") or "")
            if "notes" in changed and theirs not in (before.notes, details.notes):
                # Both have written. Of ours, only what is new is added.
                new = details.notes.removeprefix(before.notes).strip()
                return changed | {"notes": f"{theirs}\n{new}".strip()}
            return changed

        self.store(merged)
        for key, value in cap.items():
            self._preferences.set(key, value)  # the lab's habit, for the next session
        for run in self.overview.runs if cap else ():
            with self._messages.refusals():
                if run.record:
                    update_run(run.path, cap)
        self.refresh()

    def new_record(self) -> RunRecord:
        """Return what each of the session's recordings says of it."""
        self.establish()
        self.remember()
        self.reload()
        cap = {key: getattr(self.details, key) for key in _CAP}
        if any(value and key not in self.record for key, value in cap.items()):
            self.store(lambda stored: {key: stored.get(key, cap[key]) for key in _CAP})
        return RunRecord(subject=self.person.subject, study=self.person.study, **cap)

    def refresh(self, then: Callable[[], object] = lambda: None) -> None:
        """Read the overview again, in the background."""
        self._n_readings += 1
        path, number = self.path, self._n_readings

        def show(overview: Overview) -> None:
            if path != self.path:
                return
            if number == self._n_readings:  # a later reading may have been quicker
                self.overview = overview
                self._changes.overview_changed()
            then()

        self._jobs.start(partial(read_overview, path), show)

    def annotate(self, run: Path, changes: Mapping[str, Any]) -> None:
        """Store a note on a run of any session, or exclude it."""
        try:
            update_run(run, changes)
        finally:
            self.refresh()


class Cap:
    """Keeps the source's channels and the session's record in step."""

    def __init__(
        self,
        changes: Changes,
        connection: Connection,
        session: OpenSession,
        preferences: Preferences,
    ) -> None:
        self._connection, self._session, self._preferences = connection, session, preferences
        self._messages = Messages(changes.message)
        self._folder = session.path.folder
        changes.source_changed.connect(self._follow_source)
        changes.session_changed.connect(self._follow_session)
        changes.channels_changed.connect(self._note)

    @property
    def _stored(self) -> list[str]:
        stored = self._session.record.get("switched_off")
        return stored if isinstance(stored, list) else []

    def _switched_off(self) -> list[str] | None:
        """Return the channels that the user has switched off; None without a cap on a head."""
        info, setup = self._connection.info, self._connection.setup
        if not (info and setup) or info.kind == "replay":
            return None
        pairs = zip(info.channels, setup.declared.channels, strict=True)
        return [now.name for now, declared in pairs if declared.enabled and not now.enabled]

    def _note(self) -> None:
        if (off := self._switched_off()) is not None:
            self._preferences.set(_BY_SESSION, True)
            if set(off) != set(self._stored):
                self._session.store(lambda _: {"switched_off": off})

    def _follow_source(self) -> None:
        if self._preferences.get(_BY_SESSION, False):
            self._apply()
        else:
            self._note()

    def _follow_session(self) -> None:
        before, self._folder = self._folder, self._session.path.folder
        if self._folder != before:
            self._preferences.set(_BY_SESSION, True)
        self._follow_source()

    def _apply(self) -> None:
        info, setup, off = self._connection.info, self._connection.setup, self._switched_off()
        if not (info and setup) or off is None:
            return
        wanted = self._stored
        channels = tuple(
            replace(each, enabled=each.name not in wanted and (each.enabled or each.name in off))
            for each in info.channels
        )
        if channels != info.channels:
            self._connection.correct(setup.settings, channels)
        if again := [name for name in off if name not in wanted]:
            text = f"Switched on again, since this is another session: {listing(again)}."
            self._messages.warn([Notice("switched_on", text)])

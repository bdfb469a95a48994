"""The session that runs are recorded into: its details, its cap, and the list of what it holds."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bcigui.eeg.run_record import RunRecord
from bcigui.errors import Notice, listing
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
from bcigui.storage.study.sessions import read_record, session_file, update_record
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
        self.overview = Overview()
        self.record: dict[str, Any] = {}  # what its file holds
        self._changes, self._jobs, self._preferences = changes, jobs, preferences
        self._messages = Messages(changes.message)
        self._n_readings = 0

    @property
    def details(self) -> SessionDetails:
        usual = SessionDetails(*(self._preferences.get(key, "") for key in _CAP))
        return restored(SessionDetails() if self.overview.runs else usual, self.record)

    def move(self, path: SessionPath) -> None:
        """Record into another folder from now on."""
        self.path, self.person, self.overview, self.record = path, person_of(path), Overview(), {}
        self.owner = Owner(self.person, path.session_label)
        with self._messages.refusals():
            self.record = read_record(session_file(path))
        self._preferences.set("folder", str(path.root))
        self._preferences.set("subject", path.subject)
        self._preferences.set("session", path.session)
        self._changes.session_changed()
        self._changes.overview_changed()

    def store(self, **values: Any) -> None:
        """Keep these values in the session's file. If that fails, they hold until it is left."""
        self.record |= values
        with self._messages.refusals():
            store_study_id(self.path.root)
            update_record(session_file(self.path), {"name": self.path.session} | self.record)

    def describe(self, details: SessionDetails) -> None:
        """Store the notes and the cap. Reference and ground also go into the runs so far."""
        before, values = self.details, asdict(details)
        self.store(**values)
        changed = {key: values[key] for key in _CAP if values[key] != getattr(before, key)}
        for key, value in changed.items():
            self._preferences.set(key, value)  # the lab's habit, for the next session
        for run in self.overview.runs if changed else ():
            if run.record:
                update_run(run.path, changed)
        self.refresh()

    def new_record(self) -> RunRecord:
        """Return what each of the session's recordings says of it."""
        cap = {key: getattr(self.details, key) for key in _CAP}
        if any(value and key not in self.record for key, value in cap.items()):
            self.store(**cap)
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
                self._session.store(switched_off=off)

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

"""Which channels are switched off. That belongs to a session, and not to the amplifier."""

from dataclasses import replace

from bcigui.errors import Notice, listing
from bcigui.session.amplifier.connection import Connection
from bcigui.session.changes import Changes, Messages
from bcigui.session.study.open_session import OpenSession
from bcigui.storage.preferences import Preferences

# Earlier releases kept this with the amplifier. What they left goes to the session that was open.
_BY_SESSION = "channels are switched off by session"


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

"""The session that runs are recorded into, and the list of what it holds."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bcigui.paths import data_folder
from bcigui.session.changes import Changes
from bcigui.session.overview import Overview, read_overview
from bcigui.session.threads.jobs import Jobs
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.runs import update_run
from bcigui.storage.preferences import Preferences


class OpenSession:
    """It begins as the session that was open last time."""

    def __init__(self, changes: Changes, jobs: Jobs, preferences: Preferences) -> None:
        self.path = SessionPath(
            Path(preferences.get("folder", "") or data_folder()),
            preferences.get("subject", "").strip() or "01",
            preferences.get("session", "").strip() or "01",
        )
        self.overview = Overview()
        self._changes, self._jobs, self._preferences = changes, jobs, preferences
        self._n_readings = 0

    def move(self, path: SessionPath) -> None:
        """Record into another folder from now on."""
        self.path, self.overview = path, Overview()
        self._preferences.set("folder", str(path.root))
        self._preferences.set("subject", path.subject)
        self._preferences.set("session", path.session)
        self._changes.session_changed()
        self._changes.overview_changed()

    def refresh(self, then: Callable[[Overview], object] = lambda overview: None) -> None:
        """Read the overview again, in the background."""
        self._n_readings += 1
        path, number = self.path, self._n_readings

        def show(overview: Overview) -> None:
            if path != self.path:
                return
            if number == self._n_readings:  # a later reading may have been quicker
                self.overview = overview
                self._changes.overview_changed()
            then(overview)

        self._jobs.start(partial(read_overview, path), show)

    def annotate(self, run: Path, changes: Mapping[str, Any]) -> None:
        """Store a note on a run, or exclude it."""
        try:
            update_run(run, changes)
        finally:
            self.refresh()

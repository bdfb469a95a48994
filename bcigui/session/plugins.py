"""The window's plug-ins: loaded in the background, and again when the user asks."""

from bcigui.plugin_host import registry
from bcigui.plugin_host.registry import Plugin
from bcigui.session.changes import Changes
from bcigui.session.jobs import Jobs


class Plugins:
    def __init__(self, changes: Changes, jobs: Jobs) -> None:
        self.listed: list[Plugin] = []
        self.n_loading = 0
        self._changes, self._jobs = changes, jobs
        changes.model_changed.connect(self._follow)  # a new model brings its plug-in up to date

    def reload(self) -> None:
        def finish(_: object) -> None:
            self.n_loading -= 1
            self._follow()

        self.n_loading += 1
        self._jobs.start(registry.reload, finish)

    def _follow(self) -> None:
        if (known := registry.known()) != self.listed:
            self.listed = known
            self._changes.plugins_changed()

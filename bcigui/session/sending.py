"""Which outputs are in use, and when a choice may go out through them."""

from typing import Any

from bcigui.eeg.events import Marker
from bcigui.outputs.kinds import KeyOutput, LslOutput, OscOutput, SerialOutput, SpeechOutput
from bcigui.outputs.output import Command, Desktop, Output, Worker
from bcigui.paradigms import codes
from bcigui.session.runs.run import Run
from bcigui.storage.preferences import Preferences

OUTPUTS: dict[str, type[Output]] = {
    "lsl": LslOutput,
    "osc": OscOutput,
    "keys": KeyOutput,
    "serial": SerialOutput,
    "speech": SpeechOutput,
}
_TEST = Command("test")


class Sending:
    """The outputs' settings are remembered. That they are switched on never is."""

    def __init__(self, preferences: Preferences) -> None:
        self.on = False
        self.n_held_back = 0  # choices in a pause, a hold or a silence, since it was switched on
        self.desktop = Desktop(self.stop)
        self.workers: dict[str, Worker] = {}
        self._preferences = preferences
        self._in_control = False

    @property
    def in_use(self) -> list[str]:
        """The keys of the `OUTPUTS` that the experimenter has ticked."""
        return [name for name in OUTPUTS if name in self._preferences.get("outputs", list[str]())]

    @property
    def trouble(self) -> str:
        """What keeps choices from going out, although they should."""
        workers = [self.workers[name] for name in self.in_use if name in self.workers]
        failures = (f'The output "{w.title}" has failed: {w.failure}' for w in workers if w.failure)
        return " ".join(failures) if self.on else ""

    def settings(self, name: str) -> Any:
        return self._preferences.restore(f"output {name}", OUTPUTS[name].Settings())

    def set_up(self, name: str, settings: Any, in_use: bool) -> None:
        """Changing an output switches the sending off: a half-typed address must get nothing."""
        if (settings, in_use) != (self.settings(name), name in self.in_use):
            self.stop()
            self._close(name)
        others = [each for each in self.in_use if each != name]
        self._preferences.set("outputs", [*others, name] if in_use else others)
        self._preferences.remember(f"output {name}", settings)

    def start(self) -> None:
        """Open the outputs, so that receivers can connect, and let choices through."""
        self.on, self.n_held_back = bool(self.in_use), 0
        for name in self.in_use:
            self._healthy_worker(name)

    def stop(self) -> None:
        """Send nothing more. Any thread may call this."""
        self.on = False
        self._interrupt()

    def test(self, name: str) -> Worker:
        """Send the word "test" through one output, whether sending is on or not."""
        self._healthy_worker(name).put(_TEST)
        return self.workers[name]

    def follow(self, run: Run | None) -> None:
        """A pause, a hold and a silent amplifier stop the sending for as long as they last."""
        was_in_control, self._in_control = self._in_control, bool(run and run.is_in_control)
        if was_in_control and not self._in_control:
            self._interrupt()

    def take(self, marker: Marker, run: Run | None) -> None:
        """Send a run's marker, if it is that of a choice."""
        if not run or marker.label not in (codes.CHOICE, codes.TOUCH):
            return
        text, word = str(marker.details["option"]), str(marker.details.get("word", ""))
        command = Command(text, run.plan.paradigm.sends, word)
        if self.on and run.is_in_control:
            for name in self.in_use:
                self.workers[name].put(command)
        elif self.on:
            self.n_held_back += 1

    def close(self) -> None:
        self.on = False
        for name in list(self.workers):
            self._close(name)

    def _healthy_worker(self, name: str) -> Worker:
        """Return the output's worker; a new one if it has none, or one that has failed."""
        if name not in self.workers or self.workers[name].failure:
            self._close(name)
            self.workers[name] = Worker(OUTPUTS[name], self.settings(name), self.desktop)
        return self.workers[name]

    def _interrupt(self) -> None:
        for worker in list(self.workers.values()):
            worker.interrupt()

    def _close(self, name: str) -> None:
        if worker := self.workers.pop(name, None):
            worker.close()

"""Which outputs are in use, and when a choice, an "on" or a trigger may go out through them."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError
from bcigui.outputs.device import Device, DeviceUse
from bcigui.outputs.keys import KeyOutput
from bcigui.outputs.kinds import LslOutput, OscOutput, SerialOutput, SpeechOutput
from bcigui.outputs.output import Command, Desktop, Output, Worker
from bcigui.outputs.serial_port import PortSettings
from bcigui.outputs.triggers import TriggerBox, trigger_byte
from bcigui.paradigms import codes
from bcigui.session.runs.run import Run
from bcigui.storage.preferences import Preferences

# These take choices. The device and the trigger box never get one.
OUTPUTS: dict[str, type[Output]] = {
    "lsl": LslOutput,
    "osc": OscOutput,
    "keys": KeyOutput,
    "serial": SerialOutput,
    "speech": SpeechOutput,
}
DEVICE, TRIGGERS = "device", "triggers"
Sender = Worker | Device | TriggerBox

_MAY_BE_ON = (
    'The device may still be on, because "off" could not be sent. Switch it off by hand, and check '
    "its cable."
)


def _kinds() -> dict[str, Any]:
    return {**OUTPUTS, DEVICE: Device, TRIGGERS: TriggerBox}


def title_of(name: str) -> str:
    return str(_kinds()[name].title)


def _chosen(marker: Marker) -> str:
    """Return what an event says that the subject has chosen, if anything.

    In a trial with a target, that is the hit and never the touch, which may be of a wrong target.
    """
    is_free_touch = marker.label == codes.TOUCH and "task" not in marker.details
    is_choice = is_free_touch or marker.label in (codes.CHOICE, codes.HIT)
    return str(marker.details.get("option", "")) if is_choice else ""


class Sending:
    """The outputs' settings are remembered. That choices are switched on never is."""

    def __init__(self, preferences: Preferences) -> None:
        self.on = False
        self.n_held_back = 0  # choices in a pause, a hold or a silence, since it was switched on
        self.language = ""  # of the latest run's text, if its task has one
        self.desktop = Desktop(self.stop)
        self.workers: dict[str, Worker] = {}
        self.device: Device | None = None
        self.device_use = DeviceUse()
        self.triggers: TriggerBox | None = None
        self._preferences = preferences
        self._run: Run | None = None
        self._in_control = self._wants_device = False
        self._switching = threading.RLock()  # no "on" may slip past another thread's `stop`

    @property
    def in_use(self) -> list[str]:
        """The ticked outputs that wait for `start`, which are all but the triggers."""
        return [name for name in (*OUTPUTS, DEVICE) if self.is_ticked(name)]

    @property
    def danger(self) -> str:
        """What the experimenter must do something about before all else."""
        return _MAY_BE_ON if self.device_use.owes_off else ""

    @property
    def trouble(self) -> str:
        """What keeps choices, an "on" or triggers from going out, although they should."""
        names = [*(self.in_use if self.on else ()), *filter(self.is_ticked, [TRIGGERS])]
        senders = filter(None, map(self._sender, names))
        texts = [f'The output "{s.title}" has failed: {s.failure}' for s in senders if s.failure]
        if self._run and self.device_use.why_missed:
            texts.append(f'The device did not get the latest "on". {self.device_use.why_missed}')
        if self._run and self.is_ticked(TRIGGERS) and not self.triggers:
            texts.append("No hardware triggers are sent until you close the Outputs window.")
        if self._run and self.triggers and (n_lost := self.triggers.n_lost):
            texts.append(f"Hardware triggers lost in this run, with the port not ready: {n_lost}.")
        return " ".join(texts)

    def is_ticked(self, name: str) -> bool:
        return name in self._preferences.get("outputs", list[str]())

    def settings(self, name: str) -> Any:
        return self._preferences.restore(f"output {name}", _kinds()[name].Settings())

    def set_up(self, name: str, settings: Any, in_use: bool) -> None:
        """Changing an output switches the sending off: a half-typed address must get nothing."""
        if in_use and (obstacle := self._port_obstacle(name, settings)):
            raise BciguiError(obstacle)
        if (settings, in_use) != (self.settings(name), self.is_ticked(name)):
            self.stop()
            self._close(name)
            if name == DEVICE and not in_use:  # the experimenter has seen to it
                self.device_use.owes_off = False
        others = [each for each in _kinds() if each != name and self.is_ticked(each)]
        self._preferences.set("outputs", [*others, name] if in_use else others)
        self._preferences.remember(f"output {name}", settings)

    def start(self) -> None:
        """Open the outputs, so that receivers can connect, and let choices through."""
        for name in self.in_use:
            self._healthy_sender(name)
        self.on, self.n_held_back = bool(self.in_use), 0

    def stop(self) -> None:
        """Send no more choices, and switch the device off. Any thread may call this."""
        with self._switching:
            self.on = False
            self._interrupt()

    def stop_after_error(self) -> None:
        """After an unexpected error, nothing may move the subject. Any thread may call this."""
        if self.device:
            self.stop()

    def open_triggers(self) -> None:
        if self.is_ticked(TRIGGERS):
            self._healthy_sender(TRIGGERS)

    def test_obstacle(self, name: str) -> str:
        """Return why an output cannot be tested now, if it cannot."""
        if self._run and name in (DEVICE, TRIGGERS):
            return "Not while a run is in progress."
        return self._port_obstacle(name, self.settings(name))

    def test(self, name: str) -> tuple[Sender, int]:
        """Test one output, whether sending is on or not. Return it, and its `n_sent` before."""
        if obstacle := self.test_obstacle(name):
            raise BciguiError(obstacle)
        sender = self._healthy_sender(name)
        before = sender.n_sent
        sender.test()
        return sender, before

    def follow(self, run: Run | None) -> None:
        """A pause, a hold and a silent amplifier stop the sending for as long as they last."""
        if run is not self._run:
            self._change_run(run)
        was_in_control, self._in_control = self._in_control, bool(run and run.is_in_control)
        if was_in_control and not self._in_control:
            self._interrupt()
        wanted, self._wants_device = self._wants_device, bool(run and run.machine.wants_device)
        if run and self._wants_device and not wanted:
            self._switch_device_on(run)
        elif wanted and not self._wants_device and self.device:
            self.device.interrupt()

    def take(self, marker: Marker, run: Run | None) -> None:
        """Send a run's marker as a trigger and, if it is that of a choice, to the outputs."""
        if not run:
            return
        if marker.label not in (codes.DEVICE_ON, codes.DEVICE_OFF):  # those have gone already
            self._trigger(marker.label, run)
        if not (self.on and (text := _chosen(marker))):
            return
        if run.is_in_control:
            command = Command(text, run.plan.paradigm.sends, str(marker.details.get("word", "")))
            for name in filter(self.is_ticked, self.workers):
                given = replace(command, text=run.plan.option_as_given(text))
                self.workers[name].put(command if name == "speech" else given)
        else:
            self.n_held_back += 1

    def close(self) -> None:
        self.stop()
        for name in (DEVICE, TRIGGERS, *self.workers):
            self._close(name)

    def _change_run(self, run: Run | None) -> None:
        self._await_device_off()  # a test must not last into a run
        self._run, self._wants_device = run, False
        if run:
            run.before_closing = self._await_device_off
            is_translated = run.plan.paradigm.says_text and run.plan.language.code != "en"
            own = run.plan.language.code if is_translated else ""
            self.language = getattr(run.plan.protocol, "language", own)
            self.device_use.begin_run()
            self.open_triggers()
            if self.triggers:
                self.triggers.n_lost = 0

    def _switch_device_on(self, run: Run) -> None:
        with self._switching:
            if not (self.on and self.device and self.is_ticked(DEVICE)):
                return
            if (seconds := run.machine.device_time(run.now())) <= 0:
                self.device_use.miss("The detection was over half a second old.")
            elif self._in_control:
                self.device.switch_on(partial(self._record_device, run), seconds)
            else:
                self.device_use.miss("The run was paused, or the signal was bad.")

    def _record_device(self, run: Run, is_on: bool) -> None:
        """The device's thread calls this, so that the time is right even if the window hangs."""
        label = codes.DEVICE_ON if is_on else codes.DEVICE_OFF
        run.mark_now(label)
        self._trigger(label, run)

    def _await_device_off(self) -> None:
        if self.device:
            self.device.wait_until_off()

    def _trigger(self, label: str, run: Run) -> None:
        box = self.triggers
        if box and self.is_ticked(TRIGGERS) and (byte := trigger_byte(label, run.machine.classes)):
            box.put(byte)

    def _sharing_port(self, name: str, settings: Any) -> list[str]:
        if not isinstance(settings, PortSettings):
            return []
        return [n for n in _kinds() if n != name and settings.shares_port_with(self.settings(n))]

    def _port_obstacle(self, name: str, settings: Any) -> str:
        """A device could take a choice or a trigger for a command."""
        for other in filter(self.is_ticked, self._sharing_port(name, settings)):
            return f'"{title_of(other)}" uses this port. Untick it, or name another port.'
        return ""

    def _sender(self, name: str) -> Sender | None:
        if name == DEVICE:
            return self.device
        return self.triggers if name == TRIGGERS else self.workers.get(name)

    def _healthy_sender(self, name: str) -> Sender:
        """Return the output's sender; a new one if it has none, or one that has failed."""
        if (sender := self._sender(name)) and not sender.failure:
            return sender
        settings = self.settings(name)
        for each in (name, *self._sharing_port(name, settings)):  # a test leaves its port open
            self._close(each)
        if name == DEVICE:
            self.device = Device(settings, self.device_use)
            return self.device
        if name == TRIGGERS:
            self.triggers = TriggerBox(settings)
            return self.triggers
        self.workers[name] = Worker(OUTPUTS[name], settings, self.desktop)
        return self.workers[name]

    def _interrupt(self) -> None:
        for sender in filter(None, [self.device, *self.workers.values()]):
            sender.interrupt()

    def _close(self, name: str) -> None:
        if sender := self._sender(name):
            sender.close()
        self.workers.pop(name, None)
        self.device = None if name == DEVICE else self.device
        self.triggers = None if name == TRIGGERS else self.triggers

"""The menu: a few commands, such as yes and no."""

from dataclasses import dataclass
from typing import Any

from bcigui.decoding.choosing.chooser import SLEEP, Setup
from bcigui.decoding.choosing.menu import Menu, check_options
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.choosing.selection import (
    HOW_TO_ANSWER,
    SelectionProtocol,
    SelectionTask,
    can_answer,
)
from bcigui.paradigms.description import DEMO, ModelInfo, Paradigm
from bcigui.paradigms.scenes import Option, Options

_EVERYDAY_NEEDS = "Water\nFood\nToilet\nI am in pain\nChange my position\nThank you"


@dataclass(frozen=True, kw_only=True)
class MenuProtocol(SelectionProtocol):
    options: str = declare.words(
        _EVERYDAY_NEEDS, "Options, one on each line", "Two to twelve commands.", as_list=True
    )
    instructions: str = declare.instructions_setting(
        f"Watch only the option that you want. {HOW_TO_ANSWER} If you want nothing, just rest."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self.commands)
        if {SLEEP, self.sleep_text.casefold()} & {name.casefold() for name in self.commands}:
            raise BciguiError(
                f'"{self.sleep_text}" is on every menu, and leads to standby. Give your option '
                "another name."
            )

    @property
    def commands(self) -> list[str]:
        return [" ".join(line.split()) for line in self.options.splitlines() if line.strip()]


class MenuTask(SelectionTask[MenuProtocol]):
    @property
    def text(self) -> str:
        return "\n".join(self._chosen)

    def details(self) -> dict[str, Any]:
        return {**super().details(), "n_commands": len(self._chosen)}

    def statistics(self) -> list[tuple[str, str]]:
        return [("Commands", str(len(self._chosen))), *super().statistics()]

    def _new_chooser(self, setup: Setup, model: ModelInfo) -> Menu:
        self._chosen: list[str] = []
        return Menu(setup, [*self.protocol.commands, SLEEP])

    def _wanted(self) -> str:
        """The simulated subject asks for each option in turn, and then for sleep."""
        order = [*self.protocol.commands, SLEEP]
        return order[min(len(self._chosen), len(order) - 1)]

    def _take(self, option: str) -> None:
        self._chosen.append(option)
        self._mark(codes.CHOICE, self._onset, option=option)

    def _scene(self, options: tuple[Option, ...], **shared: Any) -> Options:
        latest = list(enumerate(self._chosen, 1))[-3:]  # numbered, so that a repeated one shows
        return Options(options, commands=tuple(f"{n}. {name}" for n, name in latest), **shared)


MENU = Paradigm(
    "menu",
    "Menu",
    MenuProtocol,
    MenuTask,
    presets={
        "Everyday needs": {},
        "Yes or no": {"options": "Yes\nNo"},
        DEMO: {
            "options": "Yes\nNo\nWater\nThank you",
            "time_limit": 180.0,
            "instructions_time": 5.0,
            "countdown": 0,
            "guided_questions": 0,
        },
    },
    takes=can_answer,
    pooled_by=None,
    sends="option",
)

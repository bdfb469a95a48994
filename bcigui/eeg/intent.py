"""What a paradigm asks of the subject, and the keys that the subject answers with."""

from dataclasses import dataclass
from typing import Literal

Hand = Literal["left", "right"]
Finger = Literal["index", "little"]


@dataclass(frozen=True)
class Intent:
    """What a willing subject does from `since` until the next intent.

    - `rest`: nothing.
    - `imagine`: the mental task `task` (left, right, foot, hands, tongue, rest or words).
    - `type`: press keys with either hand, in any order, one about every `pace` seconds.
    - `react`: answer a stimulus with one press of the hand `task`, as fast as possible.
    - `begin`: press any one key when ready.
    """

    action: Literal["rest", "imagine", "type", "react", "begin"] = "rest"
    since: float = 0.0
    task: str = ""
    pace: float = 0.0


@dataclass(frozen=True)
class Press:
    """A key going down, at a time on the sample stream's clock."""

    time: float
    hand: Hand
    finger: Finger = "index"

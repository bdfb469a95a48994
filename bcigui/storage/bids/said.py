"""What the subject said in a run of the speller or the menu."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bcigui.storage.bids.paths import companion

TEXT_FILE = "text.txt"  # beside the run; it is written again after every choice


@dataclass(frozen=True)
class Said:
    text: str  # a menu's commands stand one on each line
    characters_per_minute: float | None = None  # in copying, only the right ones
    n_errors: int | None = None  # wrong choices in copying, corrected or not

    @property
    def phrase(self) -> str:
        """The figures and the text, on one line."""
        speed, errors = self.characters_per_minute, self.n_errors
        parts = [] if speed is None else [f"{speed:.1f} characters/min"]
        parts += [] if errors is None else [f"{errors} error{'' if errors == 1 else 's'}"]
        text = " · ".join(self.text.splitlines())
        return ", ".join([*parts, f'"{text}"' if text else "nothing said"])


def read_said(path: Path, run: Mapping[str, Any]) -> Said | None:
    """Return it from the run's summary or, if a crash left none, from its text file."""
    if "text" in run:
        speed, errors = run.get("characters_per_minute"), run.get("n_errors")
        return Said(
            str(run["text"]),
            None if speed is None else float(speed),
            None if errors is None else int(errors),
        )
    if run.get("paradigm") not in ("speller", "menu") or run.get("kind") != "feedback":
        return None
    with contextlib.suppress(FileNotFoundError):
        return Said(companion(path, TEXT_FILE).read_text("utf-8", "replace"))
    return Said("")

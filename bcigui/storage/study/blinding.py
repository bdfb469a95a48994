"""Who of a study has been unblinded, and when."""

import contextlib
import datetime
import json
from dataclasses import dataclass, field
from pathlib import Path

from bcigui.storage.bids.paths import EXTRAS


@dataclass(frozen=True)
class Unblinded:
    everyone: str = ""  # when, in ISO 8601
    subjects: dict[str, str] = field(default_factory=dict)  # label → when

    def since(self, subject: str) -> str:
        return self.subjects.get(subject) or self.everyone


def unblinding_file(root: Path) -> Path:
    return root / EXTRAS / "unblinding.json"


def read_unblinded(root: Path) -> Unblinded:
    """A file that is missing or damaged unblinds nobody."""
    with contextlib.suppress(OSError, ValueError, TypeError, AttributeError):
        values = json.loads(unblinding_file(root).read_bytes())
        subjects = {str(label): str(time) for label, time in values.get("subjects", {}).items()}
        return Unblinded(str(values.get("everyone") or ""), subjects)
    return Unblinded()


def now_text() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")

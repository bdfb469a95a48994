"""The result of an amplifier check, as a JSON file. It holds no EEG and nothing of the subject."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import SessionPath, json_bytes
from bcigui.storage.study.sessions import extras_folder
from bcigui.storage.text import read_text

FORMAT_VERSION = 1
_STEM = "amplifier-check"


@dataclass(frozen=True)
class Finding:
    """What the check saw of one thing, such as the rate, and what to do about it."""

    topic: str
    ok: bool
    seen: str
    advice: str = ""


@dataclass(frozen=True)
class CheckReport:
    """`figures` has the numbers behind the findings, and `software` the versions in use."""

    time: str  # ISO 8601, in UTC
    source: str
    key: str  # see `SourceInfo.key`
    findings: tuple[Finding, ...]
    latency: float | None = None  # ms: the latency offset that the photodiode gives
    figures: dict[str, Any] = field(default_factory=dict)
    software: dict[str, str] = field(default_factory=dict)

    @property
    def file_name(self) -> str:
        return f"{_STEM}-{re.sub(r'[^0-9T]', '', self.time)[:15]}.json"


def write_check(path: Path, report: CheckReport) -> None:
    write_atomically(path, json_bytes({"format_version": FORMAT_VERSION, **asdict(report)}))


def keep_check(session: SessionPath, report: CheckReport) -> None:
    """Put the report among a session's files, unless it is there already."""
    if not (path := extras_folder(session) / report.file_name).exists():
        write_check(path, report)


def latest_check(session: SessionPath) -> CheckReport | None:
    paths = sorted(extras_folder(session).glob(f"{_STEM}-*.json"))
    return read_check(paths[-1]) if paths else None


def read_check(path: Path) -> CheckReport:
    try:
        stored = json.loads(read_text(path))
        is_newer = stored["format_version"] > FORMAT_VERSION
        report = None if is_newer else _report(stored)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BciguiError(f'"{path}" is damaged. Check the amplifier again.') from error
    if not report:
        raise BciguiError(f'"{path.name}" is from a newer bcigui. Update to read it.')
    return report


def _report(stored: dict[str, Any]) -> CheckReport:
    findings = tuple(
        Finding(str(each["topic"]), bool(each["ok"]), str(each["seen"]), str(each["advice"]))
        for each in stored["findings"]
    )
    return CheckReport(
        str(stored["time"]),
        str(stored["source"]),
        str(stored["key"]),
        findings,
        None if stored["latency"] is None else float(stored["latency"]),
        dict(stored["figures"]),
        dict(stored["software"]),
    )

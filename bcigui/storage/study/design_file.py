"""A study's design as a TOML file, and the dated list of its versions."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import tomli_w

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.design import Design, DesignSettings, Group
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.paths import resource
from bcigui.storage.atomic import editing, write_atomically
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.plan_file import as_toml, load_plan, plan_to_mapping, plans_folder
from bcigui.storage.protocol_file import check_format
from bcigui.storage.study.allocation import allocations_folder
from bcigui.storage.study.blinding import now_text
from bcigui.storage.study.sessions import Record, read_record, update_record
from bcigui.storage.toml_tables import at, folded, one, reading, several, tables

FORMAT = 1
_SETTINGS = [field.name for field in fields(DesignSettings)]
_FIXED = {  # by the first subject
    "blind": "whether it is blind",
    "outcome": "its primary outcome",
    "scored": "the time in which a trial is scored",
    "strata": "its strata",
    "groups": "the names of its groups",
}


def design_file(root: Path) -> Path:
    return root / EXTRAS / "design.toml"


def history_file(root: Path) -> Path:
    return root / EXTRAS / "design-history.json"


def has_design(root: Path) -> bool:
    """Without its file, a design that subjects were enrolled by is damaged, and not gone."""
    return design_file(root).exists() or _has_subjects(root)


def shipped_design(name: str) -> Path | None:
    return next((p for p in resource("designs").glob("*.toml") if name in (p.stem, p.name)), None)


def load_design(path: Path, root: Path) -> Design:
    """Read a design for the study `root`. Its plans lie beside it, in that study, or in bcigui."""
    folders = [path.parent / "plans", path.parent, plans_folder(root), resource("plans")]
    with reading(path, "design") as mapping:
        return _from_mapping(mapping, folders)


def study_design(root: Path) -> Design:
    """Return the study's design as its files are now, if that is an allowed change."""
    if not design_file(root).exists():
        raise BciguiError(f'The design "{design_file(root)}" is missing. Restore it from a copy.')
    design = load_design(design_file(root), root)
    with at(f'The design "{design_file(root).name}" cannot be used.'):
        _check_change(root, design)
    return design


def versions(root: Path) -> list[Record]:
    """Return each version of the design, oldest first, with its `time`, `design` and `plans`."""
    listed = read_record(history_file(root)).get("versions", [])
    if not (isinstance(listed, list) and all(map(_is_version, listed))):
        raise BciguiError(f'"{history_file(root)}" is damaged. Restore it from a copy.')
    return listed


def note_version(root: Path, design: Design) -> None:
    """Add the design to its history, unless it is the latest version there."""
    plans = {name: plan_to_mapping(plan) for name, plan in design.plans.items()}
    own = {"design": design_to_mapping(design), "plans": plans}

    def is_new(listed: list[Record]) -> bool:
        return not listed or _as_text(own) != _as_text({key: listed[-1][key] for key in own})

    def longer(stored: Record) -> Record:
        listed = stored.get("versions", [])
        return {"versions": [*listed, {"time": now_text(), **own}] if is_new(listed) else listed}

    if is_new(versions(root)):
        update_record(history_file(root), longer)


def keep_design(root: Path, design: Design, before: Design | None) -> None:
    """Make this the study's design, in place of the one that the user saw `before`."""
    with editing(design_file(root)):
        _check_change(root, design)
        present = None
        with contextlib.suppress(BciguiError):
            present = study_design(root)
        if present not in (before, design):
            raise BciguiError("Somebody else has changed the design meanwhile. Open it again.")
        _keep_plans(root, design)
        if present != design:
            if design_file(root).exists() and not present:  # it may be worth mending
                write_atomically(
                    design_file(root).with_suffix(".damaged.toml"), design_file(root).read_bytes()
                )
            write_atomically(design_file(root), tomli_w.dumps(design_to_mapping(design)).encode())
        note_version(root, study_design(root))


def design_to_mapping(design: Design) -> dict[str, Any]:
    groups = [
        {"name": each.name, "plans": list(each.plans), "feedback": list(each.feedback)}
        for each in design.groups
    ]
    return {
        "format": FORMAT,
        **{name: getattr(design, name) for name in _SETTINGS},
        "scored": list(design.scored),
        "blocks": list(design.blocks),
        "pilots": list(design.pilots),
        "strata": {name: list(levels) for name, levels in design.strata.items()},
        "groups": groups,
    }


def plan_named(name: str, folders: Sequence[Path]) -> SessionPlan:
    files = [file for folder in folders for file in sorted(folder.glob("*.toml"))]
    if not (file := next((each for each in files if name == each.stem), None)):
        known = dict.fromkeys(each.stem for each in files if each.parent.name == "plans")
        raise BciguiError(f'There is no plan "{name}". The plans are {listing(known, 20)}.')
    return load_plan(file)


def _from_mapping(mapping: Any, folders: Sequence[Path]) -> Design:
    values = folded(mapping, ("format", *_SETTINGS, "groups", "strata", "blocks", "pilots"))
    check_format(values.get("format", FORMAT), FORMAT)
    groups, plans = [], dict[str, SessionPlan]()
    for number, each in tables(values, "groups"):
        with at(f"Group {number}:"):
            own = folded(each, ("name", "plans", "feedback"))
            kinds = several({"feedback": "real", **own}, "feedback", str)
            names = tuple(name.removesuffix(".toml") for name in several(own, "plans", str))
            groups.append(Group(one(own, "name", ""), names, tuple(map(str.casefold, kinds))))
            plans |= {name: plan_named(name, folders) for name in names}
    with at("strata:"):
        strata = folded(values.get("strata", {}))
        strata = {name: several(strata, name, str) for name in strata}
    if "sessions" not in values:
        raise BciguiError(
            "It does not say how many sessions there are. Add a line like sessions = 5."
        )
    usual = DesignSettings()
    settings = {key: one(values, key, getattr(usual, key)) for key in _SETTINGS if key != "scored"}
    settings["outcome"] = settings["outcome"].casefold()
    return Design(
        **settings,
        scored=several({"scored": usual.scored, **values}, "scored", float),
        groups=tuple(groups),
        plans=plans,
        strata=strata,
        blocks=several(values, "blocks", int),
        pilots=several(values, "pilots", str),
    )


def _keep_plans(root: Path, design: Design) -> None:
    """The study gets its own copy of each plan, so that no upgrade of bcigui changes it."""
    files = {name: plans_folder(root) / f"{name}.toml" for name in design.plans}
    for name, file in files.items():
        kept, own = load_plan(file) if file.exists() else None, design.plans[name]
        if kept and kept != own and as_toml(kept) != as_toml(own):
            raise BciguiError(f'The study has another plan in "{file}". Rename one of them.')
    for name, file in files.items():
        if not file.exists():
            write_atomically(file, as_toml(design.plans[name]))


def _check_change(root: Path, design: Design) -> None:
    if not _has_subjects(root):
        return
    if not (listed := versions(root)):
        raise BciguiError(
            f'Its history "{history_file(root)}" is missing. Restore that from a copy.'
        )
    old, new = _fixed(listed[-1]["design"]), _fixed(design_to_mapping(design))
    if changed := [words for key, words in _FIXED.items() if old[key] != new[key]]:
        raise BciguiError(
            f"Subjects have been enrolled, so {listing(changed)} can no longer be changed. Put "
            "that back as it was."
        )


def _fixed(mapping: Mapping[str, Any]) -> dict[str, Any]:
    names = sorted(group["name"] for group in mapping["groups"])
    return {**{key: mapping.get(key) for key in _FIXED}, "groups": names}


def _has_subjects(root: Path) -> bool:
    return any(allocations_folder(root).glob("*.json"))


def _is_version(entry: Any) -> bool:
    with contextlib.suppress(KeyError, TypeError, AttributeError):
        return bool(
            _fixed(entry["design"])
            and entry["design"]["name"]
            and entry["plans"]
            and entry["time"][:10]
        )
    return False


def _as_text(values: Mapping[str, Any]) -> str:
    return tomli_w.dumps(values)  # to it, a tuple is a list

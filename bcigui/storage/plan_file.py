"""Session plans as TOML files, and as the plain mapping that a session keeps."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.session_plan import RunStep, SessionPlan, Step, TrainingStep
from bcigui.paths import resource
from bcigui.storage import protocol_file
from bcigui.storage.atomic import editing, write_atomically, writing
from bcigui.storage.bids.paths import EXTRAS, safe_label
from bcigui.storage.text import code_page_doubt, read_text

FORMAT = 1
_RUN_KEYS, _TRAINING_KEYS = {"protocol", "runs", "learner"}, {"training", "with_feedback"}


def plan_files(root: Path) -> list[Path]:
    """Return the study's own plans, and then those that come with bcigui."""
    folders = (_folder(root), resource("plans"))
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


def load_plan(path: Path) -> SessionPlan:
    text = read_text(path)
    try:
        if doubt := code_page_doubt(path):
            raise BciguiError(doubt)
        return plan_from_mapping(protocol_file.parse_toml(text))
    except BciguiError as error:
        raise BciguiError(f'The plan "{path.name}" cannot be used. {error}') from error


def keep_plan(plan: SessionPlan, root: Path, replaces: SessionPlan | None = None) -> Path:
    """Return the study's file of this plan, and write one if there is none.

    A file is replaced only if it holds just what bcigui wrote for the plan that this `replaces`.
    """
    folder, text = _folder(root), as_toml(plan)
    for path, each in _own_plans(root):
        if as_toml(each) == text:
            return path
    with editing(folder), writing(folder):
        earlier = replaces and replaces.name == plan.name and as_toml(replaces)
        ours = (path for path in sorted(folder.glob("*.toml")) if path.read_bytes() == earlier)
        names = (f"{_stem(plan.name)}{f'-{n}' if n > 1 else ''}.toml" for n in itertools.count(1))
        free = (folder / name for name in names if not (folder / name).exists())
        path = next(itertools.chain(ours, free))
        write_atomically(path, text)
    return path


def study_plan(root: Path, name: str, file: str) -> SessionPlan:
    """Return a plan of the study as its file is now. Earlier releases noted only its name."""
    path = _folder(root) / Path(file or f"{_stem(name)}.toml").name
    renamed = (each for each, plan in _own_plans(root) if plan.name == name)
    return load_plan(path if path.exists() else next(renamed, path))


def _own_plans(root: Path) -> Iterator[tuple[Path, SessionPlan]]:
    """Shorter names come first, and so a plan comes before a sync program's copy of it."""
    for path in sorted(_folder(root).glob("*.toml"), key=lambda path: (len(path.name), path)):
        with contextlib.suppress(BciguiError):  # the list of plans shows it as damaged
            yield path, load_plan(path)


def _folder(root: Path) -> Path:
    return root / EXTRAS / "plans"


def _stem(name: str) -> str:
    words = (safe_label(word, "plan") for word in re.findall(r"\w+", name)[:8])
    return "-".join(words).lower() or "plan"


def as_toml(plan: SessionPlan) -> bytes:
    return tomli_w.dumps(plan_to_mapping(plan)).encode()


def plan_to_mapping(plan: SessionPlan) -> dict[str, Any]:
    return {"format": FORMAT, "name": plan.name, "steps": list(map(_step_to_mapping, plan.steps))}


def plan_from_mapping(mapping: Mapping[str, Any]) -> SessionPlan:
    values = _folded(mapping, {"format", "name", "steps"})
    protocol_file.check_format(values.get("format", FORMAT), FORMAT)
    if not isinstance(values.get("steps"), list):
        raise BciguiError("It has no steps. Begin each with a line [[steps]].")
    steps = []
    for number, each in enumerate(values["steps"], 1):
        try:
            steps.append(_step(each))
        except BciguiError as error:
            raise BciguiError(f"Step {number}: {error}") from error
    return SessionPlan(str(values.get("name", "")), tuple(steps))


def _step_to_mapping(step: Step) -> dict[str, Any]:
    if isinstance(step, TrainingStep):
        settings = {name: value for name, value in step.settings.items() if value is not None}
        return {"with_feedback": step.with_feedback, "training": settings}
    learner = {"learner": step.learner} if step.learner else {}
    return {"runs": step.runs, **learner, "protocol": protocol_file.to_mapping(step.protocol)}


def _step(mapping: Any) -> Step:
    values = _folded(mapping, _RUN_KEYS | _TRAINING_KEYS)
    if "training" in values and values.keys() <= _TRAINING_KEYS:
        settings = _folded(values["training"])
        if not isinstance(with_feedback := values.get("with_feedback", False), bool):
            raise BciguiError(
                f"with_feedback is {with_feedback!r}. Write true or false, without quotes."
            )
        return TrainingStep(settings, with_feedback)
    if "protocol" not in values or not values.keys() <= _RUN_KEYS:
        raise BciguiError("Give it either a protocol, with runs and a learner, or a training.")
    protocol = protocol_file.from_mapping(_folded(values["protocol"]))
    learner = str(values.get("learner", "")).strip().casefold()
    if not (learner or paradigm_of(protocol).kind):
        learner = "adapt"
    return RunStep(protocol, values.get("runs", 1), learner)


def _folded(mapping: Any, known: set[str] | None = None) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise BciguiError(f"{mapping!r} stands where a table of settings belongs.")
    values = {str(key).strip().casefold(): value for key, value in mapping.items()}
    if known and (unknown := values.keys() - known):
        raise BciguiError(f"There is no setting {listing(unknown)}. Use {listing(sorted(known))}.")
    return values

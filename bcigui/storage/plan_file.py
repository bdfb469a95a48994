"""Session plans as TOML files, and as the plain mapping that a session keeps."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_of
from bcigui.paradigms.session_plan import FormStep, RunStep, SessionPlan, Step, TrainingStep
from bcigui.paths import resource
from bcigui.storage import protocol_file
from bcigui.storage.atomic import editing, write_atomically, writing
from bcigui.storage.bids.paths import EXTRAS, safe_label
from bcigui.storage.form_file import form_from_mapping, form_named, form_to_mapping
from bcigui.storage.toml_tables import at, folded, one, reading, tables

FORMAT = 1
_RUN_KEYS, _TRAINING_KEYS = {"protocol", "runs", "learner"}, {"training", "with_feedback"}


def plan_files(root: Path) -> list[Path]:
    """Return the study's own plans, and then those that come with bcigui."""
    folders = (plans_folder(root), resource("plans"))
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


def load_plan(path: Path) -> SessionPlan:
    with reading(path, "plan") as mapping:
        return plan_from_mapping(mapping, [path.parent.parent / "forms", path.parent / "forms"])


def keep_plan(plan: SessionPlan, root: Path, replaces: SessionPlan | None = None) -> Path:
    """Return the study's file of this plan, and write one if there is none.

    A file is replaced only if it holds just what bcigui wrote for the plan that this `replaces`.
    """
    folder, text = plans_folder(root), as_toml(plan)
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
    path = plans_folder(root) / Path(file or f"{_stem(name)}.toml").name
    renamed = (each for each, plan in _own_plans(root) if plan.name == name)
    return load_plan(path if path.exists() else next(renamed, path))


def _own_plans(root: Path) -> Iterator[tuple[Path, SessionPlan]]:
    """Shorter names come first, and so a plan comes before a sync program's copy of it."""
    for path in sorted(plans_folder(root).glob("*.toml"), key=lambda path: (len(path.name), path)):
        with contextlib.suppress(BciguiError):  # the list of plans shows it as damaged
            yield path, load_plan(path)


def plans_folder(root: Path) -> Path:
    return root / EXTRAS / "plans"


def forms_folder(root: Path) -> Path:
    return root / EXTRAS / "forms"


def _stem(name: str) -> str:
    words = (safe_label(word, "plan") for word in re.findall(r"\w+", name)[:8])
    return "-".join(words).lower() or "plan"


def as_toml(plan: SessionPlan) -> bytes:
    return tomli_w.dumps(plan_to_mapping(plan)).encode()


def plan_to_mapping(plan: SessionPlan) -> dict[str, Any]:
    return {"format": FORMAT, "name": plan.name, "steps": list(map(_step_to_mapping, plan.steps))}


def plan_from_mapping(mapping: Mapping[str, Any], forms: Sequence[Path] = ()) -> SessionPlan:
    """`forms` are the folders in which a form is looked for, if a step only names it."""
    values = folded(mapping, {"format", "name", "steps"})
    protocol_file.check_format(values.get("format", FORMAT), FORMAT)
    steps = []
    for number, each in tables(values, "steps"):
        with at(f"Step {number}:"):
            steps.append(_step(each, forms))
    return SessionPlan(str(values.get("name", "")), tuple(steps))


def _step_to_mapping(step: Step) -> dict[str, Any]:
    if isinstance(step, FormStep):
        return {"form": form_to_mapping(step.form)}
    if isinstance(step, TrainingStep):
        settings = {name: value for name, value in step.settings.items() if value is not None}
        return {"with_feedback": step.with_feedback, "training": settings}
    learner = {"learner": step.learner} if step.learner else {}
    return {"runs": step.runs, **learner, "protocol": protocol_file.to_mapping(step.protocol)}


def _step(mapping: Any, forms: Sequence[Path]) -> Step:
    values = folded(mapping, {*_RUN_KEYS, *_TRAINING_KEYS, "form"})
    if values.keys() == {"form"}:
        form = values["form"]
        return FormStep(
            form_named(form, forms) if isinstance(form, str) else form_from_mapping(form)
        )
    if "training" in values and values.keys() <= _TRAINING_KEYS:
        return TrainingStep(folded(values["training"]), one(values, "with_feedback", False))
    if "protocol" not in values or not values.keys() <= _RUN_KEYS:
        raise BciguiError(
            "Give it either a protocol, with runs and a learner, or a training, or a form."
        )
    protocol = protocol_file.from_mapping(folded(values["protocol"]))
    learner = str(values.get("learner", "")).strip().casefold()
    if not (learner or paradigm_of(protocol).kind):
        learner = "adapt"
    return RunStep(protocol, values.get("runs", 1), learner)

"""What may be known of a study's groups now, and unblinding."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.bids.own_sidecar import RUN_KEY, read_sidecar, update_run
from bcigui.storage.study.allocation import Allocation, read_allocations
from bcigui.storage.study.blinding import Unblinded, now_text, read_unblinded, unblinding_file
from bcigui.storage.study.design_file import has_design, versions
from bcigui.storage.study.participants import Participant, change_participant, read_participants
from bcigui.storage.study.run_records import read_run, record_to_json
from bcigui.storage.study.sessions import Record, update_record

HIDDEN = "The study is blind, so this model's accuracy and figures show only after unblinding."
# These speak of the equipment or of the files, and not of how well the subject did.
_HARMLESS = ("bad_channels", "electrode_failed", "lost_samples", "other_subject", "plugin_changed")
_WITHOUT_FIGURES = {
    "muscle_activity": "Muscle activity gives the class away. Ask the subject to let the jaw, "
    "face, neck and arms go loose.",
    "eye_movements": "Eye movements give the class away. Ask the subject to keep the gaze still.",
}


@dataclass(frozen=True)
class Groups:
    """It needs neither the design's plans nor their plug-ins. Without a design it is false."""

    versions: tuple[Record, ...] = ()
    allocations: Mapping[str, Allocation] = field(default_factory=dict)
    unblinded: Unblinded = field(default_factory=Unblinded)
    problem: str = ""  # while there is one, everybody is taken to be blind

    def __bool__(self) -> bool:
        return bool(self.versions or self.problem)

    @property
    def is_blind(self) -> bool:
        is_meant = bool(self.problem or (self.versions and self.versions[-1]["design"]["blind"]))
        return is_meant and not self.unblinded.everyone

    def hides(self, label: str) -> bool:
        is_enrolled = label in self.allocations or bool(self.problem)
        return self.is_blind and is_enrolled and not self.unblinded.since(label)

    def hides_model(self, model: Model, holder: str) -> bool:
        """Say whether a model's results are hidden, for its own subject or for its `holder`."""
        owner = model.history.person
        return self.hides(holder) or bool(owner and self.hides(owner.subject))

    def group_of(self, label: str) -> str:
        """Return a subject's group; "" if they have none, or it is hidden."""
        own = self.allocations.get(label)
        return own.group if own and not self.hides(label) else ""


def read_groups(root: Path) -> Groups:
    if not has_design(root):
        return Groups()
    try:
        listed, allocations = tuple(versions(root)), read_allocations(root)
        lacks = "The design's history is missing." if allocations and not listed else ""
        return Groups(listed, allocations, read_unblinded(root), lacks)
    except BciguiError as error:
        return Groups(unblinded=read_unblinded(root), problem=str(error))


def design_sentence(groups: Groups) -> str:
    """Return the design's name, its changes and its blinding, for the study's table."""
    first, *later = groups.versions
    design, unblinded = groups.versions[-1]["design"], groups.unblinded
    parts = [f'Design "{design["name"]}" of {first["time"][:10]}']
    parts += (
        [f"changed on {listing(dict.fromkeys(v['time'][:10] for v in later))}"] if later else []
    )
    parts += [f"{len(groups.allocations)} enrolled"]
    parts += [
        f"subject {name} unblinded on {time[:10]}" for name, time in unblinded.subjects.items()
    ]
    if design["blind"]:
        parts += ["blind" if groups.is_blind else f"unblinded on {unblinded.everyone[:10]}"]
    return f"{'; '.join(parts)}."


def unblind(root: Path, label: str = "") -> list[Notice]:
    """End the blinding of one subject, or else of all. Repeating it changes no date."""
    groups = read_groups(root)
    if groups.problem or not (groups and groups.versions[-1]["design"]["blind"]):
        raise BciguiError(groups.problem or "This study has no blind design, so nothing is hidden.")
    if label and label not in groups.allocations:
        raise BciguiError(f"Subject {label} is in no group.")

    def dated(stored: Record) -> Record:
        if label:
            return {"subjects": {label: now_text(), **stored.get("subjects", {})}}
        return {"everyone": stored.get("everyone") or now_text()}

    update_record(unblinding_file(root), dated)
    problems: list[str] = []
    try:
        publish_groups(root)
    except BciguiError as error:
        problems.append(str(error))
    # A donor's name tells that person's group, so the files are opened only for everyone at once.
    for path in () if label else sorted(root.glob("sub-*/ses-*/eeg/sub-*_eeg.vhdr")):
        try:
            _open_seal(path)
        except BciguiError as error:
            problems.append(str(error))
    again = (
        "The unblinding holds, but not every file says so yet. Unblind again once that is mended."
    )
    return [Notice("still_sealed", f"{problem} {again}") for problem in problems]


def publish_groups(root: Path) -> None:
    """Write each group that is no secret into participants.tsv."""
    groups = read_groups(root)
    for label, person in read_participants(root)[0].items():
        if (group := groups.group_of(label)) and person.group != group:
            change_participant(root, label, Participant(group=group), Participant())


def _open_seal(path: Path) -> None:
    if read_sidecar(path).get(RUN_KEY, {}).get("sealed"):
        values = record_to_json(read_run(path))
        opened = {key: values[key] for key in ("feedback", "yoking", "outcomes") if key in values}
        update_run(path, opened | {"sealed": None})


def without_results(model: Model) -> Model:
    """Return a model as a blind experimenter may see it."""
    warnings = [notice for notice in model.warnings if notice.code in _HARMLESS]
    warnings += without_figures([w for w in model.warnings if w.code in _WITHOUT_FIGURES])
    return replace(model, assessment=None, verdict=HIDDEN, warnings=tuple(warnings))


def without_figures(notices: list[Notice]) -> list[Notice]:
    return [replace(notice, message=_WITHOUT_FIGURES[notice.code]) for notice in notices]

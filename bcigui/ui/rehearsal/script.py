"""A whole experiment with the simulated subject, unattended."""

import contextlib
import itertools
from dataclasses import replace
from pathlib import Path

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.calibration.imagery import ImageryProtocol
from bcigui.paradigms.catalogue import (
    all_applications,
    applications_for,
    calibration_of,
    known_calibrations,
)
from bcigui.paradigms.description import ModelInfo
from bcigui.plugin_host import registry
from bcigui.session.files.entries import read_runs
from bcigui.session.study.removal import next_code
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.language_file import load_language
from bcigui.storage.plan_file import load_plan, plan_files
from bcigui.storage.study.design_file import has_design, load_design, shipped_design, study_design
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.sessions import extras_folder, list_sessions, next_session
from bcigui.training.methods.catalogue import check_plan, method_named
from bcigui.ui.app import application
from bcigui.ui.rehearsal.driver import Driver
from bcigui.ui.rehearsal.playing import Rehearsal, Rehearsed, Script
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings


def rehearse(out: Path, script: Script) -> Rehearsed:
    registry.load()
    _check_name("paradigm", script.paradigm, known_calibrations())
    _check_name("task", script.task, all_applications())
    if not script.calibration and script.paradigm != "imagery":
        raise BciguiError(
            f"Only imagery works without calibration, and {script.paradigm} does not. Leave out "
            "--paradigm or --no-calibration."
        )
    if script.given_classes:
        _check_classes(script)
    tasks = applications_for(
        ModelInfo(script.classes, script.paradigm, calibration_of(script.paradigm))
    )
    if script.task and script.task not in tasks and script.given_classes:
        raise BciguiError(
            f"The task {script.task} does not take the classes {listing(script.classes)}. They "
            f"drive {listing(tasks)}. Leave out --task or --classes."
        )
    if script.task and script.task not in tasks:
        raise BciguiError(
            f"The task {script.task} needs a model of another paradigm. One of {script.paradigm} "
            f"drives {listing(tasks)}. Leave out --task or --paradigm."
        )
    method_named(script.method)
    if script.method != "auto" and (script.plan or not script.calibration):
        raise BciguiError("--method is for the training of the usual rehearsal. Leave it out.")
    is_usual = script.calibration and script.paradigm == "imagery"
    if script.plan and (script.fault or script.task or not is_usual):
        raise BciguiError(
            "A plan says what is done. Leave out --paradigm, --task, --fault and --no-calibration."
        )
    if (script.people or script.sessions) and not script.design:
        raise BciguiError("--people and --sessions are for a design. Give --design too.")
    if script.design:
        usual = Script(subject=script.subject, seed=script.seed)
        if replace(script, design=None, people=None, sessions=None) != usual:
            flags = "--people, --sessions, --subject and --seed"
            raise BciguiError(f"A design says what is done. Give it only {flags}.")
        return _rehearse_design(out, script.design, script)
    if has_design(out):
        raise BciguiError(f'"{out}" is a study with a design. Give --design, or another folder.')
    plan = check_plan(load_plan(_plan_file(script.plan, out))) if script.plan else None
    if script.language:
        load_language(script.language.casefold(), out)
    _app = application()
    session = next_session(SessionPath(out, script.subject, "01"))
    # A plan carries on from the subject's earlier days, whose EEG must not come again.
    seed = script.seed + (1000 * (int(session.session) - 1) if plan else 0)
    settings = SimulatorSettings(script.subject, seed=seed)
    with contextlib.closing(Driver(session, script.seed)) as driver:
        rehearsal = Rehearsal(driver, extras_folder(session) / "pictures")
        rehearsal.connect(settings, plan)
        if script.language:
            driver.experiment.roster.set_language(session.subject, script.language.casefold())
        return rehearsal.result(rehearsal.walk() if plan else rehearsal.run(script))


def _rehearse_design(out: Path, file: Path, script: Script) -> Rehearsed:
    """Everybody has their first session before anybody has their second."""
    design = load_design(file if file.exists() else shipped_design(str(file)) or file, out)
    if (script.sessions or 0) > design.sessions:
        raise BciguiError(
            f"The design has {design.sessions} sessions, and --sessions asks for more."
        )
    if has_design(out) and study_design(out) != design:
        raise BciguiError(f'"{out}" has another design. Rehearse into a new folder.')
    recorded = (each.record for session in list_sessions(out) for each in read_runs(session))
    if any(record.origin != "simulated" for record in recorded):
        raise BciguiError(
            f'"{out}" holds real recordings, and simulated people would take places in its '
            "groups. Rehearse into a new folder."
        )
    _app, first = application(), int(next_code(out))
    codes = [f"{first + k:02d}" for k in range(script.people or len(design.groups))]
    with contextlib.closing(Driver(SessionPath(out, codes[0], "01"), script.seed)) as driver:
        experiment = driver.experiment
        driver.settle()
        experiment.design.keep(design, experiment.design.design)
        for day, code in itertools.product(range(script.sessions or design.sessions), codes):
            if day:
                experiment.open_next_session(code)
            else:
                strata = design.strata.items()
                stratum = {name: levels[int(code) % len(levels)] for name, levels in strata}
                experiment.add_subject(code, Participant(), stratum)
            rehearsal = Rehearsal(driver, extras_folder(experiment.session.path) / "pictures")
            seed = script.seed + 1000 * day + int(code)
            rehearsal.put_cap_on(SimulatorSettings(script.subject, seed=seed))
            run = rehearsal.walk()
        return rehearsal.result(run)


def _check_classes(script: Script) -> None:
    if script.paradigm != "imagery" or script.plan or script.design:
        raise BciguiError("--classes is for the usual rehearsal of imagery. Leave it out.")
    ImageryProtocol(classes=script.classes)  # refuses what it cannot record
    offered = ("left", "right", "foot", "hands")[: len(script.classes)]
    if not script.calibration and set(script.classes) != set(offered):
        raise BciguiError(
            "Without calibration, the window offers left,right or left,right,foot or "
            "left,right,foot,hands. Give one of those as --classes."
        )


def _check_name(flag: str, name: str | None, choices: tuple[str, ...]) -> None:
    if name is not None and name not in choices:
        raise BciguiError(
            f'--{flag} cannot be "{name}". Choose among {listing(choices, 30)}. '
            f"{registry.why_missing(name, 'task')}".strip()
        )


def _plan_file(path: Path, root: Path) -> Path:
    """A name such as `first-day` stands for a plan of the study, or one that comes with bcigui."""
    named = (file for file in plan_files(root) if str(path) in (file.stem, file.name))
    return path if path.exists() else next(named, path)

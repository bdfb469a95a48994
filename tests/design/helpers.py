"""A small design, and people in its groups."""

from dataclasses import replace

from bcigui.paradigms.design import Design, Group
from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.session.study import steps
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.study.allocation import Allocation, store_allocation
from bcigui.storage.study.participants import Participant
from tests.helpers import connected, finish, short

BRIEF = {"instructions_time": 0, "countdown": 0, "end_time": 0}
CURSOR = short("cursor", trials=6, **BRIEF)


def design_of(*plan_steps, kinds=("real", "sham"), **changes):
    plan = SessionPlan("Day", plan_steps or (RunStep(CURSOR, learner="adapt"),))
    groups = tuple(Group(f"g-{kind}", ("day",), (kind,)) for kind in kinds)
    return replace(Design(name="Ours", sessions=2, groups=groups, plans={"day": plan}), **changes)


def designed(root, design):
    experiment = connected(root)
    experiment.design.keep(design, None)
    return experiment


def put_in_group(experiment, label, kind):
    """Enrol a new subject in the group that the test needs."""
    experiment.add_subject(label, Participant())
    own = Allocation(label, int(label), "2026-01-01T00:00:00+00:00", {}, f"g-{kind}", 0, 64)
    store_allocation(experiment.session.path.root, own)
    experiment.design.enrol(experiment.session.path, {})


def enrolled(experiment, label, kind, model, profile="good"):
    put_in_group(experiment, label, kind)
    source = SimulatedSubject(profile, clock=experiment.mode.clock, seed=int(label))
    experiment.connection.attach(source)
    experiment.models.use(ModelInUse(model))
    return experiment


def step(experiment):
    """Play the plan's next run, and return its header file."""
    steps.take_step(experiment)
    return finish(experiment, experiment.run)

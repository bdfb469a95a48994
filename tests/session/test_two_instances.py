"""Two instances and the lab's own hands change one study in any order, and nothing is lost."""

import contextlib
import itertools
from dataclasses import replace

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from bcigui.errors import BciguiError
from bcigui.paradigms.calibration.preparation import RestProtocol
from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.session.study import steps
from bcigui.session.study.moves import move_runs
from bcigui.session.study.removal import next_code
from bcigui.session.study.table import read_study
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.plan_file import load_plan
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.sessions import read_record, session_file
from tests.helpers import connected, finish, plan_for_everyone, play, restarted

SMALL = {"n_channels": 8, "sfreq": 100}
REST = RestProtocol(rest_time=5, instructions_time=0, countdown=0, end_time=0)
LAB_PLAN = '# {}\nname = "Rests"\n[[steps]]\nruns = 50\nprotocol = {{paradigm = "rest"}}\n'
WHO = st.sampled_from([0, 1])


class SharedStudy(RuleBasedStateMachine):
    """Whatever is written has a word of its own, which must be there from then on."""

    def __init__(self, root):
        super().__init__()
        self.root, self.words = root, (f"w{number}x" for number in itertools.count())
        self.instances = [restarted(connected(root, **SMALL), **SMALL) for _ in range(2)]
        self.instances[0].add_subject("01", Participant())
        plan_for_everyone(self.instances[0], SessionPlan("Rests", (RunStep(REST, 50),)))
        self.notes, self.run_notes, self.groups, self.lines = [], {}, {}, []
        self.plans, self.lab_plan, self.places, self.n_runs = [], None, {}, 0

    def idle(self, who):
        if (experiment := self.instances[who]).run:
            finish(experiment, experiment.run)
        experiment.jobs.wait()
        return experiment

    @rule(who=WHO, planned=st.booleans())
    def begin_a_run(self, who, planned):
        experiment = self.idle(who)
        with contextlib.suppress(BciguiError):  # the other has moved the plan on
            steps.take_step(experiment) if planned else experiment.start_calibration(REST)
            play(experiment, 1)
            self.n_runs += 1

    @rule(who=WHO)
    def write_a_note(self, who):
        session, word = self.instances[who].session, next(self.words)
        shown = session.details
        session.describe(replace(shown, notes=f"{shown.notes}\n{word}"), shown)
        self.notes.append((session_file(session.path), word))

    @rule(who=WHO)
    def annotate_a_run(self, who):
        session = self.idle(who).session
        for run in session.overview.runs[-1:]:
            with contextlib.suppress(BciguiError):  # the other is recording it, or has moved it
                session.annotate(run.path, {"note": (word := next(self.words))})
                self.run_notes[run.record.started] = word

    @rule(who=WHO)
    def move_a_run(self, who):
        session = (experiment := self.idle(who)).session
        for run in session.overview.runs[:1]:
            with contextlib.suppress(BciguiError):
                move_runs(experiment, session.path, replace(session.path, subject="90"), run.path)

    @rule(who=WHO)
    def add_a_subject(self, who):
        label = next_code(self.root)
        self.groups[label] = next(self.words)
        self.idle(who).add_subject(label, Participant(group=self.groups[label]))

    @rule(who=WHO)
    def go_to_the_other_s_subject(self, who):
        self.idle(who).open_subject(self.instances[1 - who].session.path.subject)

    @rule(who=WHO)
    def choose_a_plan(self, who):
        experiment, plan = (
            self.idle(who),
            SessionPlan(f"Rests {'+' * len(self.plans)}!", (RunStep(REST, 50),)),
        )
        with contextlib.suppress(BciguiError):
            plan_for_everyone(experiment, plan)
            self.plans.append(plan)
            self.places.pop(session_file(experiment.session.path), None)

    @rule(who=WHO)
    def restart(self, who):
        self.instances[who] = restarted(self.instances[who], **SMALL)

    @rule()
    def edit_the_participants_in_a_spreadsheet(self):
        self.lines.append(f"# Łódź {next(self.words)}\r\n".encode("cp1250"))
        with (self.root / "participants.tsv").open("ab") as file:
            file.write(self.lines[-1])

    @rule()
    def edit_the_lab_s_plan(self):
        self.lab_plan = LAB_PLAN.format(next(self.words))
        (self.root / EXTRAS / "plans" / "rests-9.toml").write_text(self.lab_plan, "utf-8")

    @invariant()
    def nothing_is_lost(self):
        table, folder = read_study(self.root), self.root / EXTRAS / "plans"
        assert not table.warnings
        assert all(word in read_record(file)["notes"] for file, word in self.notes)
        groups = {subject.label: subject.participant.group for subject in table.subjects}
        assert self.groups.items() <= groups.items()
        assert all(line in (self.root / "participants.tsv").read_bytes() for line in self.lines)
        sessions = [session for subject in table.subjects for session in subject.sessions]
        notes = {run.record.started: run.record.note for s in sessions for run in s.runs}
        assert self.run_notes.items() <= notes.items()
        kept = list(map(load_plan, folder.iterdir()))
        assert all(plan in kept for plan in self.plans)
        assert not self.lab_plan or (folder / "rests-9.toml").read_text("utf-8") == self.lab_plan
        for session in sessions:
            file, place = session_file(session.path), session.record.get("plan_place", 0)
            assert place >= self.places.get(file, 0)
            self.places[file] = place

    def teardown(self):
        for who in (0, 1):
            self.idle(who).close()
        assert len(list(self.root.rglob("*.vhdr"))) == self.n_runs
        self.nothing_is_lost()


def test_nothing_is_lost_in_any_order(tmp_path_factory, no_process):
    run_state_machine_as_test(
        lambda: SharedStudy(tmp_path_factory.mktemp("study")),
        settings=settings(max_examples=12, stateful_step_count=25, phases=[Phase.generate]),
    )

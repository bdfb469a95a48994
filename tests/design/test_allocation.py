"""Groups are drawn once, by permuted blocks, and a design is refused or kept whole."""

import json
import shutil
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bcigui.errors import BciguiError
from bcigui.paradigms.design import Group
from bcigui.session.study.removal import belongings, remove_subject
from bcigui.session.study.table import read_study
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.study.allocation import allocate, read_allocations
from bcigui.storage.study.design_file import design_file, load_design, versions
from bcigui.storage.study.participants import Participant
from tests.design.helpers import design_of, designed
from tests.helpers import connected, restarted

STRATA = {"sex": ("female", "male")}
SAMPLE = Path(__file__).parents[1] / "samples" / "design-format-1.toml"


def assert_balanced(allocations, n_groups):
    blocks = defaultdict(list)
    for each in allocations.values():
        blocks[str(each.stratum), each.block].append(each)
    for (stratum, block), members in blocks.items():
        size, counts = members[0].block_size, Counter(each.group for each in members)
        assert max(counts.values()) <= size // n_groups
        assert len(members) == size or (stratum, block + 1) not in blocks


@pytest.mark.parametrize("seed", range(3))
def test_enrolments_withdrawals_and_restarts_change_no_allocation(seed, tmp_path):
    rng, known, n_people = np.random.default_rng(seed), {}, 0
    instances = [designed(tmp_path, design_of(blind=True, strata=STRATA)), connected(tmp_path)]
    for action in rng.choice(["enrol", "again", "withdraw", "restart"], 30, p=[0.55, *[0.15] * 3]):
        who = rng.integers(2)
        experiment, stratum = instances[who], {"sex": str(rng.choice(STRATA["sex"]))}
        if action == "enrol" or not known:
            n_people += 1
            experiment.add_subject(f"{n_people:02d}", Participant(), stratum)
        elif action == "again":
            path = replace(experiment.session.path, subject=str(rng.choice(list(known))))
            experiment.design.enrol(path, stratum)
        elif action == "withdraw":
            remove_subject(experiment, belongings(tmp_path, str(rng.choice(list(known)))))
        else:
            instances[who] = restarted(experiment)
        now = read_allocations(tmp_path)
        assert len(now) == n_people and known.items() <= now.items()
        assert_balanced(known := now, 2)


def test_blocks_vary_in_size_and_order(tmp_path):
    design, firsts, sizes = design_of(kinds=("real", "sham", "none")), Counter(), set()
    for study in range(30):
        for label in "abcdefg"[: 7 if study < 8 else 1]:
            allocate(tmp_path / str(study), design, label, {}, f"study {study}")
        drawn = read_allocations(tmp_path / str(study))
        assert_balanced(drawn, 3)
        firsts[drawn["a"].group] += 1
        sizes.add(drawn["a"].block_size)
    assert sizes == {3, 6} and len(firsts) == 3 and min(firsts.values()) >= 5


def test_a_crossover_swaps_the_feedback(tmp_path):
    groups = (Group("ab", ("day",), ("real", "sham")), Group("ba", ("day",), ("sham", "real")))
    design = design_of(groups=groups, sessions=3, blind=True, outcome="mean")
    with pytest.raises(BciguiError, match="two sessions in each period"):
        replace(design, outcome="slope")
    assert [[g.feedback_in(n) for n in (1, 2, 3)] for g in design.groups] == [
        ["real", "sham", "sham"],
        ["sham", "real", "real"],
    ]


def test_a_change_is_dated_and_kept_and_the_outcome_is_fixed(tmp_path):
    experiment = designed(tmp_path, first := design_of())
    experiment.design.keep(second := replace(first, outcome="last"), first)
    experiment.add_subject("01", Participant(), {})
    experiment.design.keep(third := replace(second, sessions=3), second)
    with pytest.raises(BciguiError, match="primary outcome can no longer be changed"):
        experiment.design.keep(replace(third, outcome="mean"), third)
    with pytest.raises(BciguiError, match="Somebody else has changed"):
        experiment.design.keep(replace(second, sessions=4), second)
    file = design_file(tmp_path)
    file.write_text(file.read_text("utf-8").replace("sessions = 3", "sessions = 6"), "utf-8")
    experiment = restarted(experiment)
    assert [each["design"]["sessions"] for each in versions(tmp_path)] == [2, 2, 3, 6]
    file.write_text(file.read_text("utf-8").replace('"last"', '"mean"'), "utf-8")
    assert "primary outcome" in restarted(experiment).run_obstacle


@pytest.mark.parametrize("name", ["design.toml", "design-history.json", "allocation/01.json"])
def test_damage_stops_the_runs_and_unblinds_nobody(name, tmp_path):
    experiment = designed(tmp_path, design_of(blind=True))
    experiment.add_subject("01", Participant(), {})
    (tmp_path / EXTRAS / name).write_text("[oops", "utf-8")
    again = restarted(experiment)
    assert Path(name).name in again.run_obstacle and again.design.is_blind
    assert not read_study(tmp_path).subjects[0].participant.group


def test_the_code_of_somebody_who_withdrew_is_not_used_again(tmp_path):
    experiment = designed(tmp_path, design_of())
    experiment.add_subject("a1", Participant(), {})
    remove_subject(experiment, belongings(tmp_path, "a1"))
    with pytest.raises(BciguiError, match="Choose another code"):
        experiment.add_subject("A1", Participant(), {})


def test_the_allocation_s_file_does_not_show_the_group(tmp_path):
    for label in "ab":
        allocate(tmp_path, design_of(blocks=(2,)), label, {}, "")
    texts = [path.read_text("utf-8") for path in sorted(tmp_path.rglob("?.json"))]
    assert len(texts[0]) == len(texts[1]) and "g-" not in "".join(texts)
    assert json.loads(texts[0]).keys() == {"format", "number", "time", "stratum", "sealed"}


def test_a_design_of_the_first_format_opens(tmp_path):
    design = load_design(SAMPLE, tmp_path)
    assert (design.sessions, design.blind, design.outcome) == (5, True, "slope")
    assert (design.strata, design.block_sizes, design.scored) == (STRATA, (2, 4), (1.0, 2.5))
    assert [(g.plan_in(5), g.feedback_in(5)) for g in design.groups] == [
        ("later-day", "real"),
        ("later-day", "sham"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("sessions = 5", "sessions = five", "line 3"),
        ("sessions = 5", "sesions = 5", "no setting sesions"),
        ("sessions = 5", "sessions = 0", "between 1 and 100"),
        ("sessions = 5", "sessions = 5\nblocks = [3]", "multiple of the 2 groups"),
        ("sessions = 5", "sessions = 5\nscored = [6, 9]", "step 6 .* until 4 s after the cue"),
        ("blind = true", 'blind = "yes"', "true or false"),
        ("format = 1", "format = 2", "newer"),
        ('"slope"', '"best"', "slope"),
        ('["female", "male"]', '["female"]', "two or more"),
        ('["sham"]', '["fake"]', 'Group 2: Its feedback is "fake"'),
        ('["sham"]', '["none"]', "feedback at all, which gives the group away"),
        ('name = "sham"', 'name = "Real"', "a name of its own"),
        ('"later-day"]\nfeedback', '"day-9"]\nfeedback', 'Group 2: There is no plan "day-9"'),
        ('"later-day"]\nfeedback', '"first-day"]\nfeedback', "In session 2, .* differ in step"),
        ('"later-day"]\nfeedback', '"papers-dornhege"]\nfeedback', "step 3 .* has no targets"),
    ],
)
def test_a_bad_design_is_refused_with_the_place_and_the_cause(old, new, words, tmp_path):
    file = Path(shutil.copy(SAMPLE, tmp_path / "ours.toml"))
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(BciguiError, match=f'The design "ours.toml" cannot be used.*{words}'):
        load_design(file, tmp_path)

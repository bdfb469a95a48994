"""Training takes the events that the user means, and accounts for all others."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.analysis.figures import tables_in
from bcigui.cli.main import main
from bcigui.eeg.events import Event
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.sources.simulator.head import make_cap
from bcigui.training.data.choosing import account_beforehand, choose_trials
from bcigui.training.settings import TrainingSettings

ORDER = [str(k) for k in np.random.default_rng(0).permutation(12 * [1, 2])]


def recording(trials, name="run"):
    """Each trial lasts 10 s, and is a list of (seconds, label)."""
    events = (Event(1000 * n + round(100 * t), k) for n, own in enumerate(trials) for t, k in own)
    return Recording(name, np.empty((0, 1000 * len(trials))), 100, make_cap(8), tuple(events))


def codes(*recordings, classes=None, start=""):
    warnings = choose_trials(recordings, classes, start).warnings
    return [notice.code for notice in warnings if notice.code != "classes_assumed"]


def trials_of(run, start):
    return [(t.sample % 1000, t.label) for t in choose_trials([run], None, start).trials[0]]


@pytest.mark.parametrize(
    "trials",
    [
        12 * [[(0, "1"), (2, "2"), (6, "3")]],
        30 * [[(0, "1"), (2, "2"), (6, "3")]] + [[(0, "1"), (6, "3")]],
        12 * [[(0, "S  1"), (5, "S  2")]],
        [[(0, label), (5, "3")] for label in ORDER],
    ],
)
def test_codes_in_fixed_places_may_be_phases(trials):
    assert codes(recording(trials)) == ["events_in_cycle"]
    assert choose_trials([recording(trials)], None, "").may_be_phases


def test_classes_that_are_named_or_chosen_may_alternate():
    assert codes(recording(8 * [[(0, "left")], [(0, "right")], [(0, "words")]])) == []
    chosen = {"1": "left", "2": "right"}
    assert codes(recording(12 * [[(0, "1")], [(0, "2")]]), classes=chosen) == []
    assert codes(recording(12 * [[(0, "1"), (2, "2")]]), classes=chosen) == ["events_in_cycle"]


@pytest.mark.parametrize("n_each", [5, 8, 20])
def test_a_shuffled_order_is_hardly_ever_suspected(n_each):
    rng = np.random.default_rng(n_each)
    orders = (rng.permutation(n_each * ["1", "2"]).tolist() for _ in range(300))
    runs = (recording([[(rng.uniform(0, n % 2 * 4), k)] for k in o]) for n, o in enumerate(orders))
    assert sum(bool(codes(run)) for run in runs) <= 1


def test_blocks_of_four_are_no_pairs():
    assert codes(recording([[(0, k)] for k in 6 * "11112222"])) == []


def test_of_a_doubled_cue_the_user_takes_one_even_if_a_marker_is_lost():
    trials = [[(1, label), (4, label)] for label in ORDER]
    run = recording([*trials[:5], trials[5][:1], *trials[6:]])
    assert codes(run) == ["events_in_cycle"] and codes(run, start="second") == []
    for start, sample in (("first", 100), ("second", 400)):
        assert trials_of(run, start) == [(sample, k) for k in ORDER[:5] + ORDER[6:]]


@pytest.mark.parametrize(("cue", "go"), [(1, 3), (1, 8)])
def test_the_event_that_starts_a_trial_gets_the_class_of_the_cue_before_it(cue, go):
    trials = [[(cue, label), (go, "go")] for label in ["unused", *ORDER]]
    run = recording([*trials, [(cue, "1")], [(cue, "unused"), (go, "go")]])
    assert trials_of(run, "GO") == [(100 * go, label) for label in ORDER]


def test_a_start_that_comes_before_its_cue_is_warned_of():
    assert codes(recording([[(1, "go"), (6, k)] for k in ORDER]), start="go") == ["events_in_cycle"]


@pytest.mark.parametrize(
    ("n_each", "n_lost", "times"), [(5, 0, (1, 4)), (12, 2, (1, 4)), (8, 0, (1, 2, 3))]
)
def test_repeated_cues_are_found_in_any_order(n_each, n_lost, times):
    rng = np.random.default_rng(0)
    for _ in range(50):
        trials = [[(t, k) for t in times] for k in rng.permutation(n_each * ["1", "2"]).tolist()]
        for number in rng.choice(len(trials), n_lost, replace=False):
            del trials[number][rng.integers(2)]
        assert codes(recording(trials)) == ["events_in_cycle"]


def test_a_run_without_pairs_keeps_its_trials_beside_one_with_them():
    runs = [recording([[(t, label) for t in times] for label in ORDER]) for times in ((1, 4), (1,))]
    assert codes(*runs) == ["events_in_cycle"]
    assert list(map(len, choose_trials(runs, None, "second").trials)) == [24, 24]


def test_the_commonest_class_is_not_taken_for_a_fixation_cross():
    order = np.random.default_rng(0).permutation(12 * ["1", "2", "5", "5"]).tolist()
    assert codes(recording([[(0, label)] for label in order])) == ["events_left_out"]


@pytest.mark.parametrize(
    ("start", "cause"), [("og", '"go"'), ("second", "not come in pairs"), ("1", "cue of a class")]
)
def test_a_start_that_is_not_there_is_refused(start, cause):
    with pytest.raises(BciguiError, match=cause):
        trials_of(recording([[(1, label), (3, "go")] for label in ORDER]), start)


def test_what_is_as_common_as_a_class_is_warned_of_but_not_the_fixation_cross():
    run = recording([[(0, "cross"), (1, label)] for label in [*ORDER, *12 * "4"]])
    (notice, _) = choose_trials([run], None, "").warnings
    assert notice.code == "events_left_out" and "cross" not in notice.message
    assert notice.message.endswith("--classes left=1,right=2,class4=4.")
    assert codes(run, classes={"1": "left", "2": "right"}) == []


@pytest.mark.parametrize("stray", ["1", "3"])
def test_the_one_marker_of_a_baseline_is_no_trial(stray):
    runs = recording([[(0, stray)]], "baseline"), recording([[(0, label)] for label in ORDER])
    assert list(map(len, choose_trials(runs, None, "").trials)) == [0, 24]
    assert codes(*runs) == ["events_left_out"]


def test_the_flag_of_a_refusal_keeps_a_label_as_text():
    run = recording(6 * [[(0, "rest")], [(0, "$(left) 'a'")]])
    with pytest.raises(BciguiError) as refusal:
        codes(run)
    assert (
        shlex.split(str(refusal.value).split("or with ")[1][:-1])[1] == "left=$(left) 'a',rest=rest"
    )


def test_the_account_has_every_event_and_every_window():
    run = recording([[(0, "cross"), (1, label), (3, "go")] for label in ORDER])
    run = replace(run, data=run.data[:, :-500])
    figure, warnings = account_beforehand([run], None, TrainingSettings(trial_start="go"))
    last = int(ORDER[-1]) - 1
    uses = ["12 trials of left", "12 trials of right"]
    uses[last] = uses[last].replace("12", "11") + "; 1 not used"
    assert tables_in(figure)[0].rows == (
        ("cross", "24", "not used"),
        ("1", "12", uses[0]),
        ("2", "12", uses[1]),
        ("go", "24", "starts the trial, after its cue"),
    )
    assert figure.panels[0].windows[1].tolist() == [int(ORDER[1]), 13.5, 16.5]
    assert (len(figure.panels[0].events), warnings) == (72, [])


@pytest.fixture
def train(real_data, tmp_path, capsys, monkeypatch):
    """Trains on a file of `cues`, and returns the JSON or else the refusal."""

    def run(command):
        flags = ["--out", str(tmp_path / "m.bcigui"), "--method", "csp", "--json"]
        status, said = main(["train", *shlex.split(command), *flags]), capsys.readouterr()
        if status:
            return said.err
        result = json.loads(said.out)
        return result | {"codes": {w["code"] for w in result["warnings"]} & OURS}

    monkeypatch.chdir(real_data / "cues")
    return run


OURS = {"events_in_cycle", "events_left_out"}
LABELLED = "phases_as_codes/run.mat --events phases_as_codes/classes.txt"


@pytest.mark.parametrize(
    ("command", "n_classes", "n_trials", "warned"),
    [
        (LABELLED, 2, 24, {"events_in_cycle"}),
        (f"{LABELLED} --trial-start 2", 2, 24, set()),
        ("cue_sent_twice.edf", 2, 48, {"events_in_cycle"}),
        ("cue_sent_twice.edf --trial-start second", 2, 24, set()),
        ("four_numbered_classes --sfreq 100", 3, 36, {"events_left_out"}),
        ("baseline_with_stray_code", 2, 24, {"events_left_out"}),
        ("one_second_trial_files --sfreq 250", 2, 24, set()),
    ],
)
def test_the_shared_files_are_taken_as_they_are_meant(train, command, n_classes, n_trials, warned):
    result = train(command)
    assert (len(result["classes"]), result["n_trials"]) == (n_classes, n_trials)
    assert result["codes"] == warned


def test_phases_prove_no_skill(train):
    result = train("phases_as_codes/run.mat")
    assert (result["codes"], result["above_chance"]) == ({"events_in_cycle"}, False)


@pytest.mark.parametrize("command", ["fist_labels.edf", "hands_feet_none --sfreq 100"])
def test_the_flags_of_a_refusal_work(train, command):
    said = train(command)
    if isinstance(said, dict):  # two of its three classes are known, so it only warns
        (said,) = (w["message"] for w in said["warnings"] if w["code"] == "events_left_out")
    flags = re.search(r"(--events|--classes) .*(?=\.$)", said)[0]
    result = train(f"{command} {flags}")
    assert (len(result["classes"]), result["n_trials"]) == (3, 30)


def test_a_refusal_says_where_the_cues_went(train):
    assert "behind" in train("sender_falls_behind.xdf")


def test_apply_starts_the_trials_where_the_training_did(real_data):
    file = real_data / "cues" / "cue_sent_twice.edf"
    model = bcigui.train(file, method="csp", trial_start="second")
    predictions = bcigui.apply(model, file)
    assert [trial.onset for trial in predictions[:2]] == [5, 15] and len(predictions) == 24
    doubled = bcigui.apply(bcigui.train(file, method="csp"), file)
    assert "events_in_cycle" in [notice.code for notice in doubled.warnings]


def test_phase_codes_are_no_classes_for_want_of_their_labels(real_data):
    file, labels = (real_data / "cues" / "phases_as_codes" / n for n in ("run.mat", "classes.txt"))
    labelled = bcigui.read_recording(file, events=labels)
    model = bcigui.train(labelled, method="csp", trial_start="2")
    known, unknown = (bcigui.apply(model, each) for each in (labelled, file))
    assert [t.predicted for t in unknown] == [t.label for t in known]
    assert {t.label for t in unknown} == {""}
    assert "events_in_cycle" not in [notice.code for notice in known.warnings]
    with pytest.raises(BciguiError, match="no labels of its own"):
        bcigui.train([labelled, file])

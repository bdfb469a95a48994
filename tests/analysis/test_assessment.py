import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.analysis.skill.assessment import WATCHED, assess, assess_runs
from bcigui.analysis.skill.chance import anytime_interval
from bcigui.analysis.skill.learning_curve import learning_curve
from bcigui.analysis.skill.order import examine_order
from bcigui.analysis.skill.wording import verdict_phrase, voids_sentence
from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import RunRecord

HANDS, LIMBS = ("left", "right"), ("left", "right", "foot")


def trials(hits, n, classes=HANDS):
    targets = [classes[i % len(classes)] for i in range(n)]
    return [
        Trial(t, t if i < hits else classes[classes.index(t) - 1]) for i, t in enumerate(targets)
    ]


@pytest.mark.parametrize(
    ("hits", "n", "classes", "verdict"),
    [
        (8, 8, HANDS, "too few trials"),
        (7, 8, LIMBS, "too few trials"),
        (16, 24, HANDS, "too few trials"),
        (12, 24, HANDS, "within chance"),
        (16, 16, HANDS, "works well"),
        (70, 100, HANDS, "above chance"),
    ],
)
def test_verdicts(hits, n, classes, verdict):
    result = assess(trials(hits, n, classes), classes)
    assert (result.verdict, result.hits, result.n_trials) == (verdict, hits, n)
    assert result.above_chance == (verdict in ("works well", "above chance"))


@pytest.mark.parametrize(("hits", "n"), [(8, 8), (4, 6), (16, 24), (10, 14)])
def test_the_further_trials_that_it_names_would_settle_it(hits, n):
    first = assess(trials(hits, n), HANDS)
    total = n + first.n_more
    assert f"about {first.n_more} more" in verdict_phrase(first)
    assert (
        assess(trials(np.ceil(total * hits / n), total + total % 2), HANDS).verdict
        != "within chance"
    )
    assert first.n_more < 100


def test_disturbed_trials_are_misses_and_interrupted_ones_are_counted_apart():
    voids = [Trial(side, "", "disturbed") for side in HANDS * 7]
    result = assess([*trials(20, 24), *voids, Trial("left", "", "interrupted")], HANDS)
    assert (result.accuracy, result.verdict) == (20 / 38, "within chance")
    assert result.accuracy_without_voids == pytest.approx(20 / 24)
    assert voids_sentence(result).startswith("14 void trials count as misses; the others have 83")
    assert "1 trial was broken off" in voids_sentence(result)


def test_naming_the_commonest_class_is_no_skill():
    targets = np.random.default_rng(0).permutation(["left"] * 80 + ["right"] * 20)
    result = assess([Trial(target, "left") for target in targets], HANDS)
    assert (result.chance, result.above_chance) == (0.8, False)


def test_the_interval_keeps_the_truth_however_often_it_is_looked_at():
    interval = functools.cache(lambda hits, n: anytime_interval(hits / n, n))
    hits = np.cumsum(np.random.default_rng(0).random((400, 200)) < 0.5, axis=1).tolist()
    limits = np.array([[interval(h, n) for n, h in enumerate(row, 1)] for row in hits])
    assert np.mean(((limits[..., 0] > 0.5) | (limits[..., 1] < 0.5)).any(axis=1)) <= 0.05
    assert not assess(trials(23, 30), HANDS, WATCHED).above_chance
    assert assess(trials(24, 30), HANDS, WATCHED).above_chance


def record(trials, completed=False):
    return RunRecord(classes=HANDS, trials=tuple(trials), completed=completed)


@pytest.mark.parametrize("completed", [False, True])
def test_the_curve_is_above_its_band_just_where_the_verdict_is_above_chance(completed):
    rng = np.random.default_rng(0)
    for n, skill in [(8, 1), (12, 0.95), (17, 0.88), (40, 0.75), (60, 0.7)]:
        targets = rng.choice(HANDS, n).tolist()
        played = [Trial(t, t if rng.random() < skill else "") for t in targets]
        chance, line = learning_curve([record(played, completed)]).series
        said = [assess_runs([record(played[:k], completed and k == n)]) for k in range(1, n + 1)]
        assert (line.y > chance.band[1]).tolist() == [score.above_chance for score in said]


def test_the_curve_starts_anew_with_each_run():
    curves = learning_curve([record(trials(1, 2)), record(trials(2, 2))])
    assert_allclose(curves.series[1].y, [100, 50, 100, 100])
    assert learning_curve([]) is None


def test_an_open_verdict_says_why():
    watched = verdict_phrase(assess(trials(14, 17), HANDS, WATCHED))
    assert "could reach 82\xa0% before a run's planned end" in watched
    assert "so few could all be lucky" in verdict_phrase(assess(trials(8, 8), HANDS))
    copied = [Trial(side, side) for side in ["left"] * 6 + ["right"] + ["left"] * 6]
    lopsided = verdict_phrase(assess(copied, HANDS))
    assert "12 of 13 asked for the same class" in lopsided and "about" not in lopsided


@pytest.mark.parametrize(
    ("labels", "files", "giveaway"),
    [
        ([0] * 5 + [1] * 5, None, "time"),
        ([0] * 20 + [1] * 20, [0] * 20 + [1] * 20, "file"),
        (([0] * 10 + [1] * 10) * 2, None, "time"),
        ([0, 0, 0, 0, 1] * 6 + [1, 1, 1, 1, 0] * 6, None, "time"),
        ([0, 1] * 15 + [0, 2] * 15, [0] * 30 + [1] * 30, ""),
        ([0, 1] * 30, None, ""),
        ([0, 1, 2, 2, 1, 0] * 20, np.repeat(range(20), 6), ""),
        (([0] * 5 + [1] * 5) * 8, None, ""),
    ],
)
def test_time_or_file_gives_the_class_away(labels, files, giveaway):
    files = None if files is None else np.array(files)
    assert examine_order(np.array(labels), files).giveaway == giveaway


def test_many_short_blocks_count_as_one_trial_each():
    labels = ([0] * 5 + [1] * 5) * 8
    assert examine_order(np.array(labels)).independent_share == 0.2
    outcomes = [Trial(HANDS[k], HANDS[k if i < 60 else 1 - k]) for i, k in enumerate(labels)]
    assert not assess(outcomes, HANDS).above_chance
    assert assess(trials(60, 80), HANDS).above_chance


def test_a_shuffled_order_is_hardly_ever_suspected():
    rng = np.random.default_rng(0)
    orders = [
        examine_order(rng.permutation(np.arange(n) % k), np.arange(n) // 15)
        for n in (15, 24, 45, 90)
        for k in (2, 3)
        for _ in range(100)
    ]
    assert sum(bool(order.giveaway) or order.independent_share < 1 for order in orders) <= 4

from collections import Counter

import numpy as np
import pytest

from bcigui.decoding.choosing.answers import LENGTHS, KnownAnswers, best_length
from bcigui.decoding.choosing.chooser import Setup
from bcigui.decoding.choosing.letters import FirstLetters, Letters
from bcigui.decoding.choosing.menu import Menu
from bcigui.decoding.choosing.speller import Speller
from tests.decoding.choosing.helpers import HANDS, Subject

SIX = list("abcdef")
THREE = ("left", "right", "foot")


@pytest.mark.parametrize("classes", [HANDS, THREE])
def test_a_menu_wakes_and_gives_the_wanted_commands(classes):
    subject = Subject(classes=classes)
    menu = Menu(subject.setup(), SIX)
    assert not menu.awake and list(menu.question) == ["wake"]
    assert [subject.choose(menu, option)[0] for option in SIX * 3] == SIX * 3
    assert set(Counter(menu.question.values()).values()) == {6 // len(classes)}


@pytest.mark.parametrize(("separation", "lean"), [(0.65, 0.0), (1.3, 0.0), (1.3, 2.0)])
def test_a_sentence_is_finished_by_a_weak_subject_and_with_a_leaning_decoder(separation, lean):
    setup = Subject(1.3).setup()  # the validation promised better, and showed no lean
    speller = Speller(setup, Letters("en"))
    assert Subject(separation, lean=lean).spell(speller, "water for zq7, please") < 700


def test_four_classes_spell_and_stay_asleep_at_rest():
    subject = Subject(2.0, (*THREE, "tongue"))
    speller = Speller(subject.setup(), Letters("en"))
    assert not subject.rest(speller, 200)
    assert subject.spell(speller, "open the window") < 60


@pytest.mark.parametrize(
    ("language", "meant", "other"), [("en", "bastion", "bastar"), ("de", "schließen", "schliess")]
)
def test_a_word_does_not_complete_into_another(language, meant, other):
    letters = Letters(language)
    for seed in range(12):
        subject = Subject(seed=seed)
        speller = Speller(subject.setup(seed), letters)
        while not (text := speller.text).startswith(meant):
            assert not text.startswith(other)
            subject.answer(speller, meant[len(text)] if meant.startswith(text) else "\b")


def test_a_word_that_offends_can_be_spelled_and_an_own_one_is_not_held_back():
    subject = Subject()
    assert subject.spell(Speller(subject.setup(), Letters("en")), "bastard") < 70
    assert Letters("en").may_offend("you basta") and not Letters("en").may_offend("assum")
    assert not Letters("en", ["bastard"]).may_offend("you basta")


def test_the_first_rules_still_ask_the_questions_that_they_did():
    subject = Subject()
    speller = Speller(subject.setup(), FirstLetters("de"))
    assert subject.spell(speller, "schließen, straße schließen") == 136


def test_three_classes_take_fewer_questions_than_two():
    def questions(classes):
        subject = Subject(2.0, classes)
        return subject.spell(Speller(subject.setup(), Letters("en")), "open the window")

    assert questions(THREE) < 0.85 * questions(HANDS)


@pytest.mark.parametrize(
    "output",
    [
        lambda rng, previous: np.array([-1.0, 1.0]) * rng.normal(),
        lambda rng, previous: np.array([-1.0, 1.0]) * 1.3,  # as a model with rest as a class does
        lambda rng, previous: np.array([-1.0, 1.0]) * rng.choice([-1.3, 1.3]),
        lambda rng, previous: np.array([-1.0, 1.0]) * rng.standard_cauchy() * 50,
        lambda rng, previous: 1.3 * (2 * (np.array(HANDS) == previous) - 1),  # one question late
    ],
)
def test_no_output_at_rest_wakes_it_more_often_than_allowed(output):
    rng, menu = np.random.default_rng(1), Menu(Subject().setup(false_wakings=20), SIX)
    n_wakings, previous, hours = 0, "left", 3
    for _ in range(round(hours * 3600 / (menu.question_time + menu.pause_time))):
        answer, previous = output(rng, previous), menu.question["wake"]
        if menu.weigh(answer):
            n_wakings += 1
            menu.sleep()
    assert n_wakings <= 1.2 * 20 * hours


def test_it_falls_asleep_when_the_subject_stops_answering_and_keeps_the_text():
    rubbish = []
    for seed in range(8):
        subject = Subject(seed=seed)
        speller = Speller(subject.setup(seed), Letters("en"))
        subject.spell(speller, "hello ")
        subject.rest(speller, 300)
        assert not speller.awake and speller.text.startswith("hell")
        rubbish.append(abs(len(speller.text) - 6))
    assert np.mean(rubbish) < 5


def test_asking_for_sleep_leaves_the_text_as_it_was():
    texts = []
    for seed in range(20):
        subject = Subject(2.0, seed=seed)
        speller = Speller(subject.setup(seed), Letters("en"))
        subject.spell(speller, "the cat")
        while "sleep" not in subject.choose(speller, "sleep"):
            pass
        texts.append(speller.text)
    assert not speller.awake and texts.count("the cat") >= 17


def test_the_subject_can_change_their_mind_about_what_was_right():
    subject = Subject(2.0)
    speller = Speller(subject.setup(), Letters("en"))
    subject.spell(speller, "the cat")
    assert subject.spell(speller, "the dog") < 80


@pytest.mark.parametrize("spoil", ["held", "nan", "short", "empty"])
def test_an_answer_that_was_held_or_stale_counts_for_nothing(spoil):
    menu = Menu(Subject().setup(question_time=2.0), SIX)
    for _ in range(40):
        scores = np.tile(2.0 * (np.array(HANDS) == menu.question["wake"]) - 1, (50, 1))
        scores[3] = {"held": 0, "nan": np.nan}.get(spoil, scores[3])
        assert menu.answer({"short": scores[:35], "empty": []}.get(spoil, scores)) == []
    assert menu.progress == {"wake": 0}


def test_a_slow_subject_gets_longer_questions_and_an_unknown_one_the_cautious_length():
    quick = Subject(1.0).known(60)
    noise = Subject(0.0, seed=1).known(60).values
    slow = KnownAnswers(
        quick.labels, np.where(np.array(LENGTHS)[:, None] < 3.5, noise, quick.values)
    )
    assert [best_length(known, 2, 1.0) for known in (quick, slow, None)] == [2.0, 3.5, 3.0]


def test_cued_feedback_raises_the_trust_in_a_starter():
    def questions(cued):
        subjects = [Subject(2.5, seed=seed) for seed in range(4)]
        setups = [Setup(HANDS, cued=cued, seed=seed) for seed in range(4)]
        spellers = [Speller(setup, Letters("en")) for setup in setups]
        return sum(s.spell(each, "yes") for s, each in zip(subjects, spellers, strict=True))

    assert questions(Subject(2.5, seed=9).known()) < questions(None)


def test_an_output_that_says_nothing_lets_it_fall_asleep_too():
    subject = Subject()
    menu = Menu(subject.setup(), SIX)
    subject.choose(menu, "a")
    menu._trust.likelihoods = lambda answer: np.ones((len(menu._trust.prior), 2))
    assert not [option for _ in range(101) for option in menu.weigh(np.zeros(2))]
    assert not menu.awake

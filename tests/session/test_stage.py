"""What the stage says and shows: languages, cues, and the end of a run."""

import json
import re
from dataclasses import astuple, replace
from pathlib import Path

import pytest
from PIL import Image

from bcigui.errors import BciguiError
from bcigui.paradigms.calibration.imagery import WITH_THE_RHOMB
from bcigui.paradigms.calibration.preparation import WITH_THE_TONGUE
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.cursor import IN_THE_GARDEN
from bcigui.paradigms.language import worded
from bcigui.paradigms.scenes import Cursor, Message, Result, Symbol
from bcigui.paths import home, resource
from bcigui.session.runs.plan import RunPlan
from bcigui.storage.form_file import form_files, load_form
from bcigui.storage.language_file import language_names, load_language
from bcigui.storage.protocol_file import from_mapping, to_mapping
from bcigui.storage.study.answers import AnswerSheet
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.run_records import read_run
from tests.design.helpers import BRIEF
from tests.helpers import connected, finish, frame, messages_of, restarted, short

CODES = ("en", "de", "fr", "es", "zh")
CURSOR = short("cursor", trials=10, blank_time=0.4, **{**BRIEF, "end_time": 0.2})


def scenes_of(experiment, run):
    scenes = []
    while not run.machine.finished:
        scenes.append(frame(experiment))
    finish(experiment, run)
    return scenes


def write_language(folder, name, text):
    (folder / "languages").mkdir(parents=True, exist_ok=True)
    (folder / "languages" / name).write_text(text, "utf-8")


def every_text():
    """All that bcigui itself can say to a subject."""
    for paradigm in PARADIGMS.values():
        for protocol in map(paradigm.preset, ("", *paradigm.presets)):
            yield from (getattr(protocol, name) for name in worded(paradigm.protocol))
    yield from (WITH_THE_RHOMB, WITH_THE_TONGUE, *IN_THE_GARDEN, *IN_THE_GARDEN.values())
    for form in map(load_form, form_files([]).values()):
        if form.answered_by == "subject":
            yield form.title
            for question in form.questions:
                yield from (question.text, *question.ends, *question.choices)
    code = (resource("").parent / "bcigui/ui/study/ratings.py").read_text("utf-8")
    yield from re.findall(r'say\("([^"]+)"', code)


def test_no_phrase_is_missing(tmp_path):
    assert set(language_names(tmp_path)) == set(CODES)
    assert [load_language(code, tmp_path).missing for code in CODES] == [()] * 5
    english = load_language("en", tmp_path)
    known = [*english.phrases, *english.letters.values()]
    blanked = replace(english, phrases=dict.fromkeys(known, "#"))
    assert [text for text in every_text() if blanked.say(text).strip("# \n")] == []


@pytest.mark.parametrize("code", CODES)
def test_every_protocol_can_run_in_every_language(code, tmp_path):
    language = load_language(code, tmp_path)
    for paradigm in PARADIGMS.values():
        said = language.protocol(paradigm.preset())
        assert language.protocol(said) == said and (said == paradigm.preset()) == (code == "en")
    letters = vars(language.protocol(short("imagery")))
    assert len({text for name, text in letters.items() if name.startswith("letter_")}) == 6


def test_the_language_stays_with_its_subject_and_the_record_has_what_was_shown(tmp_path):
    experiment = connected(tmp_path)
    experiment.roster.set_language("01", "fr")
    experiment = restarted(experiment)
    protocol = short("imagery", trials_per_class=1, end_text="Au revoir", name_left="Rest")
    run = experiment.start_calibration(protocol)
    shown = str([astuple(scene) for scene in set(scenes_of(experiment, run)) if scene])
    assert all(text in shown for text in ("'G'", "'D'", "Main droite", "'Rest'", "Au revoir"))
    record = read_run(run.path)
    assert record.language == "fr" and record.protocol["instructions"].startswith("Tant qu'un")
    experiment.add_subject("02", Participant())
    assert experiment.start_calibration(protocol).plan.protocol == protocol


def test_one_letter_of_the_labs_own_keeps_all_its_letters(tmp_path):
    said = load_language("es", tmp_path).protocol(short("imagery", letter_left="D"))
    assert (said.letter_left, said.letter_right, said.name_right) == ("D", "R", "Mano derecha")


def test_a_lab_corrects_a_language_and_adds_one(tmp_path):
    write_language(home(), "de.toml", '[phrases]\nfoot = "Bein"\nleft = "Links"')
    own = '[phrases]\nfoot = "Füße"\n[own]\n"Any pain?" = "Schmerzen?"'
    write_language(tmp_path / "sourcedata/bcigui", "DE.toml", own)
    texts = ("Foot", "Left hand", "Tongue", "Any pain?")
    said = map(load_language("de", tmp_path).say, texts)
    assert list(said) == ["Füße", "Links", "Zunge", "Schmerzen?"]
    write_language(home(), "he.toml", 'name = "עברית"\n[phrases]\nleft = "יד שמאל"')
    experiment = connected(tmp_path)
    messages = messages_of(experiment)
    experiment.roster.set_language("01", "he")
    run = experiment.start_calibration(short("imagery"))
    assert run.plan.protocol.name_left == "יד שמאל" and "in English" in "".join(messages)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[phrases]\nlfet = "x"', "lfet"),
        ("[phrases]\nleft = 3", "text in quotes"),
        ('[phrases]\nhits = "Osumat"', "{hits}"),
        ("format = 2\nnew = 1", "newer bcigui"),
        ("phrases = 1", "table"),
        ('speller = "xx"', "speller"),
    ],
)
def test_a_language_that_is_amiss_is_refused(text, words, tmp_path):
    write_language(home(), "fi.toml", text)
    with pytest.raises(BciguiError, match=re.escape(words)):
        load_language("fi", tmp_path)
    assert "fi" in language_names(tmp_path)


def test_a_language_of_format_1_opens(tmp_path):
    sample = Path(__file__).parents[1] / "samples" / "language-format-1.toml"
    write_language(home(), "ours.toml", sample.read_text("utf-8"))
    language = load_language("ours", tmp_path)
    assert (language.say("Left hand"), language.say("Any pain?")) == ("Vasen käsi", "Onko kipua?")
    assert language.protocol(short("speller", mode="free")).language == "fi"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"text": "we can talk"}, ("de", "wir können reden")),
        ({"text": "our words"}, ("en", "our words")),
        ({"text": "we can talk", "language": "it"}, ("it", "we can talk")),
    ],
)
def test_the_speller_takes_the_subjects_letters_unless_the_lab_chose(changes, expected, tmp_path):
    said = load_language("de", tmp_path).protocol(short("speller", mode="copy", **changes))
    assert (said.language, said.text, said.delete_text) == (*expected, "Löschen")


def test_a_labs_own_choices_are_not_taken_for_our_phrases(tmp_path):
    french = load_language("fr", tmp_path)
    assert [french.say_beside("Where is the pain?", text) for text in ("F", "Back")] == [
        "F",
        "Back",
    ]
    assert french.say_beside("How sure are you?", "certain") == "aucun doute"


def test_a_menu_is_shown_translated_and_sent_as_the_lab_wrote_it(model, tmp_path):
    write_language(home(), "de.toml", '[own]\nMusic = "Musik"')
    experiment = connected(tmp_path, model)
    experiment.roster.set_language("01", "de")
    plan = experiment.start_feedback(short("menu", options="Yes\nMusic")).plan
    assert plan.protocol.commands == ["Ja", "Musik"]
    assert list(map(plan.option_as_given, ("Ja", "Musik", "left"))) == ["Yes", "Music", "left"]
    assert plan.language.protocol(short("menu", options="Yes\nTea")).options == "Yes\nTea"


def test_without_a_text_to_copy_the_letters_stay_english(tmp_path):
    write_language(home(), "he.toml", 'name = "עברית"')
    assert load_language("he", tmp_path).protocol(short("speller", mode="copy")).language == "en"


def test_a_protocol_of_an_earlier_release_keeps_its_task():
    new = ("look", "shows_result", "limit_repeats")
    saved = {key: value for key, value in to_mapping(CURSOR).items() if key not in new}
    assert [getattr(from_mapping(saved), key) for key in new] == ["plain", False, False]
    assert from_mapping({"paradigm": "cursor"}).look == "ball"


def test_a_forms_choice_pools_across_languages(tmp_path):
    form, path = load_form(form_files([])["subject-guess"]), connected(tmp_path).session.path
    sheet = AnswerSheet(path, form, 1, load_language("de", tmp_path))
    sheet.answer(form.questions[0], "not real")
    assert "not real" in sheet.path.read_text()
    assert "nicht echt" in json.dumps(
        json.loads(sheet.path.with_suffix(".json").read_text("utf-8"))
    )


def test_the_instructions_say_where_to_look(tmp_path):
    protocol = short("imagery", cue_style="alternating")
    letter, rhomb = (protocol.for_run(index, tmp_path).instructions for index in (0, 1))
    assert "centre of the screen" in letter and "centre of the screen" not in rhomb
    assert replace(protocol, instructions="Ours").for_run(1, tmp_path).instructions == "Ours"


def test_a_labs_pictures_are_checked_shown_and_recorded(tmp_path):
    experiment, folder = connected(tmp_path), tmp_path / "cues"
    protocol = short("imagery", cue_style="picture", pictures="cues", trials_per_class=1, **BRIEF)
    folder.mkdir()
    Image.new("RGB", (40, 30), "red").save(folder / "Left.PNG")
    same = (folder / "Left.PNG").read_bytes()
    for content, words in ((None, "right.png"), (same[:50], "cannot be read"), (same, "same")):
        if content:
            (folder / "right.jpg").write_bytes(content)
        with pytest.raises(BciguiError, match=words):
            experiment.start_calibration(protocol)
    Image.new("RGB", (40, 30), "blue").save(folder / "right.jpg")
    run = experiment.start_calibration(protocol)
    cues = {s.name: s.picture for s in scenes_of(experiment, run) if isinstance(s, Symbol)}
    assert cues == {"left": same, "right": (folder / "right.jpg").read_bytes()}
    record = read_run(run.path)
    assert set(record.details["pictures"]) == {"left", "right"}
    assert record.protocol["pictures"] == "cues"


@pytest.mark.parametrize(("n_classes", "longest"), [(2, 5), (3, 4), (4, 3)])
def test_repeats_are_limited_by_the_choice_of_a_seed(n_classes, longest):
    classes = ("left", "right", "foot", "hands")[:n_classes]
    free = RunPlan(short("cursor", trials=60, limit_repeats=False), 0, info=ModelInfo(classes))
    free = replace(free, model=object())
    rows = [replace(free, seed=seed).with_few_repeats().machine().longest_row for seed in range(30)]
    assert max(rows) > longest
    for seed, row in enumerate(rows):
        plan = replace(free, protocol=short("cursor", trials=60), seed=seed)
        assert plan.machine().longest_row == row
        limited = plan.with_few_repeats()
        assert limited.machine().longest_row <= longest and (limited.seed == seed) == (
            row <= longest
        )


def test_every_look_has_the_same_trials_timing_and_score(model, tmp_path):
    results = []
    for look, shows in (("plain", False), ("ball", True), ("garden", True)):
        experiment = connected(tmp_path / look, model, seed=3)
        run = experiment.start_feedback(replace(CURSOR, trials=4, look=look, shows_result=shows))
        scenes = scenes_of(experiment, run)
        cursors = [scene for scene in scenes if isinstance(scene, Cursor)]
        results.append(([scene.position for scene in cursors], read_run(run.path).trials))
        for name in ("trail", "bloom", "score"):
            assert any(getattr(scene, name) for scene in cursors) == shows
        assert any(isinstance(scene, Result) for scene in scenes) == shows
    assert results[0] == results[1] == results[2]


def test_a_run_ends_with_its_result_and_the_subjects_own_best(model, tmp_path):
    def ending(profile):
        experiment.connection.acquisition.source.set_profile(profile)
        run = experiment.start_feedback(CURSOR)
        experiment.jobs.wait()
        scenes = scenes_of(experiment, run)
        assert isinstance(scenes[-1] or Message(""), Message)
        return next(scene for scene in scenes if isinstance(scene, Result))

    experiment = connected(tmp_path, model, seed=3)
    first, second, third = ending("none"), ending("good"), ending("none")
    assert not first.best and second.kind_word == "Your best run yet!"
    assert third.best == f"Your best so far: {100 * second.share:.0f} %"
    assert third.hits.startswith(f"Hits: {round(10 * third.share)} of 10")

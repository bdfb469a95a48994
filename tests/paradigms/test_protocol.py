from dataclasses import fields

import pytest

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.scenes import (
    Announcement,
    Cursor,
    D2Result,
    Fixation,
    Letter,
    Limb,
    Message,
    Options,
    Result,
)
from bcigui.settings import describe
from tests.paradigms.helpers import build, play


@pytest.mark.parametrize("name", PARADIGMS)
def test_every_field_describes_itself(name):
    protocol = PARADIGMS[name].protocol()
    descriptions = describe(protocol)
    assert list(descriptions) == [field.name for field in fields(protocol)]
    assert len({each.label for each in descriptions.values()}) == len(descriptions)
    for field in fields(protocol):
        assert field.type in (str, bool, tuple[str, ...]) or descriptions[field.name].limits


@pytest.mark.parametrize("name", PARADIGMS)
def test_every_word_on_the_stage_comes_from_the_protocol(name):
    kind = PARADIGMS[name].protocol
    texts = [f.name for f in fields(kind) if f.type is str and not describe(kind)[f.name].choices]
    translation = {field: chr(0x4E00 + index) for index, field in enumerate(texts)}
    shown, more = set(), {"speller": {"language": "ru"}, "menu": {"options": "是\n否"}}
    machine = build(name, **translation | more.get(name, {}))
    if name in more:
        machine.chooser.awake = True
        machine.chooser.weigh(None)
    for _, scene in play(machine, step=0.4, stop=30 if name in more else 5000):
        match scene:
            case Message(text, legend):
                shown |= {text, *(line.meaning for line in legend)}
                shown |= {line.symbol for line in legend if line.kind not in ("sign", "symbol")}
            case Letter(text) | Fixation(text) | D2Result(text):
                shown.add(text)
            case Limb(_, label):
                shown.add(label)
            case Result(hits, _, best, kind_word, text):
                shown |= {hits, best, kind_word, text}
            case Announcement(_, task, prompt):
                shown |= {task, prompt}
            case Cursor(targets):
                shown |= {scene.score, *(target.label for target in targets)}
            case Options(options, classes):
                shown |= {scene.hint, *dict(classes).values(), *(each.label for each in options)}
        shown.add(scene.caption)
    assert len(shown) > 2
    assert not [letter for letter in "".join(shown) if letter.isascii() and letter.isalpha()]


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("imagery", {"classes": ("left",)}, "two to four different"),
        ("imagery", {"classes": ("left", "left")}, "two to four different"),
        ("imagery", {"blank_time": (2.0, 1.0)}, "shorter time first"),
        ("imagery", {"letter_left": "R"}, "used twice"),
        ("imagery", {"cue_time": float("nan")}, "between 1 and 60"),
        ("typing", {"key_left_index": "J"}, "key of its own"),
        ("d2", {"key_left_index": "Ctrl"}, "one character"),
        ("mental-tasks", {"classes": ("foot", "rest")}, "choices are"),
    ],
)
def test_bad_settings_are_refused_by_name(name, settings, message):
    with pytest.raises(BciguiError, match=message):
        PARADIGMS[name].protocol(**settings)

"""One example of every scene."""

from dataclasses import replace

from bcigui.paradigms import scenes
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.paradigms.catalogue import CALIBRATIONS, PARADIGMS
from bcigui.paradigms.scenes import PredictedHand, Target

TWO = (Target("left", "Left hand", "left", "cued"), Target("right", "Right hand", "right"))
THREE = (
    Target("left", "Left hand", "left"),
    Target("right", "Right hand", "right", "cued"),
    Target("foot", "Foot", "down"),
)
FOUR = (*THREE, Target("hands", "Both hands", "up"))
SCENES = [
    *(PARADIGMS[name].machine(PARADIGMS[name].protocol(), 0).update(0) for name in CALIBRATIONS),
    Imagery(ImageryProtocol(), 0, run_index=1).update(0),
    scenes.Message("A short break. Relax and blink.", remaining=0.6),
    scenes.Countdown(3),
    scenes.Letter("L", cue=True, caption="Practice"),
    scenes.Rhomb((0.4, -0.5), "down", cue=True),
    scenes.Fixation("A little slower", PredictedHand(-0.6, True)),
    scenes.D2Stimulus("d", (True, False, True, True), PredictedHand(0.3), cue=True),
    scenes.D2Result("512 ms", False),
    scenes.Announcement("words", "Think of words that begin with the same letter", "Press a key"),
    scenes.Cursor(TWO, (-0.4, 0.0), True, "7 / 9", cue=True),
    scenes.Cursor((replace(TWO[0], state="hit"), TWO[1]), (-1.0, 0.0), True, "8 / 10"),
    scenes.Cursor(THREE, cue=True),
    scenes.Cursor(FOUR, (0.1, -0.6), True, "Hits: 7", "ball", ((0, 0), (0.1, -0.3)), cue=True),
    scenes.Cursor(FOUR, (0.0, -1.0), True, "Hits: 25", "garden", bloom=0.5, n_flowers=25),
    scenes.Result("Hits: 9 of 10", 0.9, "Your best so far: 95 %", "Well done!", "Thank you!"),
    scenes.Limb("foot", "Foot", (1.0, 0.5), is_moving=True),
    *(scenes.Symbol(name, cue=True) for name in ("left", "hands", "tongue", "rest")),
    scenes.Symbol("hands", "up", cue=True),
    scenes.Cursor((*THREE[:2], replace(THREE[2], state="missed")), (0.6, 0.8), True, "3 / 5"),
    *(
        scenes.Options(
            tuple(scenes.Option(label, side, 0.5) for label in labels),
            (("left", "Left hand"), ("words", "Words"), ("rest", "Rest")),
            **more,
        )
        for labels, side, more in [
            (["Wake"], "rest", {"hint": "To begin, keep following this sign."}),
            (["A long option " * 9] * 13, "", {"commands": ("1. Yes", "2. No")}),
            ("ẫ" * 120, "words", {"written": "m" * 200, "goal": "m" * 300, "first_wrong": 3}),
            ("אב" * 20, "left", {"written": "שלום ", "right_to_left": True}),
        ]
    ),
]

import numpy as np

from bcigui.paradigms import codes
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.paradigms.scenes import Letter, Rhomb
from tests.paradigms.helpers import bare, build, labelled, play, trials


def test_timing_is_that_of_the_paper():
    machine = build("imagery")
    play(machine, step=0.2)
    markers = machine.take_markers()
    cues = trials(markers)
    blanks = np.diff([cue.time for cue in cues]) - 3.5
    assert all(cue.duration == 3.5 and cue.visible for cue in cues)
    assert np.flatnonzero((blanks < 1.5) | (blanks > 2)).tolist() == [24, 49, 74, 99]
    assert len(labelled(markers, codes.BREAK)) == 4


def test_cue_styles_alternate_by_run():
    for run_index, kind in enumerate([Letter, Rhomb, Letter, Rhomb]):
        frames = play(bare("imagery", run_index=run_index), stop=5.0)
        assert {type(scene) for _, scene in frames if scene.cue} == {kind}


def test_the_rhomb_takes_the_same_path_whatever_the_classes():
    def rhombs(classes):
        protocol = ImageryProtocol(
            classes=classes, cue_style="rhomb", instructions_time=0, countdown=0, practice_trials=0
        )
        return [scene for _, scene in play(Imagery(protocol, 3), stop=60.0)]

    hands, others = rhombs(("left", "right")), rhombs(("foot", "left"))
    assert [scene.position for scene in hands] == [scene.position for scene in others]
    assert {scene.red for scene in others} == {None, "down", "left"}


def test_instructions_explain_the_chosen_classes_only():
    legend = Imagery(ImageryProtocol(classes=("right", "foot")), 0).update(0.0).legend
    assert [(line.symbol, line.meaning) for line in legend] == [("R", "Right hand"), ("F", "Foot")]

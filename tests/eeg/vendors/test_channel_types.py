import numpy as np
import pytest

from bcigui.eeg.channels import find_channels, match_channels
from bcigui.eeg.positions import standard_position
from bcigui.eeg.vendors.channel_types import DeclaredChannel, identify_channels
from bcigui.errors import BciguiError


def banks(letters):
    return [f"{bank}{number}" for bank in letters for number in range(1, 33)]


def identify(texts):
    """Each text is "name", "name|type" or "name|type|unit". All samples look like EEG."""
    noise = np.random.default_rng(0).normal(0, 10, (len(texts), 200))
    return identify_channels([DeclaredChannel(*text.split("|")) for text in texts], noise)


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (["EEG 1||uV", "EEG 2||uV"], ["GYR X||deg/s", "CNT", "BAT||%", "DT||ms", "Tilt", "X||g"]),
        (["AF3||uV", "T7||uV"], ["CQ_AF3||uV", "RAW_CQ||uV", "INTERPOLATED||uV", "SYNC||uV"]),
        (["EEG.AF3", "EEG.T7"], ["EEG.RawCq", "EQ.AF3", "CQ.Overall", "EEG.Fill"]),
        (["RAW_TP9", "RAW_AF7"], ["Delta_TP9", "HSI_TP9", "AUX_RIGHT", "HeadBandOn"]),
        (["TP9|EEG", "AF7|EEG"], ["Right AUX|EEG"]),
        (banks("AB"), [f"EX{i}|EEG" for i in range(1, 9)]),
        (["C3", "C4"], [f"EXG{i}||uV" for i in range(1, 9)]),
        (["C3", "Cz", "C4"], ["Ch4", "Pz|AUX", "Oz||kOhm"]),
        (["C3", "CFC3", "CB1", "C3-C4", "EEG-0", "M1", "Left ear|EEG"], ["Spare"]),
        ([*(f"E{i}" for i in range(1, 33)), "Cz"], []),
        (["", "", ""], []),
        (["left", "right"], []),
        (["Channel 1", "Channel 2", "EXG Channel 3"], ["Direction"]),
        (["a||counts", "b||counts"], ["c||deg/s"]),
        (["C3|Electrode", "C4|Electrode"], ["Light|Electrode"]),
        ([], ["C3|Impedance", "C4|Impedance"]),
    ],
)
def test_only_electrodes_are_eeg(eeg, others):
    types = [channel.type for channel in identify(eeg + others).channels]
    assert types == ["eeg"] * len(eeg) + ["other"] * len(others)


def test_a_channel_left_out_for_lack_of_evidence_is_named():
    (notice,) = identify(["C3", "C4", "Spare"]).notices
    assert "Spare" in notice.message


def test_triggers_and_counters_are_found_by_type_or_name():
    found = identify(["C3", "In|Trigger", "STETriggerIn", "MkIdx|Marker", "SampleCounter"])
    assert (found.triggers, found.counters) == ((1, 2), (4,))


@pytest.mark.parametrize(("letters", "c3"), [("A", "A8"), ("AB", "A13"), ("ABCD", "D19")])
def test_a_cap_labelled_in_banks_is_placed_as_biosemi_s(letters, c3):
    places = {channel.name: channel.position for channel in identify(banks(letters)).channels}
    assert np.dot(places[c3], standard_position("C3")) > 0.98


def test_c3_of_a_biosemi_cap_is_right_frontal_or_nowhere():
    x, y, _ = identify(banks("ABCD")).channels[66].position
    assert min(x, y) > 0.3
    assert not any(channel.position for channel in identify(banks("ABC")).channels)


def test_a_model_finds_its_sites_across_naming_schemes():
    names = banks("ABCD")
    assert [names[i] for i in find_channels(["C3", "Cz", "C4"], names, "amp")] == [
        "D19",
        "A1",
        "B22",
    ]
    assert find_channels(["C3", "D19"], names, "amp") == [66, 114]
    assert match_channels(names, ["C3", "Cz"])[66] is None
    with pytest.raises(BciguiError, match="needs C3"):
        find_channels(["C3"], banks("ABC"), "amp")

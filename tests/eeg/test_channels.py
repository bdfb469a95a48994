import numpy as np
import pytest

from bcigui.eeg.channels import Channel, find_channels, make_channel, pick, unique_names
from bcigui.eeg.limits import check_limits
from bcigui.eeg.units import infer_types, infer_unit, parse_unit
from bcigui.errors import BciguiError

NOISE = np.random.default_rng(0).normal(0, 10, (4, 500))


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        (["C3", "Ch1", "Fp1", "T8"], "eeg"),
        (["HEOG", "EOG left"], "eog"),
        (["emg1"], "emg"),
        (["Counter", "AccX", "Accel Y", "STI 014", "Status", "Timestamp", "ECG"], "other"),
    ],
)
def test_a_name_gives_its_type_away(names, kind):
    assert {make_channel(name).type for name in names} == {kind}


def test_blank_and_repeated_names_become_unique():
    assert unique_names(["C3", " ", "c3", "Ch2"]) == ["C3", "Ch2", "c3 (2)", "Ch2 (2)"]


def test_only_enabled_channels_are_picked():
    assert pick([Channel("a", enabled=False), Channel("b", "eog"), Channel("c")], "eeg") == [2]


def test_a_model_finds_its_channels_in_any_order_and_spelling():
    assert find_channels(["C3..", "T7"], ["Fz", "T3", "EEG C3-REF"], "amp") == [2, 1]
    with pytest.raises(BciguiError, match='needs C3 and CP3, which "amp"'):
        find_channels(["C3", "Cz", "CP3"], ["Cz"], "amp")


def test_units_are_known_in_their_usual_spellings():
    spellings = ["µV", "μV", "uV", "microvolts", "mV", "Volts", "counts"]
    assert list(map(parse_unit, spellings)) == ["µV"] * 4 + ["mV", "V", None]


@pytest.mark.parametrize(
    ("truth", "declared", "guessed"),
    [(1, "uV", False), (1e6, "V", False), (1, "", True), (1e6, "uV", True), (1, "V", True)],
)
def test_a_unit_stands_unless_the_signal_contradicts_it(truth, declared, guessed):
    scale, notice = infer_unit((NOISE + 50_000) / truth, declared)
    assert (scale, notice is not None) == (truth, guessed)


def test_counters_and_triggers_are_known_by_their_values():
    ramp = np.arange(500)
    data = np.array([NOISE[0], 0 * ramp, ramp % 256, 3 * (ramp // 10 == 7)])
    channels, notice = infer_types(data, [Channel(name) for name in "abcd"])
    assert [channel.type for channel in channels] == ["eeg", "eeg", "other", "other"]
    assert "c and d" in notice.message


@pytest.mark.parametrize(
    "claim", [(0, 250), (2049, 250), (8, 0), (8, np.nan), (8, 1e6), (8, 250, 2**40)]
)
def test_a_header_beyond_the_limits_is_refused(claim):
    check_limits("amp", 2048, 100_000, 2**21)
    with pytest.raises(BciguiError, match='"amp" claims'):
        check_limits("amp", *claim)

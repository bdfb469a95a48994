import pytest

from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.positions import standard_position
from bcigui.errors import BciguiError
from bcigui.sources.caps import CAPS, apply_cap, caps_for

CYTON = "OpenBCI Cyton 8"


@pytest.mark.parametrize("cap", CAPS)
def test_a_cap_has_as_many_known_sites_as_its_name_says(cap):
    assert len(set(CAPS[cap])) == len(CAPS[cap]) == int(cap.split()[-1])
    assert all(map(standard_position, CAPS[cap]))


def test_the_caps_that_fit_come_largest_first():
    assert [len(names) for names in caps_for(18).values()] == [16, 16, 8, 8]
    assert not caps_for(4)


def test_a_cap_skips_counters_keeps_switches_and_renames_a_leftover_namesake():
    unnamed = [Channel(f"Ch{number}", enabled=number != 2) for number in range(8)]
    channels = apply_cap([make_channel("Counter"), *unnamed, make_channel("C3")], CYTON)
    assert [channel.name for channel in channels] == ["Counter", *CAPS[CYTON], "C3 (2)"]
    assert channels[3] == Channel("C3", "eeg", standard_position("C3"), enabled=False)
    assert channels[-1].position is None


@pytest.mark.parametrize(("cap", "cause"), [(CYTON, "only 1 EEG"), ("beanie", "BioSemi 64")])
def test_a_cap_that_is_too_large_or_unknown_is_refused(cap, cause):
    with pytest.raises(BciguiError, match=cause):
        apply_cap([Channel("Ch1")], cap)


@pytest.mark.parametrize(("keep", "kind"), [(False, "other"), (True, "eeg")])
def test_channels_beyond_the_cap_stay_eeg_only_on_request(keep, kind):
    channels = [*(Channel(f"Ch{number}") for number in range(1, 11)), make_channel("Oz")]
    assert [c.type for c in apply_cap(channels, CYTON, keep)[8:]] == [kind, kind, "eeg"]

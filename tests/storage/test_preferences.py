import pytest

from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.storage.preferences import Preferences


def test_two_instances_keep_each_others_changes(tmp_path):
    first, second = Preferences(tmp_path / "p.json"), Preferences(tmp_path / "p.json")
    first.set("subject", "Müller")
    second.remember("setup", AmplifierSetup(latency=12))
    first.save()
    second.save()
    again = Preferences(tmp_path / "p.json")
    assert again.get("subject", "") == "Müller"
    assert again.restore("setup", AmplifierSetup()).latency == 12


@pytest.mark.parametrize("text", ["", "{", "[]", "null", '{"format": "one"}', "\0\0\0"])
def test_a_damaged_file_is_named_and_kept(tmp_path, text):
    (tmp_path / "p.json").write_text(text)
    assert "damaged" in Preferences(tmp_path / "p.json").notice.message
    assert (tmp_path / "p.damaged.json").read_text() == text


def test_a_newer_file_is_left_as_it_is(tmp_path):
    (tmp_path / "p.json").write_text('{"format": 2}')
    preferences = Preferences(tmp_path / "p.json")
    preferences.set("subject", "01")
    preferences.save()
    assert "newer" in preferences.notice.message
    assert (tmp_path / "p.json").read_text() == '{"format": 2}'


@pytest.mark.parametrize("stored", [{"latency": "x"}, {"latency": 1e9}, {"scale": "x"}, 5])
def test_useless_values_give_way_to_the_defaults(stored):
    preferences = Preferences()
    preferences.set("setup", stored)
    assert preferences.restore("setup", AmplifierSetup()) == AmplifierSetup()

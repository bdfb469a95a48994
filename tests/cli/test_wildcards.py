import pytest

from bcigui.cli.main import expand_wildcards
from bcigui.cli.parser import build_parser
from bcigui.errors import BciguiError


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "day [1]").mkdir()
    for name in ("b.edf", "a.edf", "a.bcigui"):
        (folder / name).touch()
    return folder


def expanded(*words):
    expand_wildcards(arguments := build_parser().parse_args(map(str, words)))
    return arguments


def test_patterns_become_sorted_files_and_other_names_stay(folder):
    arguments = expanded("apply", folder / "*.bcigui", folder / "?.edf", folder / "absent.edf")
    assert arguments.model == folder / "a.bcigui"
    assert [file.name for file in arguments.files] == ["a.edf", "b.edf", "absent.edf"]


def test_a_pattern_without_a_match_is_not_passed_over(folder):
    with pytest.raises(BciguiError, match=r'No file matches ".*\*\.gdf"'):
        expanded("train", folder / "a.edf", folder / "*.gdf", "--out", "model")


def test_one_file_is_never_picked_from_several(folder):
    with pytest.raises(BciguiError, match=r'"a\.edf" and "b\.edf"\. Name one'):
        expanded("info", folder / "*.edf")

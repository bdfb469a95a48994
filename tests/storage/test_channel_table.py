import numpy as np
import pytest

from bcigui.eeg.channels import Channel, make_channel
from bcigui.errors import BciguiError
from bcigui.storage.opening.channel_table import (
    apply_channel_table,
    read_channel_table,
    write_channel_table,
)

CLEAN = "name,type,x,y,z\nC3,eeg,,,\nStirn ä,EEG,0,4.5,6.0\nAuge,HEOG,,,\nunused,misc,,,\n"
EXPECTED = [
    make_channel("C3"),
    Channel("Stirn ä", "eeg", (0, 0.6, 0.8)),
    Channel("Auge", "eog"),
    Channel("unused", "other"),
]


def table(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "каналы 1.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("4.5,6.0", '"4,5","6,0"'),
        CLEAN.replace(",", " , ").replace("\n", "\r\n,,,,\r\n"),
        CLEAN.replace("name,type,x,y,z", "Name,TYPE,X (cm),Y (cm),Z (cm)"),
        CLEAN.replace("z\n", "z\n-,-,cm,cm,cm\n"),
        "Our cap, size 56\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
    ],
)
def test_a_spreadsheets_table_equals_the_clean_one(tmp_path, text, encoding):
    assert read_channel_table(table(tmp_path, text, encoding)) == EXPECTED


def test_a_single_column_keeps_names_with_spaces(tmp_path):
    channels = read_channel_table(table(tmp_path, "Channel name\nEEG C3-REF\nVEOG up\n"))
    assert channels == [make_channel("EEG C3-REF"), Channel("VEOG up", "eog")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C3\nC4\n", 'column "name"'),
        ("name,type\nC3,eg\n", 'line 2: the type "eg"'),
        ("name,x,y,z\nC3,1,two,3\n", 'line 2: y is "two"'),
        ("name,x,y,z\nC3,1,,3\n", "all of x, y and z"),
        ("name,x,y,z\nC3,0,5,0,5,0,7\n", "decimal commas"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(BciguiError, match=cause):
        read_channel_table(table(tmp_path, text))


def test_a_table_must_have_a_row_for_each_channel(tmp_path):
    with pytest.raises(BciguiError, match="lists 4 channels, but there are 2"):
        apply_channel_table(table(tmp_path, CLEAN), EXPECTED[:2])


def test_a_table_keeps_what_it_does_not_say(tmp_path):
    before = [Channel("Ch1", enabled=False), Channel("Ch2", "other")]
    first, second = apply_channel_table(table(tmp_path, "name\nC3\nspare\n"), before)
    assert (first.position, first.enabled, second.type) == (EXPECTED[0].position, False, "other")


@pytest.mark.parametrize("name", ["cap.tsv", "cap.csv"])
def test_a_saved_table_is_read_back(tmp_path, name):
    channels = [*EXPECTED, Channel('Aux, "1"', "eeg", enabled=False), Channel("#7")]
    write_channel_table(tmp_path / name, channels)
    for read, written in zip(read_channel_table(tmp_path / name), channels, strict=True):
        assert (read.name, read.type, read.enabled) == (written.name, written.type, written.enabled)
        assert np.allclose(read.position or 0, written.position or 0, atol=1e-5)

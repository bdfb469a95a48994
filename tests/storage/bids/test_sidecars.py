import numpy as np

from bcigui.storage.opening.reading import read_recording
from tests.storage.helpers import marks, noise, write_brainvision


def test_a_table_names_the_trigger_but_makes_no_eeg_of_an_external_input(tmp_path):
    data = noise()
    data[2] = 7 * (np.arange(1000) // 10 == 30)
    path = write_brainvision(tmp_path / "sub-01_eeg.vhdr", data)
    path.write_bytes(path.read_bytes().replace(b"=Cz", b"=EXG1").replace(b"=C4", b"=Port"))
    (tmp_path / "sub-01_channels.tsv").write_text("name\ttype\nC3\tEEG\nEXG1\tEEG\nPort\tTRIG\n")
    recording = read_recording(path)
    assert [channel.type for channel in recording.channels] == ["eeg", "other", "other"]
    assert [sample for sample, _ in marks(recording)] == [300]

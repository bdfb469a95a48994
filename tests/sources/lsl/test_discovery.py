import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import numpy as np
import pytest

from bcigui.errors import BciguiError
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.stream import open_stream, scan
from tests.sources.lsl.sender import ROOT, eeg, sending

pytestmark = pytest.mark.xdist_group("lsl-discovery")
PREFIX = f"test-{uuid.uuid4().hex[:8]}-"


@pytest.fixture(scope="module")
def found():
    with sending(PREFIX, ["name-tag", "no-rate", "counts", "twin-a", "twin-b"]):
        yield {stream.address.removeprefix(PREFIX): stream for stream in scan(2.0)}


def test_a_scan_tells_samples_from_markers(found):
    assert found["name-tag-markers"].is_markers
    assert not found["no-rate"].is_markers
    assert "5 channels, 250 Hz" in found["name-tag"].label
    with pytest.raises(BciguiError, match="carries markers"):
        open_stream(found["name-tag-markers"])


def test_a_shared_name_is_refused_with_the_choices(found):
    assert {"twin@a-1", "twin@b-1"} <= set(found)
    with pytest.raises(BciguiError, match=f"name@source_id: {PREFIX}twin@a-1"):
        open_stream(PREFIX + "twin")


def test_the_user_can_scale_raw_counts(found):
    with open_stream(found["counts"]) as source:
        source.set_scale(0.02)
        data = source.read(0).data
    np.testing.assert_allclose(data[:4], eeg(data[-1]).T + 40_000, atol=0.03)


def test_a_missing_stream_says_what_to_check():
    with pytest.raises(BciguiError, match="firewall"):
        open_stream(PREFIX + "it's missing", timeout=0)


def without_liblsl(folder, script):
    (library := folder / "liblsl.so").write_text("not a library")
    environment = {**os.environ, "PYLSL_LIB": str(library), "PYTHONPATH": str(folder)}
    return subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True
    )


def test_without_liblsl_only_lsl_fails(tmp_path):
    (tmp_path / "mne_lsl").mkdir()
    (tmp_path / "mne_lsl/__init__.py").touch()  # hides a real one
    script = (
        "import sys\n"
        "from bcigui.sources import brainflow_board, caps, replay\n"
        "from bcigui.sources.lsl import outlets, stream\n"
        "from bcigui.sources.simulator import subject\n"
        "assert not {'pylsl', 'scipy', 'mne', 'brainflow'} & set(sys.modules)\n"
        "subject.SimulatedSubject().read(0.1)\n"
        "stream.scan()"
    )
    stderr = without_liblsl(tmp_path, script).stderr
    assert "BciguiError: Lab Streaming Layer is not available" in stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux borrows liblsl")
def test_the_liblsl_of_mne_lsl_is_borrowed(tmp_path):
    ours = Path(load_pylsl().lib.libpath)
    if not ours.is_file():
        pytest.skip("liblsl is the system's, and its place is not known")
    (folder := tmp_path / "mne_lsl/lsl/lib").mkdir(parents=True)
    (tmp_path / "mne_lsl/__init__.py").touch()
    shutil.copy(ours, folder / "liblsl.so.1")
    script = "from bcigui.sources.lsl.liblsl import load_pylsl; print(load_pylsl().lib.libpath)"
    assert without_liblsl(tmp_path, script).stdout.strip() == str(folder / "liblsl.so.1")

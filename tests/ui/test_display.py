import ctypes
import subprocess
import sys

import pytest

from bcigui.errors import BciguiError
from bcigui.ui.display import check_display, has_display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="X11 is checked on Linux only")


@pytest.fixture
def bare(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    return monkeypatch


def test_no_display_is_named(bare):
    assert not has_display()
    with pytest.raises(BciguiError, match="DISPLAY is not set"):
        check_display()


def test_offscreen_needs_no_server(bare):
    bare.setenv("QT_QPA_PLATFORM", "offscreen")
    assert has_display()
    check_display()


def test_a_dead_server_is_named(bare):
    bare.setenv("DISPLAY", ":59412")
    with pytest.raises(BciguiError, match="no X server"):
        check_display()


def test_a_missing_library_gets_the_install_line(bare):
    def load(path):
        raise OSError("libxcb-cursor.so.0: cannot open shared object file")

    bare.setenv("DISPLAY", "localhost:10.0")  # as under ssh; nothing connects to it
    bare.setattr(ctypes, "CDLL", load)
    with pytest.raises(BciguiError, match=r"apt install .*libxcb-cursor0"):
        check_display()


def test_imports_stay_light():
    code = (
        "import sys, bcigui.ui.display; assert 'PyQt6.QtGui' not in sys.modules;"
        "from bcigui.ui.plots import scope, spectrum, quality_map, output_trace, figure_view;"
        "import bcigui.cli.parser, bcigui.cli.window, bcigui.ui.app;"
        "assert not {'scipy', 'mne', 'sklearn', 'filelock'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

import os
import subprocess
import sys

import pytest

from tests.helpers import BCIGUI

CHILD = """
import os, sys
sys.stderr = None
from bcigui.system.terminal import reserve_output
pipe = reserve_output()
print("chatter")
print("chatter", file=sys.stderr)
os.write(pipe, b"message")
"""


def test_a_child_without_an_error_stream_keeps_its_messages_clean():
    assert subprocess.check_output([sys.executable, "-c", CHILD]) == b"message"


@pytest.mark.parametrize(("chosen", "name"), [("", "左 ←".encode()), ("cp1252", rb"\u5de6 \u2190")])
def test_redirected_output_loses_no_character(tmp_path, chosen, name):
    environment = {**os.environ, "PYTHONIOENCODING": chosen}
    command = [*BCIGUI, "info", tmp_path / "左 ←*.edf"]
    assert name in subprocess.run(command, capture_output=True, env=environment).stderr

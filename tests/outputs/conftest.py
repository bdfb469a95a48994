import pytest

from bcigui.session.sending import Sending
from bcigui.storage.preferences import Preferences
from tests.outputs.helpers import Terminal


@pytest.fixture
def sending():
    sending = Sending(Preferences())
    yield sending
    sending.close()


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    terminal.close()

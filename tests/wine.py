"""Whether the tests run under Wine, as `packaging/run_tests.py` has them do."""

import ctypes
import sys

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")

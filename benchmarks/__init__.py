"""Accuracy and speed of bcigui, each beside its peers. Run the modules with `python -m`."""

import os
from pathlib import Path

os.environ["LSLAPICFG"] = str(Path(__file__).resolve().parents[1] / "tests" / "lsl_loopback.cfg")

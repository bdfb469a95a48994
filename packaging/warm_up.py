"""The installer's last step. Python compiles a module at its first use, which must not be in a run.

This also shows that the libraries load on this computer.
"""

import importlib
import pkgutil

import bcigui
from bcigui.session.models.trainer import load_libraries

for module in pkgutil.walk_packages(bcigui.__path__, "bcigui."):
    importlib.import_module(module.name)
load_libraries()
importlib.import_module("skops.io")  # opens a plug-in's model, and loads all of scikit-learn

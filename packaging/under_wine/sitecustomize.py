"""Steps round what Wine 8 lacks. The checks load this; the installer does not hold it."""

import _winapi

from PyQt6.QtGui import QGuiApplication

QGuiApplication.setDesktopSettingsAware(False)  # or Qt asks WinRT's UISettings for the colours
del _winapi.CopyFile2  # shutil then copies by itself

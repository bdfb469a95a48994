"""Steps round what Wine 8 lacks. The checks load this; the installer does not hold it."""

import _winapi
import sys


class BeforeWidgets:
    """Acts when Qt is loaded, since some tests check that it is not."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "PyQt6.QtWidgets":
            from PyQt6.QtGui import QFont, QGuiApplication

            QGuiApplication.setDesktopSettingsAware(False)  # or Qt asks WinRT's UISettings
            QGuiApplication.setFont(QFont("Liberation Sans", 9))  # in place of Segoe UI


sys.meta_path.insert(0, BeforeWidgets())
del _winapi.CopyFile2  # shutil then copies by itself

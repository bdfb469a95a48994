"""The folder that is installed: conda-forge's Python for Windows, with bcigui and its libraries."""

import shutil
from pathlib import Path

from tools import PYTHON, install_wheels

_EXTRAS = "brainflow,keys"
_FOR_THE_USER = ("pip",)  # adds the libraries that a lab's plug-ins import
# Windows 10 has the Universal C Runtime itself, so ucrtbase.dll and api-ms-*.dll stay behind.
_FROM_CONDA = ("DLLs", "Lib", "python*.exe", "python*.dll", "zlib.dll")
_VISUAL_CPP = ("concrt*.dll", "msvcp*.dll", "vcomp*.dll", "vcruntime*.dll")
_NEEDED_BY_MODULES = ("ffi*.dll", "lib*.dll", "sqlite3.dll")
_UNUSED = {
    "DLLs": ("_test*", "_ctypes_test*", "_tkinter*", "xx*"),
    "Lib": ("ensurepip", "idlelib", "lib2to3", "test", "tkinter", "turtledemo", "venv"),
    "Lib/site-packages": ("**/tests", "**/__pycache__", "*.dist-info/direct_url.json", ".lock"),
    "Lib/site-packages/brainflow/lib": ("*.so", "*.dylib"),
    "Lib/site-packages/PyQt6": ("bindings", "QtQml*", "QtQuick*", "Qt6/qml", "Qt6/qsci"),
    "Lib/site-packages/PyQt6/Qt6/plugins": ("qml*", "multimedia/ffmpeg*"),
    "Lib/site-packages/PyQt6/Qt6/bin": (
        *("Qt6*Qml*", "Qt6*Quick*", "Qt6Labs*"),
        *("av*.dll", "sw*.dll"),  # FFmpeg, which speech does not need
        *_VISUAL_CPP,  # older than ours: a library that was built for a newer one crashes on them
    ),
}
_LONGEST_NAME = 150  # characters; of Windows' 260, the user's own folders need the rest


def assemble(runtime: Path, conda: Path, wheel: Path, uv: Path) -> None:
    _copy(conda, (*_FROM_CONDA, *_VISUAL_CPP), runtime)
    _copy(conda / "Library" / "bin", _NEEDED_BY_MODULES, runtime / "DLLs")
    install_wheels(uv, runtime / "Lib" / "site-packages", f"{wheel}[{_EXTRAS}]", *_FOR_THE_USER)
    for folder, patterns in _UNUSED.items():
        for pattern in patterns:
            for path in list((runtime / folder).glob(pattern)):
                _remove(path)
    # With this file, Python ignores PYTHONHOME, PYTHONPATH and the user's own packages.
    search_path(runtime).write_text(".\nDLLs\nLib\nLib\\site-packages\n", encoding="ascii")
    _check_names(runtime)


def search_path(runtime: Path) -> Path:
    return runtime / f"python{PYTHON.replace('.', '')}._pth"


def _copy(source: Path, patterns: tuple[str, ...], target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    for path in (path for pattern in patterns for path in source.glob(pattern)):
        if path.is_dir():
            without = shutil.ignore_patterns("site-packages", "__pycache__")
            shutil.copytree(path, target / path.name, ignore=without)
        else:
            shutil.copy(path, target)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _check_names(runtime: Path) -> None:
    """Stop at a name that Linux takes and Windows would not."""
    seen = set()
    for path in runtime.rglob("*"):
        name = path.relative_to(runtime).as_posix()
        if len(name) > _LONGEST_NAME:
            raise SystemExit(f"{name} is too long for Windows.")
        if name.casefold() in seen:
            raise SystemExit(f"{name} differs from another name only in its capitals.")
        seen.add(name.casefold())

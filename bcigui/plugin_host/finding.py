"""Where plug-ins are: files in the user's folder, and the entry points of installed packages."""

import hashlib
import importlib
import importlib.machinery
import importlib.util
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bcigui.errors import BciguiError
from bcigui.paths import plugins_folder

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "bcigui.plugins"  # of entry points
PACKAGE = "bcigui_plugins"  # the folder's files are its modules; model files hold this name


@dataclass(frozen=True)
class Provider:
    """A file or a package that may declare plug-ins."""

    module: str
    name: str  # stands in for its plug-ins' names while it cannot be loaded
    title: str  # such as `the file "mdm.py"`
    checksum: str
    version: str = ""
    load: Callable[[], object] = field(default=lambda: None, compare=False)


def find_providers() -> list[Provider]:
    from importlib.metadata import entry_points

    files = [path for path in _python_files(plugins_folder()) if not path.name.startswith("_")]
    found = [*map(_of_file, files), *map(_of_package, entry_points(group=GROUP))]
    return list({provider.module: provider for provider in found}.values())


def provider_of(module: str) -> Provider:
    """Describe a script that declares a plug-in for its own use."""
    file = getattr(sys.modules.get(module), "__file__", None)
    title = f'the script "{Path(file).name}"' if file else "a script"
    return Provider(module, module, title, checksum_of([Path(file)] if file else []))


def checksum_of(files: Iterable[Path]) -> str:
    """Return a checksum of source files, which is the same with Windows' line endings."""
    checksum = hashlib.sha256()
    for path in files:
        checksum.update(_contents(path).replace(b"\r\n", b"\n"))
    return checksum.hexdigest()[:16]


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:  # loading it says why
        return b""


def _python_files(folder: Path) -> list[Path]:
    try:
        files = (path for path in folder.iterdir() if path.suffix.casefold() == ".py")
        return sorted(path for path in files if not path.name.startswith("."))
    except OSError:
        return []


def _of_file(path: Path) -> Provider:
    files = [path]
    for file in files:  # it grows by the helpers that each file mentions
        words = set(re.findall(r"\w+", _contents(file).decode(errors="replace")))
        siblings = (each for each in _python_files(path.parent) if each not in files)
        files += [each for each in siblings if each.stem in words and each.stem.startswith("_")]
    module = f"{PACKAGE}.{path.stem.replace('.', '_')}"
    load = partial(_run_file, module, path, files[1:])
    return Provider(module, path.stem, f'the file "{path.name}"', checksum_of(files), load=load)


def _run_file(name: str, path: Path, helpers: list[Path]) -> None:
    """Run a file as a module. Python's cache of compiled files could miss a quick edit."""
    _refuse_study(path)
    spec = importlib.machinery.ModuleSpec(PACKAGE, None, is_package=True)
    spec.submodule_search_locations = [str(path.parent)]
    sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
    for helper in helpers:
        sys.modules.pop(f"{PACKAGE}.{helper.stem}", None)
        Path(importlib.util.cache_from_source(str(helper))).unlink(missing_ok=True)
    importlib.invalidate_caches()
    spec = importlib.machinery.ModuleSpec(name, None, origin=str(path))
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))


def _of_package(entry: "EntryPoint") -> Provider:
    top = entry.module.partition(".")[0]
    name, version = (entry.dist.name, entry.dist.version) if entry.dist else (top, "")
    try:
        spec = importlib.util.find_spec(top)  # imports nothing
    except (ImportError, ValueError):
        spec = None
    folders = [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    files = files or ([Path(spec.origin)] if spec and spec.origin else [])

    def load() -> None:
        for file in files[:1]:
            _refuse_study(file)
        entry.load()

    title = f'the package "{name}"'
    return Provider(entry.module, entry.name, title, checksum_of(files), version, load)


def _refuse_study(file: Path) -> None:
    """A study is shared and synced, so whoever can write to it could run code here."""
    for folder in file.resolve().parents:
        if (folder / "dataset_description.json").exists():
            raise BciguiError(
                f'It lies in the study "{folder}", and no code is loaded from a study. Keep the '
                "two apart."
            )

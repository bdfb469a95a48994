"""The licences of all that the installer bundles, taken from the packages themselves."""

import json
import re
import shutil
from collections.abc import Iterator
from importlib.metadata import PackageMetadata, PathDistribution
from pathlib import Path
from typing import NamedTuple

from tools import HERE, PROJECT

_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]e|copying|notice|authors)", re.IGNORECASE)
_LEFT_BEHIND = {  # of the conda environment
    *("ca-certificates", "packaging", "pip", "setuptools", "tk", "tzdata", "ucrt", "vc", "wheel")
}


class Package(NamedTuple):
    name: str
    version: str
    licence: str
    files: dict[str, Path]  # by the name that each gets


def write_licences(folder: Path, conda: Path, site_packages: Path) -> None:
    """Make a folder for each package, and a README.txt that lists them."""
    packages = [*_conda_packages(conda), *_wheels(site_packages)]
    packages.sort(key=lambda package: package.name.casefold())
    for package in packages:
        for name, file in package.files.items():
            target = folder / package.name / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    shutil.copyfile(PROJECT / "LICENSE", folder / "GPL-3.txt")
    rows = (f"{package.name:22}{package.version:20}{package.licence}\n" for package in packages)
    text = (HERE / "notices.txt").read_text(encoding="utf-8") + "\n" + "".join(rows)
    (folder / "README.txt").write_text(text, encoding="utf-8", newline="\r\n")


def _conda_packages(conda: Path) -> Iterator[Package]:
    for record in (conda / "conda-meta").glob("*.json"):
        about = json.loads(record.read_bytes())
        if about["name"] not in _LEFT_BEHIND:
            files = _files(Path(about["extracted_package_dir"], "info", "licenses"))
            yield Package(about["name"], about["version"], about["license"], files)


def _wheels(site_packages: Path) -> Iterator[Package]:
    for info in site_packages.glob("*.dist-info"):
        about = PathDistribution(info).metadata
        files = {name: file for name, file in _files(info).items() if _LICENCE_FILE.search(name)}
        files["METADATA.txt"] = info / "METADATA"  # names the authors, and often the data's terms
        yield Package(about["Name"], about["Version"], _licence_name(about, files), files)


def _licence_name(about: PackageMetadata, files: dict[str, Path]) -> str:
    classifiers = [c for c in about.get_all("Classifier") or () if c.startswith("License ::")]
    classifiers = [c for c in classifiers if not c.endswith("OSI Approved")]  # names no licence
    stated = (about.get_all("License-Expression") or about.get_all("License") or [""])[0].strip()
    if stated and "\n" not in stated:
        return stated
    if classifiers and not stated:
        return ", ".join(classifier.rpartition(":: ")[2] for classifier in classifiers)
    if stated or len(files) > 1:
        return "see its folder"
    raise SystemExit(f"{about['Name']} states no licence, so it cannot be bundled.")


def _files(folder: Path) -> dict[str, Path]:
    return {f.relative_to(folder).as_posix(): f for f in folder.rglob("*") if f.is_file()}

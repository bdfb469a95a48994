"""`bcigui plugins`: what is installed, and what is wrong with it."""

import contextlib
from argparse import Namespace

from bcigui.cli.result import Result, columns
from bcigui.paths import plugins_folder
from bcigui.plugin_host import registry


def plugins(arguments: Namespace) -> Result:
    found, folder = registry.load(), plugins_folder()
    with contextlib.suppress(OSError):  # so that the user can go there
        folder.mkdir(parents=True, exist_ok=True)
    values = [
        {**each.identity, "kind": each.kind, "problem": each.problem or None} for each in found
    ]
    rows = [
        (each.name, each.kind or "", each.version, each.provider.title, each.problem or "ready")
        for each in found
    ]
    lines = (
        columns([("Name", "Kind", "Version", "From", "State"), *rows])
        if rows
        else ["No plug-in is installed."]
    )
    return Result(
        {"plugins": values, "folder": str(folder)}, [*lines, "", f'Their folder is "{folder}".']
    )

"""Runs a command, prints its result, and turns errors into an exit status."""

import contextlib
import errno
import glob
import importlib
import json
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from bcigui.cli.loading import no_collection
from bcigui.cli.result import Result
from bcigui.errors import BciguiError, listing
from bcigui.log import log_exception, log_file
from bcigui.system.terminal import interrupt_on_hangup, keep_every_character, supply_missing_streams


def main(argv: Sequence[str] | None = None, from_desktop: bool = False) -> int:
    """Return the exit status. `from_desktop` says that nobody sees what is printed."""
    is_unseen = supply_missing_streams() or from_desktop
    keep_every_character()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with interrupt_on_hangup():
            _run(words)
        return 0
    except KeyboardInterrupt:
        return 130
    except SystemExit as stop:  # from the parser, which has printed why
        if not (stop.code and is_unseen):
            raise
        status, message = 2, f'"{" ".join(words)}" is not understood. See "bcigui --help".'
    except BciguiError as error:
        if is_unseen:
            log_exception("A command was refused", error)
        status, message = 2, str(error)
    except Exception as error:
        log_exception("A command failed", error)
        status, message = 1, f'unexpected error: {error!r}. See "{log_file()}".'
    print(f"bcigui: {message}", file=sys.stderr)
    # A command may have been started by a script, which a box would hold up.
    if is_unseen and all(word.startswith("-") for word in words):
        from bcigui.system.desktop import alert

        alert(f"The window cannot open: {message}")
    return status


def _run(words: list[str]) -> None:
    # Our matrices are small: further threads would only spin, and take the stage's core.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    with no_collection():
        from bcigui.cli.parser import build_parser  # loads NumPy, which reads the above

    arguments = build_parser().parse_args(words)
    expand_wildcards(arguments)
    module, _, function = arguments.handler.partition(".")
    with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result alone
        result = getattr(importlib.import_module(f"bcigui.cli.{module}"), function)(arguments)
    try:
        _print(result, arguments.json)
    except OSError as error:
        # The reader has gone. Windows calls that an invalid argument, and a closed terminal EIO.
        if error.errno not in (errno.EPIPE, errno.EINVAL, errno.EIO):
            raise


def _print(result: Result | None, as_json: bool) -> None:
    if result is None:
        return
    warnings = list(dict.fromkeys(result.warnings))
    if as_json:
        print(json.dumps({**result.values, "warnings": [asdict(w) for w in warnings]}))
    else:
        print(*result.lines, *(f"Warning: {w.message}" for w in warnings), sep="\n")


def expand_wildcards(arguments: Namespace) -> None:
    """Replace the patterns among the files that a command reads."""
    values = vars(arguments)
    if "files" in values:
        values["files"] = [file for pattern in values["files"] for file in _matches(pattern)]
    for name in ("file", "model"):
        if isinstance(pattern := values.get(name), Path):
            values[name] = _only_match(pattern)


def _matches(pattern: Path) -> list[Path]:
    text = str(pattern)
    # The question mark of a long Windows path, \\?\C:\…, belongs to its drive.
    if os.path.lexists(text) or not set(text.removeprefix(pattern.drive)) & set("*?"):
        return [pattern]
    # Brackets are common in the names of folders, and no wildcard on Windows.
    if not (found := glob.glob(text.replace("[", "[[]"))):  # noqa: PTH207
        raise BciguiError(f'No file matches "{pattern}".')
    return [Path(name) for name in sorted(found)]


def _only_match(pattern: Path) -> Path:
    found = _matches(pattern)
    if len(found) > 1:
        names = listing(f'"{file.name}"' for file in found)
        raise BciguiError(f'"{pattern}" matches {names}. Name one of them.')
    return found[0]

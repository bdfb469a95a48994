"""Runs a command, prints its result, and turns errors into an exit status."""

import contextlib
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import asdict

from bcigui.cli.loading import no_collection
from bcigui.cli.result import Result
from bcigui.errors import BciguiError
from bcigui.log import log_exception, log_file


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small: further threads would only spin, and take the stage's core.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    with no_collection():
        from bcigui.cli.parser import build_parser  # loads NumPy, which reads the above

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console has no "→"
    arguments = build_parser().parse_args(argv)
    module, _, function = arguments.handler.partition(".")
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for the result alone
            result = getattr(importlib.import_module(f"bcigui.cli.{module}"), function)(arguments)
    except BciguiError as error:
        print(f"bcigui: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        log_exception("A command failed", error)
        print(f'bcigui: unexpected error: {error!r}. See "{log_file()}".', file=sys.stderr)
        return 1
    with contextlib.suppress(BrokenPipeError):
        _print(result, arguments.json)
    return 0


def _print(result: Result | None, as_json: bool) -> None:
    if result is None:
        return
    warnings = list(dict.fromkeys(result.warnings))
    if as_json:
        print(json.dumps({**result.values, "warnings": [asdict(w) for w in warnings]}))
    else:
        print(*result.lines, *(f"Warning: {w.message}" for w in warnings), sep="\n")

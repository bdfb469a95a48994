"""Writes a report in a process of its own: plots are drawn on a main thread, and take seconds."""

import os
import pickle
import sys
import traceback
from typing import Any

from bcigui.errors import BciguiError
from bcigui.system.processes import spawn, stand_back
from bcigui.system.terminal import reserve_output


def write_report_apart(*arguments: Any, writer: str = "write_report") -> None:
    """Do what that function of `report` does, from any thread, and wait until it is done."""
    with spawn("bcigui.ui.results.report_process") as process:
        answer, _ = process.communicate(pickle.dumps((writer, arguments)))
    match pickle.loads(answer) if answer else None:
        case ("refusal", message):
            raise BciguiError(message)
        case ("crash", trace):
            raise RuntimeError(f"The report failed.\n{trace}")
        case None:
            raise BciguiError("The report was not written, perhaps because memory ran out.")


def main() -> None:
    stand_back()
    with os.fdopen(reserve_output(), "wb") as parent:
        answer = ("done", "")
        try:
            from bcigui.ui.results import report

            writer, arguments = pickle.load(sys.stdin.buffer)
            getattr(report, writer)(*arguments)
        except BciguiError as error:
            answer = ("refusal", str(error))
        except Exception:
            answer = ("crash", traceback.format_exc())
        pickle.dump(answer, parent)


if __name__ == "__main__":
    main()

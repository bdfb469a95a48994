"""Starting from a menu or a shortcut, where no terminal shows what went wrong."""

import sys
from argparse import Namespace

from bcigui.cli.main import main as run_command
from bcigui.cli.result import Result
from bcigui.system import desktop


def main() -> int:
    """`bcigui-window`: like `bcigui`, but an error at the start appears in a box."""
    return run_command(from_desktop=True)


def menu_entry(arguments: Namespace) -> Result:
    file = desktop.entry_file()
    if arguments.remove:
        desktop.remove_menu_entry()
        return Result({"file": str(file)}, ["bcigui is no longer in the menu of applications."])
    desktop.add_menu_entry()
    return Result({"file": str(file)}, [f'bcigui is in the menu of applications, as "{file}".'])


if __name__ == "__main__":
    sys.exit(main())

"""`python -m bcigui`."""

import sys

from bcigui.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

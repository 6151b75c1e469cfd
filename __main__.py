"""The command line: `georealize`, or `python -m georealize`."""

import sys

from .core.runs.execution.command_line import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())

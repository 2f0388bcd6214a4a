"""``ratingbook`` and ``python -m ratingbook``."""

import os
import sys

from ratingbook import cli


def main() -> None:
    """Run a command. A finished `run` does not wait for Python to take its libraries apart."""
    try:
        cli.main()
    except SystemExit as ending:
        if sys.argv[1:2] != ["run"] or ending.code not in (0, 1):
            raise
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(int(ending.code))


if __name__ == "__main__":
    main()

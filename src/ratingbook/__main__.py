"""``ratingbook`` and ``python -m ratingbook``."""

import gc
import os
import sys


def main() -> None:
    """Run a command. A finished `run` does not wait for Python to take its libraries apart."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # its idle threads would spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them is slow
    gc.set_threshold(200_000)  # collecting while the libraries load costs a tenth of a short run
    from ratingbook import cli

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

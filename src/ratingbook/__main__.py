"""``ratingbook`` and ``python -m ratingbook``."""

import gc

from ratingbook import cli


def main() -> None:
    """Run a command in a process of its own."""
    # The libraries create many objects and no garbage, yet the collector goes through them again
    # and again while they load, and once more at the exit. Sparing it saves from an eighth to a
    # fifth of a short run.
    gc.set_threshold(200_000)
    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()

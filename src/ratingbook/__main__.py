"""``python -m ratingbook``."""

from ratingbook.cli import main

if __name__ == "__main__":
    main()

"""How often each rule was wrong on seeded synthetic banks, as ``make trials`` measured it."""

from pathlib import Path

import pandas as pd

FILE = Path(__file__).with_suffix(".csv")


def trials() -> pd.DataFrame:
    """A row for each kind of bank and what was watched, with the share that got each status.

    `rules_hash` identifies the rules that were tried. A test fails if they are no longer today's.
    """
    return pd.read_csv(FILE, keep_default_na=False, dtype={"rules_hash": str})


def of_check(name: str) -> pd.DataFrame:
    """The trials of one check, those on sound banks first."""
    table = trials()
    own = table[[name in checks.split() for checks in table["checks"]]]
    return own.sort_values("fault", kind="stable")

"""The risk of a false red, shared out so that a whole report keeps to the level of one test.

The tests of the PDs take the shares below. Each other check that can be red spends
``rules.strong_level``, divided among its subjects. With the default rules all that adds up to less
than 5%, and since a red must also be material, the measured rate is lower.
"""

from ratingbook.study.results import Results

ONE_PERIOD = {"level": 0.30, "grades": 0.30, "segments": 0.15}
LATEST_OF_SEVERAL = {"level": 0.03, "grades": 0.09, "segments": 0.03}
OVER_THE_YEARS = {"level": 0.40, "grades": 0.12, "segments": 0.08}


def red_level(test: str, results: Results, *, over_years: bool) -> float:
    """The p-value at or below which a test of the PDs, adjusted for its subjects, may be red."""
    if over_years:
        return OVER_THE_YEARS[test] * results.bank.level
    shares = LATEST_OF_SEVERAL if results.pds.has_years else ONE_PERIOD
    return shares[test] * results.bank.level

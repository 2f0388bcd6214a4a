"""Offer the columns that a portfolio seems to lack, if a trial with them finds nothing amiss."""

from collections.abc import Callable

from ratingbook.bank.columns.guesses import Guesses
from ratingbook.errors import InputError, MissingColumn
from ratingbook.reading.audit import Doubt
from ratingbook.reading.one_pass import Reading

Trial = Callable[[dict[str, str]], Reading]
"""Reads the portfolio with these headings for some more roles."""


def offered(problem: str, guesses: Guesses, trial: Trial) -> MissingColumn:
    """An error that names the guesses and, if they pass, offers them as settings."""
    if not guesses.headings:
        return MissingColumn(problem)
    return MissingColumn(f"{problem} {guesses.as_advice()}", _if_they_pass(guesses, trial))


def offer_in_the_account(reading: Reading, guesses: Guesses, trial: Trial) -> None:
    """For a file that could be read without the guesses. Rows that are plainly counts stop."""
    if guesses.are_counts and ("grade" in reading or "defaults" in guesses.headings):
        problem = (
            f"{reading.name} has one row for each grade, so its rows seem to be counts, but no "
            "column is named as the obligors. If each row is one obligor, set "
            "portfolio.columns.obligors to null."
        )
        raise offered(problem, guesses, trial)
    if not guesses.headings:
        return
    reading.offers = _if_they_pass(guesses, trial)
    if reading.doubts:
        reading.doubts.append(Doubt(guesses.as_fact(), guesses.as_advice()))
    else:  # a guess alone casts no doubt, and the offers carry its keys
        reading.notices.append(guesses.as_fact())


def _if_they_pass(guesses: Guesses, trial: Trial) -> dict[str, str]:
    if guesses.are_open:
        return {}
    try:
        if trial(guesses.columns).has_objections:
            return {}
    except InputError:
        return {}
    return guesses.as_settings()

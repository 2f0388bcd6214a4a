"""The model's changes, and what they mean for the tests, in sentences."""

from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import PdSource
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results


def which_pds(results: Results) -> str:
    """Which PDs were tested on which years. It is empty if there is nothing to say."""
    sentences = [_change(change) for change in results.scope.changes]
    sample = attempt(lambda: results.pds.todays_sample)
    if sample and sample.note:
        sentences.append(sample.note)
    if results.scope.pd_source is PdSource.FILE_AND_NOT_SCALE:
        sentences.append(
            "The PDs that were tested are those of the portfolio file, which differ from the "
            "rating scale's."
        )
    return " ".join(sentences)


def _change(change: Change) -> str:
    if change.is_declared:
        return f"A {change.title} took effect in {change.name}."
    return f"The data shows a {change.title} in {change.name}, which is not yet confirmed."

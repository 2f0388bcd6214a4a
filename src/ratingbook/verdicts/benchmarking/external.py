"""The check against external ratings."""

from collections.abc import Iterator
from math import isnan

from ratingbook.study.results import Results
from ratingbook.study.subjects import PORTFOLIO
from ratingbook.verdicts.finding import Area, Cause, Check, Gist, Section, Verdict, action_for
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, p_value


def _external(results: Results) -> Iterator[Verdict]:
    agreement = results.external.agreement
    rules = results.bank.rules
    notches = rules.external_notches
    least = rules.min_rank_correlation

    if agreement.mean_difference >= notches and agreement.p_value <= results.bank.level:
        status = Status.AMBER
        conclusion = f"That is materially more optimistic ({p_value(agreement.p_value)})."
        gist = "The grades are materially more optimistic than the external ratings."
    elif agreement.rank_correlation_upper < least:
        status = Status.AMBER
        conclusion = f"The rank correlation is significantly below {least:g}."
        gist = "The grades rank obligors differently from the external ratings."
    elif agreement.obligors < rules.min_defaults:
        status = Status.INCONCLUSIVE
        conclusion = "These are too few for a conclusion."
        gist = "Too few obligors have an external rating."
    elif agreement.difference_upper < notches and agreement.rank_correlation_lower >= least:
        status = Status.GREEN
        conclusion = f"Optimism of {notches:g} notches is ruled out."
        gist = "The grades are in line with the external ratings, or more conservative."
    else:
        status = Status.INCONCLUSIVE
        conclusion = "A material disagreement is neither shown nor ruled out."
        gist = "The external ratings neither confirm the grades nor refute them."

    statement = f"{_facts(results)} {conclusion} {results.gap('external_rating')}".strip()
    beyond = results.external.past_the_scale
    if beyond:
        statement += (
            f" For {counted(beyond, 'obligor')}, the external rating is default or lies past the "
            "bank's worst grade."
        )
    action = action_for(status, "Check the mapping, and review the obligors that differ most.")
    yield Verdict(PORTFOLIO, status, statement, action, Gist(gist))


def _facts(results: Results) -> str:
    agreement = results.external.agreement
    direction = "better" if agreement.mean_difference > 0 else "worse"
    difference = f"{abs(agreement.mean_difference):.2f} notches {direction}"
    if abs(agreement.mean_difference) < 0.005:
        difference = "the same"
    if not isnan(agreement.rank_correlation):
        difference += f", with a rank correlation of {agreement.rank_correlation:z.2f}"
    return (
        f"Compared by {results.external.basis}, {agreement.same:.0%} of "
        f"{counted(agreement.obligors, 'obligor')} have the same grade as their external rating, "
        f"and {agreement.within_one:.0%} are within one notch. On average the bank's grade is "
        f"{difference}."
    )


CHECKS = [
    Check(
        name="external_rating",
        title="External ratings",
        area=Area.BENCHMARKING,
        cause=Cause("BEN-EXTERNAL", "Agreement with external ratings"),
        section=Section("benchmarking", "external-ratings"),
        rule="Amber if the grades are better by {external_notches} notches on average, at {level}, "
        "or if the rank correlation is below {min_rank_correlation} at {level}. Green needs "
        "{min_defaults} obligors, and both to be ruled out.",
        judge=_external,
        leads=True,
    )
]

"""The check against external ratings."""

from collections.abc import Iterator
from math import isnan

from ratingbook.study.results import Results
from ratingbook.verdicts.finding import Check, Verdict, action_for
from ratingbook.wording import counted, p_value


def _external(results: Results) -> Iterator[Verdict]:
    found, rules, level = results.external.agreement, results.bank.rules, results.bank.level
    notches, least = rules.external_notches, rules.min_rank_correlation
    cases = {
        "optimistic": found.mean_difference >= notches and found.p_value <= level,
        "unrelated": found.rank_correlation_upper < least,
        "few": found.obligors < rules.min_defaults,
        "agreed": found.difference_upper < notches and found.rank_correlation_lower >= least,
    }
    status, clause, gist = {
        "optimistic": (
            "amber",
            f"That is materially more optimistic ({p_value(found.p_value)})",
            "the grades are materially more optimistic than the external ratings",
        ),
        "unrelated": (
            "amber",
            f"The rank correlation is clearly below {least:g}",
            "the grades rank obligors differently from the external ratings",
        ),
        "few": (
            "inconclusive",
            "These are too few to judge",
            "too few obligors have an external rating",
        ),
        "agreed": (
            "green",
            f"That rules out optimism of {notches:g} notches",
            "the grades rank obligors as the external ratings do, and are not materially more "
            "optimistic",
        ),
        "open": (
            "inconclusive",
            "A material disagreement is neither shown nor ruled out",
            "the external ratings neither confirm the grades nor refute them",
        ),
    }[next((name for name, applies in cases.items() if applies), "open")]
    ranks = (
        ""
        if isnan(found.rank_correlation)
        else f", with a rank correlation of {found.rank_correlation:z.2f}"
    )
    way = "better" if found.mean_difference > 0 else "worse"
    statement = (
        f"Compared by {results.external.basis}, {found.same:.0%} of "
        f"{counted(found.obligors, 'obligor')} have the same grade as their external rating, and "
        f"{found.within_one:.0%} are within one notch. On average the bank's grade is "
        f"{abs(found.mean_difference):.2f} notches {way}{ranks}. {clause}."
    )
    if past := results.external.past_the_scale:
        statement += (
            f" For {counted(past, 'obligor')}, the external rating is default or lies past the "
            "bank's worst grade."
        )
    action = action_for(status, "Check the mapping, and review the obligors that differ most.")
    yield Verdict("portfolio", status, statement, action, gist)


CHECKS = [
    Check(
        "external_rating",
        "External ratings",
        "benchmarking",
        "benchmarking#external-ratings",
        "Amber if the grades are better by {external_notches} notches on average, at {level}, or "
        "if the rank correlation is below {min_rank_correlation} at {level}. Green needs "
        "{min_defaults} obligors, and both to be ruled out.",
        _external,
        leads=True,
    )
]

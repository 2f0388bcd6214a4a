"""Checks of the scale as a whole: do its PDs fit together, and do they rise?"""

from collections.abc import Iterator

from ratingbook.errors import NotAssessed
from ratingbook.study.lazy import attempt
from ratingbook.study.results import Results
from ratingbook.verdicts import level_checks, shape_checks
from ratingbook.verdicts.finding import ALARMS, Check, Verdict, action_for
from ratingbook.wording import counted, listing, p_value

_MISFIT = "See which grades contribute most, and whether their PDs are too low or too high."
_DISORDER = "Check the order of the scale, and the PDs."


def _fit(results: Results) -> Iterator[Verdict]:
    if impossible := results.backtesting.impossible_defaults:
        statement = (
            "The PDs cannot be right as a set: "
            f"{counted(impossible, 'obligor')} with a PD of 0 defaulted."
        )
        yield Verdict("portfolio", "amber", statement, _MISFIT, "a PD of 0 was refuted")
        return
    table, level = results.backtesting.fit_tests, results.bank.level
    # Hosmer-Lemeshow counts too where it sees differences in PD that the grades hide.
    tests = table.head(1 + results.backtesting.pds_vary_within_grades).dropna(subset="statistic")
    if tests.empty:
        raise NotAssessed(table["remark"].iloc[-1])
    fitted = results.bank.settings.pds_fitted_on_sample
    asymptotic = tests["fitted_p" if fitted else "p_value"]
    if asymptotic.isna().any():
        raise NotAssessed("needs more than two groups when the PDs were fitted on this sample.")
    p_values = tests["simulated_p"].fillna(asymptotic)
    row, p = tests.loc[p_values.idxmin()], p_values.min()
    too_few = (
        row["small_groups"] == row["df"]
        or (results.scope.defaults or 0) < results.bank.rules.min_defaults
    )
    if p * len(tests) <= level:
        status, verb = "amber", "reject"
    elif too_few or p <= level or (fitted and asymptotic.min() <= level):
        status, verb = "inconclusive", "do not suffice to judge"
    else:
        status, verb = "green", "do not reject"
    shown = p_value(p)
    if row["small_groups"]:
        shown = shown.replace("= 0.0001", "<= 0.0001") + ", by simulation"
    statement = (
        f"Taken as independent, this period's defaults {verb} the PDs as a set: "
        f"{row['test']} gives {row['statistic']:,.2f} "
        f"on {counted(row['df'] - 2 * fitted, 'degree')} of freedom ({shown})."
    )
    verdict = Verdict("portfolio", status, statement, action_for(status, _MISFIT))
    yield _with_its_cause(verdict, results) if status == "amber" else verdict


def _with_its_cause(misfit: Verdict, results: Results) -> Verdict:
    """The test rejects in any year that is not average, so it stands alone only for the shape."""
    grades = attempt(lambda: list(shape_checks.grade_verdicts(results))) or []
    if serious := [x for x in grades if x.status in ALARMS and not x.minor]:
        return misfit._replace(explained_by=f"pd_grade/{serious[0].subject}")
    if results.backtesting.pds_vary_within_grades:
        for band in results.pds.bands.itertuples():
            if shape_checks.out_of_line(band, "grade", results):
                sentence = f"The PDs of {band.part} are too low beside the others."
                return misfit._replace(
                    statement=f"{misfit.statement} {sentence}",
                    gist="some obligors' PDs are too low beside those of the others",
                )
    level = results.pds.level
    if min(level.independent_p, 1 - level.independent_p) <= results.bank.level:
        sentence = "A total that differs from the PDs, as in any good or bad year, has this effect."
        return misfit._replace(
            statement=f"{misfit.statement} {sentence}", explained_by=level_checks.THIS_PERIOD
        )
    return misfit._replace(minor=True)


def _scale(results: Results) -> Iterator[Verdict]:
    pairs = results.backtesting.granularity.query("taken_as_true == 'PD'")
    if pairs.empty or results.profile is None:
        raise NotAssessed('needs PDs: a "pd" column, or a scale that gives a PD for each grade.')
    pds = results.profile.dropna(subset="pd")
    falling = pds["grade"][pds["pd"].diff() < 0]
    if results.scope.order_doubt:
        gist = "the grades' labels and their PDs disagree about the order"
        yield Verdict("scale", "amber", results.scope.order_doubt, _DISORDER, gist)
    elif len(falling):
        statement = f"The PD falls instead of rising at {listing(falling)}."
        yield Verdict("scale", "amber", statement, _DISORDER, "the PDs do not rise along the scale")
    else:
        statement = "No PD falls along the scale."
        if pooled := int((pairs["better"] != "apart").sum()):
            statement += (
                f" For {pooled} of {counted(len(pairs), 'pair')} of neighbouring grades, one "
                "period is too little to estimate two PDs, so estimate them from a curve or from "
                "more periods."
            )
        yield Verdict("scale", "green", statement)


CHECKS = [
    Check(
        "pd_fit",
        "Fit of all PDs",
        "calibration",
        "backtesting#chi-square",
        "Amber if the chi-square test rejects at {level}; never red, since it assumes "
        "independence. Hosmer-Lemeshow counts too if PDs vary within grades. It moves the opinion "
        "only if a band of PDs is out of line as a grade would be. "
        "Green needs {min_defaults} defaults, and one group that expects five.",
        _fit,
    ),
    Check(
        "granularity",
        "Rating scale",
        "calibration",
        "backtesting#granularity",
        "Amber if a PD falls along the scale, or if the labels and the PDs disagree about the "
        "order. Neighbours that one period cannot tell apart are noted, and are no fault.",
        _scale,
    ),
]

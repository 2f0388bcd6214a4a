"""Checks of the scale as a whole: do its PDs fit together, and do they rise?"""

from collections.abc import Iterator

from ratingbook.errors import NotAssessed
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Sample
from ratingbook.verdicts.backtesting.pd_outcomes import outcomes_of
from ratingbook.verdicts.backtesting.pds import verdicts
from ratingbook.verdicts.finding import ALARMS, MORE_DATA, Check, Verdict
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
    shown = p_value(p)
    if row["small_groups"]:
        shown = shown.replace("= 0.0001", "<= 0.0001") + ", by simulation"
    misfit, seen = p * len(tests) <= level, attempt(lambda: results.backtesting.grades)
    rejected = (
        [] if seen is None else [f"grade {x}" for x in seen["grade"][seen["jeffreys_p"] <= level]]
    )
    rejected += ["the total"] * bool(results.backtesting.portfolio["jeffreys_p"] <= level)
    statement = (
        "A supervisor's tests take defaults as independent. In this period, the Jeffreys test "
        f"rejects {f'the PD of {listing(rejected, 6, quote=False)}' if rejected else 'no PD'}, and "
        f"{row['test']} gives {row['statistic']:,.2f} "
        f"on {counted(row['df'] - 2 * fitted, 'degree')} of freedom ({shown})."
    )
    if misfit or rejected:
        yield _with_its_cause(statement, results, rejected=bool(rejected))
    elif too_few or p <= level or (fitted and asymptotic.min() <= level):
        statement += " That does not suffice to judge the PDs as a set."
        yield Verdict("portfolio", "inconclusive", statement, MORE_DATA)
    else:
        yield Verdict("portfolio", "green", statement)


def _with_its_cause(seen: str, results: Results, *, rejected: bool) -> Verdict:
    """Such tests reject in any year that is not average. Is there more to it than that?"""
    for kind, check in ((Kind.GRADE, "pd_grade"), (Kind.TOTAL, "pd_portfolio")):
        found: list[Verdict] = attempt(list, verdicts(Sample.THIS_PERIOD, kind, results)) or []
        if clear := [
            x for x in found if x.status in ALARMS and not x.minor and not x.ratio[1] <= 1
        ]:
            cause = f"{check}/{min(clear, key=lambda x: x.status != 'red').subject}"
            statement = f"{seen} The cycle does not explain all of that."
            return Verdict("portfolio", "amber", statement, _MISFIT, explained_by=cause)
    if results.backtesting.pds_vary_within_grades:
        for band in outcomes_of(results.pds.bands, results.bank):
            if band.ratio.stands_out:
                statement = (
                    f"{seen} The cycle does not explain why PDs of {band.subject.name} stand out."
                )
                gist = "some obligors' PDs are too low beside those of the others"
                return Verdict("portfolio", "amber", statement, _MISFIT, gist)
    cause = "The cycle or chance" if rejected else "The cycle, or a margin in the PDs,"
    statement = f"{seen} {cause} can explain that: no PD is shown to be too low."
    return Verdict("portfolio", "inconclusive", statement, "Have this explanation ready.")


def _scale(results: Results) -> Iterator[Verdict]:
    pairs = results.backtesting.granularity.query("taken_as_true == 'PD'")
    if pairs.empty or results.profile is None:
        raise NotAssessed('needs PDs: a "pd" column, or a scale that gives a PD for each grade.')
    pds = results.profile.dropna(subset="pd")
    falling = pds["grade"][pds["pd"].diff() < 0]
    if results.scope.order_doubt:
        gist = "the grades' labels and their PDs disagree about the order"
        yield Verdict("scale", "amber", str(results.scope.order_doubt), _DISORDER, gist)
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
        "Tests under independence",
        "calibration",
        "backtesting#chi-square",
        "If a Jeffreys or the chi-square test rejects at {level} (Hosmer-Lemeshow too, where PDs "
        "vary within grades), it is amber only if the rule for PDs puts an interval above 1, and "
        "otherwise inconclusive. Green needs {min_defaults} defaults, and one group that expects "
        "five.",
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

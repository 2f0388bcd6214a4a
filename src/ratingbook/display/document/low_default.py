"""The report on a low-default portfolio: what can stand in for a backtest."""

from ratingbook.display import formats
from ratingbook.display.document import other_areas
from ratingbook.display.document.blocks import Document
from ratingbook.display.document.parts import assessed, references, results_of, show
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.report import Report
from ratingbook.wording import counted, level

_MOST_LEVELS = 4


def section(document: Document, report: Report) -> None:
    results = report.results
    if not results.is_low_default:
        return
    document.section("Low-default portfolio")
    defaults = results.years.defaults_by_period
    span = f" in {counted(len(defaults), 'period')}" if len(defaults) > 1 else ""
    document.say(
        f"The portfolio had {counted(defaults.sum(), 'default')}{span}. With so few, a backtest "
        "can show that PDs are far too low, but can seldom confirm them. The evidence must come "
        "from upper bounds and from external benchmarks."
    )
    show(document, report, _bounds)
    external = assessed(report, "external_rating")
    if external:
        results_of(document, external)
        show(document, report, other_areas.agreement)
    else:
        document.say("No comparison with external ratings was possible. One is recommended.")
    references(document, "Pluto and Tasche (2005); ECB guide, paragraph 327.")


def _bounds(document: Document, report: Report) -> None:
    results = report.results
    bounds = attempt(lambda: results.years.low_default)
    span = "over all periods"
    if bounds is None:
        bounds = results.calibration.low_default
        span = "in the period validated"
    levels = sorted(bounds["confidence"].unique())[:_MOST_LEVELS]
    by_level = [bounds["pd_bound"][bounds["confidence"] == each].tolist() for each in levels]
    profile = results.data.profile
    columns = {"Grade": profile["grade"].tolist()}
    if profile["pd"].notna().any():
        columns["Today's PD"] = formats.cells(profile["pd"], "rate")
    for confidence, values in zip(levels, by_level, strict=True):
        columns[f"Bound at {level(confidence)}"] = formats.cells(values, "rate", by_level[0])
    document.grid(
        list(columns),
        zip(*columns.values(), strict=True),
        f"Most prudent upper bounds on the PDs, {span}. Each pools its grade with all worse ones, "
        "and allows for the credit cycle. A PD below a bound is not confirmed at that confidence.",
        numeric=[name != "Grade" for name in columns],
    )
